"""Writes WAV files, which become RF64 if they pass 4 GiB.

The header is written here and not by libsndfile, which must be told WAV or RF64 before the
length is known, stamps a surround speaker mask on RF64 files of 4, 6 or 8 channels, and
reports a full disk without its cause.
"""

import os
import shutil
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtfield.bank import Samples
from rtfield.errors import InputError, suggest, warn
from rtfield.errors.finite import first_non_finite
from rtfield.errors.outputs import whole_file
from rtfield.formats.audio.syncing import SyncingStream

_LARGEST_SIZE = 0xFFFFFFFF  # of a 32-bit field; in RF64 it stands for "see ds64"
_MOST_CHANNELS = 0xFFFF // 4  # the bytes of a frame are counted in 16 bits
_READABLE_CHANNELS = 1024  # libsndfile's limit
ENCODINGS = {"float32": 4, "pcm16": 2, "pcm24": 3, "pcm32": 4}  # the bytes of a sample
_PCM, _IEEE_FLOAT = 1, 3
_HEADER_BYTES = 94
_PIECE_BYTES = 1 << 20  # stays in cache from the search for its peak to the write


class AudioWriter:
    """Appends blocks to an open file, and counts `frames`, the `peak` and the samples `clipped`."""

    def __init__(
        self, path: Path, stream: SyncingStream, sample_rate: int, channels: int, encoding: str
    ) -> None:
        self._path, self._stream, self._encoding = path, stream, encoding
        self.sample_rate, self.channels = sample_rate, channels
        self.frames = self.clipped = 0
        self.peak = 0.0

    def write(self, block: ArrayLike) -> None:
        """Append (frames, channels)."""
        samples = np.ascontiguousarray(block, "<f4")
        if samples.ndim != 2 or samples.shape[1] != self.channels:
            raise ValueError(f"expected (frames, {self.channels}), not {samples.shape}")
        step = _PIECE_BYTES // (4 * self.channels)
        for start in range(0, len(samples), step):
            self._append(samples[start : start + step])

    def _append(self, samples: Samples) -> None:
        peak = np.maximum(samples.max(), -samples.min())
        if not np.isfinite(peak):
            fault = first_non_finite(samples, self.frames, self.sample_rate)
            raise InputError(f"{self._path}: not written, since {fault}.\nLower the level.")
        self._stream.write(samples.data if self._encoding == "float32" else self._integers(samples))
        self.frames += len(samples)
        self.peak = max(self.peak, float(peak))

    def _integers(self, samples: Samples) -> memoryview:
        width = ENCODINGS[self._encoding]
        scale = float(1 << 8 * width - 1)
        self.clipped += int(np.count_nonzero(np.abs(samples) > 1))
        whole = np.clip(np.rint(samples.astype(float) * scale), -scale, scale - 1).astype("<i4")
        return np.ascontiguousarray(whole.reshape(-1, 1).view(np.uint8)[:, :width]).data


@contextmanager
def audio_writer(
    path: str | os.PathLike[str],
    sample_rate: int,
    channels: int,
    frames: int | None = None,
    encoding: str = "float32",
    extra: bytes = b"",
) -> Iterator[AudioWriter]:
    """Write a file whole or not at all. `extra` holds chunks for the header.

    Given the `frames` to expect, a disk without room for them is refused before the work starts.
    """
    path = Path(path)
    check_name(path)
    _check_channels(path, channels)
    with whole_file(path) as scratch:
        if frames is not None:
            _check_room(path, scratch.parent, _HEADER_BYTES + _width(encoding) * channels * frames)
        with writing_into(scratch, path, sample_rate, channels, encoding, extra) as writer:
            yield writer


@contextmanager
def writing_into(
    scratch: Path, path: Path, sample_rate: int, channels: int, encoding: str, extra: bytes = b""
) -> Iterator[AudioWriter]:
    width = _width(encoding)
    with scratch.open("wb") as stream:
        stream.seek(_HEADER_BYTES + len(extra))
        with closing(SyncingStream(stream)) as syncing:
            writer = AudioWriter(path, syncing, sample_rate, channels, encoding)
            yield writer
        stream.write(bytes(writer.frames * channels * width % 2))
        stream.seek(0)
        stream.write(wav_header(sample_rate, channels, writer.frames, encoding, extra))


def _width(encoding: str) -> int:
    if encoding not in ENCODINGS:
        raise InputError(f"There is no format called {encoding!r}.\n{suggest(encoding, ENCODINGS)}")
    return ENCODINGS[encoding]


def write_audio(path: str | os.PathLike[str], signal: ArrayLike, sample_rate: int) -> None:
    """Write (frames, channels), or a vector as one channel."""
    samples = np.asarray(signal)
    samples = samples[:, None] if samples.ndim == 1 else samples
    with audio_writer(path, sample_rate, samples.shape[1], len(samples)) as writer:
        writer.write(samples)


def wav_header(
    sample_rate: int, channels: int, frames: int, encoding: str = "float32", extra: bytes = b""
) -> bytes:
    """All that precedes the samples: WAV if its sizes fit in 32 bits, else RF64 of equal length.

    The plain formats have no speaker mask, so no player takes a channel for a subwoofer.
    """
    width, tag = ENCODINGS[encoding], _IEEE_FLOAT if encoding == "float32" else _PCM
    frame_bytes = width * channels
    data_bytes = frames * frame_bytes
    riff_bytes = _HEADER_BYTES - 8 + len(extra) + data_bytes + data_bytes % 2
    if riff_bytes < _LARGEST_SIZE:
        kind, sizes = b"RIFF", chunk(b"JUNK", bytes(28))
    else:
        kind, sizes = (
            b"RF64",
            chunk(b"ds64", struct.pack("<3QI", riff_bytes, data_bytes, frames, 0)),
        )
        riff_bytes = data_bytes = frames = _LARGEST_SIZE
    byte_rate = min(sample_rate * frame_bytes, _LARGEST_SIZE)
    layout = struct.pack(
        "<HHIIHHH", tag, channels, sample_rate, byte_rate, frame_bytes, 8 * width, 0
    )
    return b"".join(
        [
            struct.pack("<4sI4s", kind, riff_bytes, b"WAVE"),
            sizes,
            chunk(b"fmt ", layout),
            chunk(b"fact", struct.pack("<I", frames)),
            extra,
            struct.pack("<4sI", b"data", data_bytes),
        ]
    )


def chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def check_name(path: Path) -> None:
    other_formats = (".flac", ".ogg", ".opus", ".mp3", ".m4a", ".aif", ".aiff", ".caf", ".w64")
    if path.suffix.lower() in other_formats:
        raise InputError(
            f"{path}: rtfield writes WAV, not {path.suffix}.\nName it {path.stem}.wav."
        )


def _check_channels(path: Path, channels: int) -> None:
    if not 1 <= channels <= _MOST_CHANNELS:
        raise InputError(
            f"{path}: a float WAV file holds 1 to {_MOST_CHANNELS} channels, not {channels}.\n"
            "Use lower channel numbers."
        )
    if channels > _READABLE_CHANNELS:
        warn(
            f"{path}: has {channels} channels. Programs built on libsndfile "
            f"read at most {_READABLE_CHANNELS}."
        )


def _check_room(path: Path, folder: Path, needed: int) -> None:
    disk = shutil.disk_usage(folder)
    if disk.total and needed > disk.free:  # some network file systems report no size at all
        raise InputError(
            f"{path}: needs {needed / 1e6:,.0f} MB, and the disk has {disk.free / 1e6:,.0f} MB "
            "free.\nMake room, or write elsewhere."
        )
