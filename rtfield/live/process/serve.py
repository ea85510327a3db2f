"""The audio process's main loop: answer the supervisor, and fall silent if it goes away."""

import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from rtfield.errors import DeviceError, InputError
from rtfield.live.process.host import Host
from rtfield.live.process.shared_word import SharedWord

# Always on one thread: PortAudio keeps a host's error text only for the one that started it.
_PORTAUDIO = ("list_devices", "find", "start", "close")
_ORPHAN_SECONDS = 3.0


def main() -> None:
    # A service manager signals every process, and it is the supervisor that ends the run.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    (requests, replies), sending = _take_pipes(), threading.Lock()
    host = Host(SharedWord(sys.argv[1]))
    warnings.showwarning = lambda message, *_, **__: host.notices.append(str(message))
    portaudio_thread, others = ThreadPoolExecutor(1), ThreadPoolExecutor(8)

    def answer(number: int, name: str, arguments: tuple[Any, ...]) -> None:
        result = None
        error: Exception | None = None
        try:
            result = getattr(host, name)(*arguments)
        except (DeviceError, MemoryError) as fault:
            error = fault
        except InputError as fault:
            error = InputError(str(fault))
        except Exception:
            error = RuntimeError(traceback.format_exc())
        with sending:
            replies.write(pickle.dumps((number, result, error), 5))
            replies.flush()

    replies.write(pickle.dumps("ready"))
    replies.flush()
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            request = pickle.load(requests)
            (portaudio_thread if request[1] in _PORTAUDIO else others).submit(answer, *request)
    threading.Timer(_ORPHAN_SECONDS, os._exit, [0]).start()
    with suppress(Exception):
        host.fade_out()
        host.finish()
    with suppress(Exception):
        host.close()
    os._exit(0)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the supervisor's pipes off standard input and output, where libraries reach them.

    They print, and on Windows a library that is being loaded queries standard input. That waits
    for any read that is under way there, which here would never end.
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return pipes


if __name__ == "__main__":
    main()
