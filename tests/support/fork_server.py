"""Runs Python command lines in forks of one process, which has done the slow imports once.

`fork_client.py` hands over its arguments, folder, environment and standard streams, and ends with
the fork's status. The server ends when its standard input does.
"""

import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module

# None of these opens a device, starts a thread or loads compiled code.
LOADED = (
    *("matplotlib.figure", "matplotlib.backends.backend_svg", "numba", "soundfile"),
    *(
        "scipy.optimize",
        "scipy.signal",
        "rtfield.cli",
        "rtfield.designer",
        "rtfield.simulation",
        "rtfield.report.page",
        "netCDF4",
    ),
)


def next_client(path):
    """Returns once for each client, in a process of its own."""
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(path)
    listener.listen()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    print("ready", flush=True)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client = listener.accept()[0]
        if not os.fork():
            listener.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return client
        client.close()
    os._exit(0)


def supervise(child, client):
    def end_with_client():
        with suppress(OSError):
            client.recv(1)
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)

    threading.Thread(target=end_with_client, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with suppress(OSError):
        client.sendall(bytes([status if status >= 0 else 128 - status]))
    os._exit(0)


def become(client):
    """Take on the client's surroundings in a new process, and return its arguments there."""
    streams = socket.recv_fds(client, 1, 3)[1]
    with client.makefile() as lines:
        arguments, folder, environment = json.loads(lines.readline())
    if child := os.fork():
        for stream in streams:
            os.close(stream)
        supervise(child, client)
    os.setsid()
    client.close()
    for number, (name, stream) in enumerate(
        zip(("stdin", "stdout", "stderr"), streams, strict=True)
    ):
        os.dup2(stream, number)
        os.close(stream)
        old = getattr(sys, name)
        new = os.fdopen(number, old.mode, encoding=old.encoding, errors=old.errors, closefd=False)
        new.reconfigure(line_buffering=name == "stderr" or new.isatty())
        setattr(sys, name, new)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, folder)
    return arguments


if __name__ == "__main__":
    for module in LOADED:
        import_module(module)
    gc.freeze()
    option, subject, *rest = become(next_client(sys.argv[1]))
    sys.argv = [option, *rest]
    if option == "-m":
        runpy.run_module(subject, run_name="__main__", alter_sys=True)
    else:
        exec(compile(subject, "<string>", "exec"), {"__name__": "__main__"})
