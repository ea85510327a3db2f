"""A room on a JACK server, and `rtfield live` running against it, each in its own process."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.support.commands import RTFIELD
from tests.support.jack_server import PATIENCE_SECONDS, JackServer, missing
from tests.support.requirements import require

_PIPES = {"stdout": subprocess.PIPE, "text": True}


def jack_server(**options):
    """A `JackServer`, for a test that cannot run without one."""
    assert os.environ["RTFIELD_TEST_GROUP"] == "jack", "mark this test with `jack`"
    lack = missing()
    require(lack is None, lack)
    return JackServer(**options)


def _next_line(pipe, patience=PATIENCE_SECONDS):
    assert select.select([pipe], [], [], patience)[0], "the process has gone quiet"
    line = pipe.readline()
    return line if isinstance(line, str) else line.decode()


class Room:
    """A context manager. rtfield sees a device whose inputs are the room's microphones.

    The room and the stream form a loop, so the answer to a period is heard in the next one.
    """

    def __init__(self, server, microphones, loudspeakers, name="room"):
        self.server, self.name = server, name
        self.microphones, self.loudspeakers = microphones, loudspeakers

    def __enter__(self):
        client = Path(__file__).with_name("room_client.py")
        counts = str(self.microphones), str(self.loudspeakers)
        self._process = subprocess.Popen(
            [sys.executable, "-P", client, self.name, *counts],
            env=self.server.jack_environment | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            **_PIPES,
        )
        try:
            assert _next_line(self._process.stdout) == "ready\n"
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        try:
            self._process.communicate(timeout=5)
        except subprocess.TimeoutExpired:  # its server is dead or frozen
            self._process.kill()
            self._process.communicate()

    def play(self, sound, feedback=None):
        """Play (frames, microphones), and return the (frames, loudspeakers) heard meanwhile.

        `feedback` holds gains from what is heard to what is played, (microphones, loudspeakers),
        or responses, (microphones, loudspeakers, taps).
        """
        self.begin(sound, feedback)
        return self.heard()

    def begin(self, sound, feedback=None, loops=1):
        """`loops` repeats a sound, which must then be a whole number of periods long."""
        if feedback is None:
            feedback = np.zeros((self.microphones, self.loudspeakers))
        padded = np.pad(sound, [(0, -len(sound) % self.server.period), (0, 0)])
        self._folder, self._frames = tempfile.TemporaryDirectory(), len(sound) * loops
        path = Path(self._folder.name) / "take.npz"
        np.savez(path, signal=np.float32(padded), feedback=np.float32(feedback), loops=loops)
        print(path, file=self._process.stdin, flush=True)

    def interrupt(self):
        """End what `begin` started, and return what has been heard so far."""
        self._process.send_signal(signal.SIGUSR1)
        return self.heard()

    def heard(self):
        """Wait for the end of what `begin` started."""
        with self._folder as folder:
            assert _next_line(self._process.stdout) == "done\n"
            return np.load(f"{folder}/take.npz.npy")[: self._frames]


class Run:
    """A running `rtfield live --json`. When it has ended: `status`, `summary` and `errors`."""

    def __init__(self, process):
        self.process = process

    def await_line(self, words):
        """Read standard error up to a line that holds these words."""
        while words not in (line := _next_line(self.process.stderr)):
            assert line, "the process has ended"
        return line

    def finish(self):
        output, errors = self.process.communicate(timeout=PATIENCE_SECONDS)
        self.errors = errors.decode()
        assert "Traceback" not in self.errors, self.errors
        self.status, self.summary = self.process.returncode, json.loads(output)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        self.finish()
        assert self.status == 0, self.errors


@contextmanager
def playing(server, bank, device, *options, command="live", first="Playing", **popen):
    """Yield a `Run` once audio flows, and stop it afterwards if it still does."""
    named = ["--device", device] if device else []
    arguments = [*command.split(), bank, *named, "--json", *options]
    with subprocess.Popen(
        [*RTFIELD, *map(str, arguments)],
        env=popen.pop("env", server.environment),
        stderr=subprocess.PIPE,
        bufsize=0,
        stdout=subprocess.PIPE,
        **popen,
    ) as process:
        try:
            line = _next_line(process.stderr, patience=180)  # it may have to compile
            assert line.startswith(first), line + process.communicate(timeout=10)[1].decode()
            run = Run(process)
            yield run
            if process.returncode is None:
                run.stop()
        finally:
            process.kill()
