"""End promptly on Ctrl-C, SIGTERM and SIGHUP, and leave no partial file."""

import os
import signal
import socket
import sys
import threading
import time
from types import FrameType

from rtfield.errors.outputs import abandon_outputs

_GRACE_SECONDS = 1.0


def end_on_signals() -> None:
    """Leave by an exception, so that all is cleaned up in order; and failing that, by force.

    Python raises only between bytecodes and only in the main thread, which may be deep in a
    library or waiting for threads that are.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # the last is Ctrl-Break on Windows
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _leave)
    arrivals, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    threading.Thread(None, _watch, "rtfield signals", (arrivals, sender), daemon=True).start()


def _leave(number: int, _: FrameType | None) -> None:
    sys.exit(128 + number)


def _watch(arrivals: socket.socket, sender: socket.socket) -> None:
    with arrivals, sender:
        number = 0
        # A live run has handlers of its own, and fades out.
        while not number or signal.getsignal(number) is not _leave:
            (number,) = arrivals.recv(1)
        time.sleep(_GRACE_SECONDS)
        abandon_outputs()
        os._exit(128 + number)
