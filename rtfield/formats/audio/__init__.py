"""Audio files, as float32 (frames, channels).

To follow a read, start at `reader`. It takes samples from `sources`, which uses `headers`,
`extent` and `pcm`. `folder` joins mono files, and `columns` picks an array's channels.
To follow a write, start at `writer`; `splitting`, `growing` and `syncing` build on or serve it.
"""

import os
from pathlib import Path

import numpy as np

from rtfield.bank import Samples
from rtfield.formats.audio.folder import FolderReader
from rtfield.formats.audio.reader import AudioReader, Raw
from rtfield.formats.audio.writer import AudioWriter, audio_writer, write_audio

__all__ = [
    "AudioReader",
    "AudioWriter",
    "Raw",
    "audio_writer",
    "open_audio",
    "read_audio",
    "write_audio",
]


def open_audio(path: str | os.PathLike[str], raw: Raw | None = None) -> AudioReader:
    """A file, a pipe, "-" for standard input, or a folder of mono files."""
    is_folder = raw is None and os.path.isdir(path)  # noqa: PTH112 - this one never raises
    return FolderReader(Path(path)) if is_folder else AudioReader(path, raw)


def read_audio(path: str | os.PathLike[str]) -> tuple[Samples, int]:
    """A whole file as float32 (frames, channels), and its sample rate."""
    with open_audio(path) as reader:
        # A length that nothing has checked must not decide what is allocated.
        step = reader.frames if reader.is_length_exact else 1 << 16
        blocks = list(reader.blocks(step))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks), reader.sample_rate
