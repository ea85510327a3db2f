"""Threads between the callback's rings and files, so that the audio never waits for a disk."""

import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtfield.bank import Samples
from rtfield.errors import InputError, warn
from rtfield.formats.audio import open_audio
from rtfield.formats.audio.columns import columns_for
from rtfield.formats.audio.growing import GrowingFile
from rtfield.live.callback.ring_buffer import RingBuffer
from rtfield.live.program import Program

_POLL_SECONDS = 0.1
_STEP = 4096  # frames


class Recorder:
    """Appends all that passes through a ring to a file. Silence stands in for what it misses."""

    def __init__(self, ring: RingBuffer, file: GrowingFile) -> None:
        self._ring, self._file = ring, file
        self.saved = self._position = 0
        self._has_failed = self._has_missed = False
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtfield recorder", daemon=True)
        self._thread.start()

    @property
    def lost(self) -> int:
        has_ended = self._has_failed or self._ending.is_set()
        return max((self._ring.written if has_ended else self._position) - self.saved, 0)

    def finish(self, patience: float) -> None:
        self._ending.set()
        self._thread.join(patience)
        if self._thread.is_alive():
            warn(f"{self._file.path}: the disk does not answer, so the recording lacks its end.")

    def _run(self) -> None:
        try:
            with self._file:
                while not self._ending.wait(_POLL_SECONDS):
                    self._drain()
                self._drain()
        except OSError as error:
            self._has_failed = True
            warn(
                f"{self._file.path}: the recording has stopped after "
                f"{self._file.frames / self._file.sample_rate:.1f} s ({error.strerror or error}). "
                "The audio goes on.\nMake room on the disk, or record elsewhere."
            )

    def _drain(self) -> None:
        missed, frames = self._ring.since(self._position)
        if missed and not self._has_missed:
            self._has_missed = True
            warn(
                f"{self._file.path}: the disk is too slow, and silence stands in for some of the "
                "recording.\nRecord to a faster disk."
            )
        for start in range(0, missed, _STEP):
            self._file.append(np.zeros((min(_STEP, missed - start), self._ring.width), np.float32))
        before = self._file.frames
        try:
            self._file.append(frames)
        finally:
            self.saved += self._file.frames - before
        self._position += missed + len(frames)


class Player:
    """Keeps a ring filled from a file, from frame `start` on, and then with the filters' tail."""

    def __init__(
        self,
        ring: RingBuffer,
        path: Path,
        program: Program,
        is_patched: bool,
        start: int,
        is_looped: bool = False,
    ) -> None:
        self._ring, self._start, self._tail = ring, start, program.length
        self._reader, self._path, self._is_looped = open_audio(path), path, is_looped
        channels, rate = program.input_channels, program.sample_rate
        self._columns = columns_for(self._reader, channels, rate, is_patched=is_patched)
        self._is_finished, self._is_ready = False, threading.Event()
        self._stopping = threading.Event()
        threading.Thread(target=self._run, name="rtfield player", daemon=True).start()
        self._is_ready.wait()

    @property
    def position(self) -> int:
        return self._start + self._ring.read

    @property
    def is_over(self) -> bool:
        return self._is_finished and self._ring.read == self._ring.written

    def stop(self) -> None:
        self._stopping.set()

    def _blocks(self) -> Iterator[Samples]:
        skip = self._start
        try:
            while True:
                length = 0
                with self._reader:
                    for block in self._reader.blocks(_STEP):
                        yield (block if self._columns is None else block[:, self._columns])[skip:]
                        skip, length = max(skip - len(block), 0), length + len(block)
                if not (self._is_looped and length):
                    break
                skip %= length
                self._reopen()
        except InputError as error:
            warn(f"The input file ends early. {error}")
        for _ in range(0, self._tail, _STEP):
            yield np.zeros((_STEP, self._ring.width), np.float32)

    def _reopen(self) -> None:
        before, self._reader = self._reader, open_audio(self._path)
        if (self._reader.channels, self._reader.sample_rate) != (
            before.channels,
            before.sample_rate,
        ):
            with self._reader:
                raise InputError(f"{self._path}: its format has changed.\nStart again.")

    def _run(self) -> None:
        try:
            for block in self._blocks():
                while len(block := block[self._ring.offer(block) :]):
                    self._is_ready.set()
                    if self._stopping.wait(_POLL_SECONDS):
                        return
        finally:
            self._ring.finish()
            self._is_finished = True
            self._is_ready.set()
