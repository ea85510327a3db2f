"""Reads an audio file or a pipe, a block at a time."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rtfield.bank import Samples
from rtfield.errors import InputError, limits, unreadable, warn
from rtfield.errors.finite import first_non_finite
from rtfield.formats.audio.headers import Header
from rtfield.formats.audio.pcm import Encoding
from rtfield.formats.audio.sources import open_source

_IS_WINDOWS = sys.platform == "win32"
# Where it has a path, that lets an output be checked against the file behind it.
_STANDARD_INPUT = Path("standard input" if _IS_WINDOWS else "/dev/stdin")


@dataclass(frozen=True)
class Raw:
    """Interleaved samples with no header."""

    encoding: str  # as ffmpeg and sox name them, such as s16le
    channels: int
    sample_rate: int

    def header(self) -> Header:
        if self.channels > limits.CHANNELS:
            raise InputError(
                f"Raw samples cannot be {self.channels} channels.\nGive at most {limits.CHANNELS}."
            )
        return Header(self.sample_rate, self.channels, Encoding.named(self.encoding), None)


class AudioReader:
    """An open audio file. Use it as a context manager.

    Attributes:
        frames: the length. Unless `is_length_exact`, it is only what the header claims.
    """

    def __init__(self, path: str | os.PathLike[str], raw: Raw | None = None) -> None:
        self.path = _STANDARD_INPUT if os.fspath(path) == "-" else Path(path)
        is_nameless = self.path is _STANDARD_INPUT and _IS_WINDOWS
        with ExitStack() as resources:
            try:
                stream = os.fdopen(os.dup(0), "rb") if is_nameless else self.path.open("rb")
                resources.enter_context(stream)
                header = raw.header() if raw else None
                self._source = open_source(stream, self.path, header, resources)
            except OSError as error:
                raise unreadable(self.path, error) from error
            if self._source.frames == 0:
                raise self._no_audio()
            self._resources = resources.pop_all()
        self._position = 0
        self.sample_rate, self.channels = self._source.sample_rate, self._source.channels
        self.frames, self.is_length_exact = self._source.frames, self._source.is_length_exact

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def blocks(self, frames: int) -> Iterator[Samples]:
        """The rest of the file, as new float32 (frames, channels). The last may be shorter."""
        is_whole = True
        while is_whole:
            try:
                block = self._source.read(frames)
            except OSError as error:
                raise unreadable(self.path, error) from error
            if fault := first_non_finite(block, self._position, self.sample_rate):
                raise InputError(f"{self.path}: {fault}.\nRepair the file, or export it again.")
            self._position += len(block)
            is_whole = len(block) == frames
            if len(block):
                yield block
        if self._position == 0:
            raise self._no_audio()
        seconds = f"{self._position / self.sample_rate:.3f} s"
        if self._source.fault == "cut":
            warn(
                f"{self.path}: the file is cut short or damaged. Using the first {seconds}, "
                "which can be read."
            )
        elif self._source.fault == "overlong":
            warn(
                f"{self.path}: it holds more audio than the length in its header, as after a crash "
                f"or past 4 GiB. Using all {seconds}."
            )

    def _no_audio(self) -> InputError:
        return InputError(
            f"{self.path}: the file holds no audio that can be read.\n"
            "Copy it again or, if the recording was interrupted, repair its header."
        )
