"""The audio process, and the pipe to it.

PortAudio runs in a process of its own. Once a server has frozen or died, any call into it may hang
or abort, and it never lists a new device. A process can always be killed and started again. It also
keeps the recorder clear of whatever holds the user's GIL.
"""

import itertools
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self, cast

from rtfield.errors import DeviceError
from rtfield.live.backends.portaudio import CHECK
from rtfield.live.process.shared_word import SharedWord

PATIENCE_SECONDS = 10.0  # for PortAudio to list or open devices
_START_SECONDS = 60.0  # for Python and its libraries to load, from a cold and slow disk
_CLOSE_SECONDS = 1.5
_SLICE_SECONDS = 0.05


class Link:
    """Calls the methods of a `Host` in a new process, from any thread."""

    def __init__(self, is_cancelled: Callable[[], bool] = lambda: False) -> None:
        self.is_cancelled = is_cancelled
        self._pending: dict[int, Future[Any]] = {}
        self._answers, self._is_ready = True, False
        self._numbers, self._has_ended = itertools.count(), threading.Event()
        # A pipe to a process that has stopped reading must not hold up a caller.
        self._sender = ThreadPoolExecutor(1, "rtfield link")
        path = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[3])])
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (ALSA and JACK chatter there)
        self.orientation = SharedWord()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rtfield.live.process.serve", self.orientation.name],
            pass_fds=self.orientation.descriptors,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            # The terminal's signals are for the supervisor. Windows sends them to a whole console.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.orientation.close_descriptors()
        self._pipe = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._listen, name="rtfield link", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ask(self, name: str, *arguments: Any, patience: float | None = None, to: str = "") -> Any:
        """`to` completes "PortAudio was asked to" if no answer comes in `patience` seconds."""
        number, answer = next(self._numbers), Future[Any]()
        self._pending[number] = answer
        with suppress(RuntimeError):  # killed meanwhile, which the loop below reports
            self._sender.submit(self._send, pickle.dumps((number, name, arguments), 5))
        # Slices are counted, not seconds, so that suspending this process is no fault.
        starting = waiting = 0.0
        while not wait([answer], _SLICE_SECONDS).done:
            if self._has_ended.is_set() or self.is_cancelled():
                raise DeviceError(f"The audio process has ended{self._last_words()}.\n{CHECK}")
            if self._is_ready:
                waiting += _SLICE_SECONDS
            elif (starting := starting + _SLICE_SECONDS) >= _START_SECONDS:
                raise DeviceError(
                    f"The audio process did not start in {_START_SECONDS:g} s.\n"
                    "Check what else is loading this computer or its disk, then start again."
                )
            if patience is not None and waiting >= patience:
                self._answers = False
                raise DeviceError(
                    f"PortAudio was asked to {to or name}, and gave no answer in "
                    f"{patience:.2g} s.\n{CHECK}"
                )
        return answer.result()

    def close(self) -> None:
        """Leave the audio server in good order first, since JACK stalls over a killed client."""
        if self._answers and self._is_ready:
            with suppress(DeviceError, RuntimeError):
                self.ask("close", patience=_CLOSE_SECONDS)
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # stuck in a driver
            self._process.wait(1)
        self._sender.shutdown(wait=False, cancel_futures=True)
        with suppress(OSError):
            self._pipe.close()
        self._log.close()

    def _send(self, message: bytes) -> None:
        self._pipe.write(message)
        self._pipe.flush()

    def _listen(self) -> None:
        replies = cast(IO[bytes], self._process.stdout)
        with replies, suppress(EOFError, pickle.UnpicklingError):
            self._is_ready = bool(pickle.load(replies))
            while True:
                number, result, error = pickle.load(replies)  # from our own child, never a file
                answer = self._pending.pop(number)
                answer.set_exception(error) if error else answer.set_result(result)
        self._has_ended.set()

    def _last_words(self) -> str:
        with suppress(ValueError, IndexError):
            self._log.seek(0)
            return f" ({self._log.read().decode(errors='replace').splitlines()[-1][:200]})"
        return ""
