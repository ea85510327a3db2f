"""Open a bank again whenever one of its files changes."""

import threading
from collections.abc import Callable
from pathlib import Path

from rtfield.bank import FilterBank
from rtfield.errors import InputError
from rtfield.live.process.session import log
from rtfield.playback.opening import BankSource, open_bank

_POLL_SECONDS = 0.2

_Stamp = tuple[int, int, int] | None


class Watch:
    """It notes the files' state when it is made, so that it misses no change before `run`."""

    def __init__(
        self, source: BankSource, files: list[Path], sample_rate: int | None = None
    ) -> None:
        if not files:
            raise InputError("There is no file to watch.\nGive the path of a bank or a recipe.")
        self._source, self._sample_rate = source, sample_rate
        self._known = {path: _stamp(path) for path in files}

    def run(self, swap: Callable[[FilterBank], None], ending: threading.Event) -> None:
        before = self._known
        while not ending.wait(_POLL_SECONDS):
            now = {path: _stamp(path) for path in self._known}
            # An editor may save in several steps, so wait until the files are at rest.
            if now == before != self._known:
                self._known = now
                self._reload(swap, ending)
            before = now

    def _reload(self, swap: Callable[[FilterBank], None], ending: threading.Event) -> None:
        try:
            opened = open_bank(self._source, sample_rate=self._sample_rate)
            self._known = {path: self._known.get(path) or _stamp(path) for path in opened.files}
            swap(opened.bank)
        except Exception as error:  # whatever is wrong with the new files, the sound goes on
            if not ending.is_set():
                log.warning("The old bank plays on. %s", error)
        else:
            log.info("Now playing the new %s.", self._source)


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
