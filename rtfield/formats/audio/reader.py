"""Reads any audio file that libsndfile knows, a block at a time."""

import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import soundfile

from rtfield.bank import Samples
from rtfield.errors import InputError, unreadable, warn
from rtfield.errors.finite import first_non_finite

# libsndfile shortens a cut file to what it holds, and says so only in its log. The size of the
# whole container counts too, since on wide files the log is full before the samples' own line.
_SIZE_IN_LOG = re.compile(
    r"^ *(RIFF|RIFX|riff|Riff size|FORM|data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", re.M
)
_SAMPLE_CHUNKS = ("data", "SSND", "Data Size")
_OPEN_ENDED = 0xFFFFFFFF  # the size that a program writes when it cannot seek back
_UNKNOWN_FRAMES = (1 << 63) - 1
_STREAM_FORMATS = ("FLAC", "OGG", "MP3")  # their length is not checked against the file's size
_UNIMPLEMENTED = 18  # libsndfile's error number for an encoding that it lacks
_IS_WINDOWS = sys.platform == "win32"
# Where it has a path, that lets an output be checked against the file behind it.
_STANDARD_INPUT = Path("standard input" if _IS_WINDOWS else "/dev/stdin")


@dataclass(frozen=True)
class Raw:
    """Interleaved samples with no header."""

    encoding: str  # as ffmpeg and sox name them, such as s16le
    channels: int
    sample_rate: int

    def options(self) -> dict[str, Any]:
        found = re.fullmatch(r"(u8|s16|s24|s32|f32|f64)(le|be)?", self.encoding.lower())
        if not found or self.channels > 1024:
            raise InputError(
                f"Raw samples cannot be {self.channels} channels of '{self.encoding}'.\n"
                "Give u8, s16, s24, s32, f32 or f64, with le or be, and at most 1024 channels."
            )
        subtypes = {"u8": "PCM_U8", "f32": "FLOAT", "f64": "DOUBLE"}
        return {
            "format": "RAW",
            "subtype": subtypes.get(found[1], f"PCM_{found[1][1:]}"),
            "endian": "BIG" if found[2] == "be" else "LITTLE",
            "channels": self.channels,
            "samplerate": self.sample_rate,
        }


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which upsets the decoders of streams.
        return False


class AudioReader:
    """An open audio file. Use it as a context manager.

    Attributes:
        frames: the length. Unless `is_length_exact`, it is only what the header claims.
    """

    def __init__(self, path: str | os.PathLike[str], raw: Raw | None = None) -> None:
        self.path = _STANDARD_INPUT if os.fspath(path) == "-" else Path(path)
        self._file, is_regular = _open(self.path, raw)
        self._position = 0
        self.sample_rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.frames: int = self._file.frames
        self.is_length_exact = is_regular and self._file.format not in _STREAM_FORMATS
        self._has_length = is_regular and self.frames != _UNKNOWN_FRAMES
        self._is_cut = is_regular and _log_shows_a_cut(self._file.extra_info)
        if self.frames == 0:
            self.close()
            raise self._no_audio()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def blocks(self, frames: int) -> Iterator[Samples]:
        """The rest of the file, as new float32 (frames, channels). The last may be shorter."""
        is_whole = True
        while is_whole:
            block = self._read(frames)
            if fault := first_non_finite(block, self._position, self.sample_rate):
                raise InputError(f"{self.path}: {fault}.\nRepair the file, or export it again.")
            self._position += len(block)
            is_whole = len(block) == frames
            if len(block):
                yield block
        if self._position == 0:
            raise self._no_audio()
        if self._is_cut or (self._has_length and self._position < self.frames):
            warn(
                f"{self.path}: the file is cut short or damaged. Using the first "
                f"{self._position / self.sample_rate:.3f} s, which can be read."
            )

    def _read(self, frames: int) -> Samples:
        count = min(frames, self.frames - self._position)
        block = np.empty((count, self.channels), np.float32)
        try:
            return self._file.read(out=block) if count else block
        except soundfile.LibsndfileError:
            # A decoder that loses its way has still filled the block up to that point.
            self._is_cut = True
            try:
                reached = self._file.tell()
            except soundfile.LibsndfileError:
                reached = self._position
            self.frames = max(reached, self._position)
            return block[: self.frames - self._position]

    def _no_audio(self) -> InputError:
        return InputError(
            f"{self.path}: the file holds no audio that can be read.\n"
            "Copy it again or, if the recording was interrupted, repair its header."
        )


def _open(path: Path, raw: Raw | None) -> tuple[soundfile.SoundFile, bool]:
    """The open file, and whether it is a regular one rather than a pipe."""
    # Opened here, since libsndfile would report every cause as "System error".
    try:
        is_nameless = path is _STANDARD_INPUT and _IS_WINDOWS
        with os.fdopen(os.dup(0), "rb") if is_nameless else path.open("rb") as stream:
            status = os.fstat(stream.fileno())
            is_regular = stat.S_ISREG(status.st_mode)
            if is_regular and status.st_size == 0:
                raise InputError(f"{path}: the file is empty.\nCopy or record it again.")
            with _copy_of(stream) if _IS_WINDOWS and not is_regular else stream as source:
                options = raw.options() if raw else {}
                return _Sequential(os.dup(source.fileno()), **options), is_regular
    except OSError as error:
        raise unreadable(path, error) from error
    except soundfile.LibsndfileError as error:
        if error.code == _UNIMPLEMENTED:
            raise InputError(
                f"{path}: libsndfile cannot decode its samples.\n"
                "Convert it to a WAV file of 16, 24 or 32 bits."
            ) from error
        raise InputError(
            f"{path}: not an audio file, or a damaged one ({error.error_string.rstrip('.')}).\n"
            "Use a WAV, RF64, W64, AIFF, CAF or FLAC file of up to 1024 channels."
        ) from error


@contextmanager
def _copy_of(pipe: IO[bytes]) -> Iterator[IO[bytes]]:
    """On Windows, libsndfile seeks in a pipe, and takes its end for an error.

    The copy is deleted when its last descriptor closes.
    """
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(pipe, copy)
        copy.seek(0)
        yield copy


def _log_shows_a_cut(log: str) -> bool:
    for chunk, claimed, present in _SIZE_IN_LOG.findall(log):
        # Some programs count the container's own 8-byte header in its size.
        slack = 0 if chunk in _SAMPLE_CHUNKS else 8
        if int(claimed) != _OPEN_ENDED and int(claimed) - int(present) > slack:
            return True
    return "lacks an end-of-stream bit" in log  # Ogg
