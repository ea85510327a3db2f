import atexit
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

RTFIELD = [sys.executable, "-m", "rtfield"]
_READ_LATE = ("JACK_", "PIPEWIRE_", "PYTEST_", "RTFIELD_")  # variables that no import reads
_AT_START = dict(os.environ)  # before any test has changed it


@cache
def forked_python():
    """A command for `-m` or `-c` that saves the second which the imports take.

    Variables that a library reads as it is imported have no effect.
    """
    if sys.platform != "linux":  # elsewhere the system's libraries do not survive a fork
        return [sys.executable]
    here, stack = Path(__file__).parent, ExitStack()
    atexit.register(stack.close)
    address = f"{stack.enter_context(tempfile.TemporaryDirectory())}/socket"
    command = [sys.executable, "-P", here / "fork_server.py", address]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    server = stack.enter_context(subprocess.Popen(command, env=_AT_START, **pipes))
    assert server.stdout.readline() == b"ready\n"
    return [sys.executable, "-IS", str(here / "fork_client.py"), address]


def rtfield_for(options):
    """The command: a fork, unless these options for `subprocess` need a new interpreter."""
    changes = set(options.get("env", os.environ).items()) ^ set(os.environ.items())
    can_fork = options.keys() <= {"cwd", "env", "input", "stdin"} and all(
        name.startswith(_READ_LATE) for name, _ in changes
    )
    return [*forked_python(), "-m", "rtfield"] if can_fork else RTFIELD


def run(*arguments, **options):
    """Run the real command in a process of its own."""
    command = [*rtfield_for(options), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def succeed(*arguments, **options):
    result = run(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refuse(*arguments, status=2, **options):
    """The message of a command that must end with `status` and no traceback."""
    result = run(*arguments, **options)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr
