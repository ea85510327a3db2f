"""A folder of mono files, read as the channels of one recording."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import zip_longest
from pathlib import Path

import numpy as np

from rtfield.bank import Samples
from rtfield.errors import InputError, limits, unreadable, warn
from rtfield.formats.audio.reader import AudioReader

_SUFFIXES = ".wav .wave .bwf .rf64 .w64 .aif .aiff .aifc .caf .flac .ogg .opus .mp3 .au".split()  # noqa: SIM905
_LEAST_FRAMES = 4096  # in one read of each file


class FolderReader(AudioReader):
    def __init__(self, path: Path) -> None:
        self.path, files = path, _numbered_files(path)
        allow_open_files(len(files))
        with ExitStack() as stack:
            self._readers = [stack.enter_context(AudioReader(file)) for file in files]
            first = self._readers[0]
            for reader in self._readers:
                if (reader.channels, reader.sample_rate) != (1, first.sample_rate):
                    raise InputError(
                        f"{reader.path}: has {reader.channels} channels at {reader.sample_rate} Hz."
                        f"\nA folder is one recording: each file in it must be mono, at "
                        f"{first.sample_rate} Hz. To render files one by one, name them."
                    )
            self._resources = stack.pop_all()
        self.sample_rate, self.channels = first.sample_rate, len(files)
        self.frames = max(reader.frames for reader in self._readers)
        self.is_length_exact = all(reader.is_length_exact for reader in self._readers)
        if (shortest := min(self._readers, key=lambda reader: reader.frames)).frames < self.frames:
            warn(f"{shortest.path}: is shorter than others in its folder. Silence follows it.")

    def blocks(self, frames: int) -> Iterator[Samples]:
        step = frames * -(-_LEAST_FRAMES // frames)
        ended = np.zeros((0, 1), np.float32)
        for parts in zip_longest(
            *(reader.blocks(step) for reader in self._readers), fillvalue=ended
        ):
            block = np.zeros((self.channels, max(map(len, parts))), np.float32)
            for row, part in zip(block, parts, strict=True):
                row[: len(part)] = np.ravel(part)
            for start in range(0, block.shape[1], frames):
                yield np.ascontiguousarray(block[:, start : start + frames].T)


def _numbered_files(folder: Path) -> list[Path]:
    """In natural order, where 2 comes before 10."""
    try:
        files = [f for f in folder.iterdir() if f.suffix.lower() in _SUFFIXES and f.name[0] != "."]
    except OSError as error:
        raise unreadable(folder, error) from error
    if not 0 < len(files) <= limits.CHANNELS:
        raise InputError(
            f"{folder}: this folder holds {len(files)} audio files.\n"
            "Name an audio file, or a folder with a numbered mono file for each channel."
        )
    numbers = {file: tuple(map(int, re.findall("[0-9]+", file.stem))) for file in files}
    ordered = sorted(files, key=lambda file: (numbers[file], file.name))
    for index, file in enumerate(ordered):
        if not numbers[file] or (index and numbers[file] == numbers[ordered[index - 1]]):
            raise InputError(
                f"{file}: has no number of its own, so its channel is not known.\n"
                "Number the files 1, 2, ..., and move other audio out of the folder."
            )
    varying = [column for column in zip(*numbers.values(), strict=False) if len(set(column)) > 1]
    if len(varying) == 1 and max(varying[0]) - min(varying[0]) >= len(files):
        warn(
            f"{folder}: its files' numbers have gaps. They are read as channels 1 to {len(files)}."
        )
    return ordered


def allow_open_files(count: int) -> None:
    """The usual limit is 1024, which a large array passes."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < (wanted := 2 * count + 256):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (min(wanted, hard) if hard >= 0 else wanted, hard)
            )
