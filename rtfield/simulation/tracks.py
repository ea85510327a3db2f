"""What each source of a scene plays, and when."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfield.arrays.array import Reals
from rtfield.bank import Samples
from rtfield.errors import InputError, counted
from rtfield.formats.audio import AudioReader
from rtfield.formats.config.documents import Document
from rtfield.formats.config.faults import name_of
from rtfield.formats.config.text import check_regular
from rtfield.simulation import signals
from rtfield.simulation.resampling import resample
from rtfield.simulation.scene import Signal
from rtfield.simulation.signals import BLOCK

_Place = tuple[str, int]  # a list's key, and an index


@dataclass(frozen=True)
class Track:
    source: Signal
    start: int  # on the scene's clock
    frames: int
    sample_rate: int
    seed: np.random.SeedSequence
    path: Path | None

    def blocks(self) -> Iterator[Reals]:
        """`frames` samples, before `level_db`."""
        source, frames, rate = self.source, self.frames, self.sample_rate
        if self.path is not None:
            return self._from_file(self.path)
        if source.tone is not None:
            blocks = signals.tone(source.tone, frames, rate)
        elif source.sweep is not None:
            blocks = signals.sweep(*source.sweep, frames, rate)
        elif source.band is not None:
            random = np.random.default_rng(self.seed)
            blocks = signals.band_noise(*source.band, frames, rate, random)
        else:
            return iter([np.ones(1)])
        return signals.faded(blocks, frames, rate)

    def _from_file(self, path: Path) -> Iterator[Reals]:
        column = (self.source.channel or 1) - 1
        with AudioReader(path) as reader:
            blocks = (block[:, column].astype(np.float64) for block in reader.blocks(BLOCK))
            if reader.sample_rate != self.sample_rate:
                yield from resample(blocks, reader.sample_rate, self.sample_rate, self.frames)
                return
            for first, block in zip(range(0, self.frames, BLOCK), blocks, strict=False):
                yield block[: self.frames - first]
            # The reader tells of a damaged file only when asked for what lies past its end.
            if self.frames == reader.frames:
                next(blocks, None)


def plan_tracks(
    document: Document,
    key: str,
    sources: Sequence[Signal],
    seconds: float | None,
    scene_seed: int,
    sample_rate: int,
) -> tuple[list[Track], int]:
    """A track for each source under `key`, and the frames that the scene lasts."""
    for index, source in enumerate(sources):
        _check_frequencies(document, (key, index), source, sample_rate)
    starts = [round(source.start_seconds * sample_rate) for source in sources]
    lengths = [
        _own_length(document, (key, i), source, sample_rate) for i, source in enumerate(sources)
    ]
    end = (
        max(round(seconds * sample_rate), 1)
        if seconds
        else _end(document, sources, starts, lengths)
    )
    tracks = []
    for index, (source, start, length) in enumerate(zip(sources, starts, lengths, strict=True)):
        if start >= end:
            raise _error(
                document,
                (key, index),
                "start_seconds",
                f"is {source.start_seconds:g}, and the scene ends at {end / sample_rate:g} s.",
                "Start it earlier, or give the scene more seconds.",
            )
        # A stream of its own, so that a source added at the end leaves the others as they were.
        seed = np.random.SeedSequence(scene_seed, spawn_key=(1, index))
        path = None if source.file is None else document.resolve(source.file)
        tracks.append(
            Track(source, start, min(length or end, end - start), sample_rate, seed, path)
        )
    return tracks, end


def play(tracks: list[Track], delays: list[int], frames: int) -> Generator[Samples, None, None]:
    """`frames` of all tracks side by side, each at its level and later by its delay."""
    with ExitStack() as stack:
        columns = [
            stack.enter_context(closing(_column(track, track.start + delay)))
            for track, delay in zip(tracks, delays, strict=True)
        ]
        for first in range(0, frames, BLOCK):
            block = np.stack([next(column) for column in columns], axis=1, dtype=np.float32)
            yield block[: frames - first]


def _column(track: Track, start: int) -> Generator[Reals, None, None]:
    """Whole blocks without end: silence, the track from `start`, and silence again."""
    gain = 10 ** (track.source.level_db / 20)
    for _ in range(start // BLOCK):
        yield np.zeros(BLOCK)
    held, blocks = np.zeros(start % BLOCK), track.blocks()
    while True:
        while len(held) < BLOCK:
            held = np.concatenate([held, next(blocks, np.zeros(BLOCK))])
        yield gain * held[:BLOCK]
        held = held[BLOCK:]


def _end(
    document: Document, sources: Sequence[Signal], starts: list[int], lengths: list[int | None]
) -> int:
    # A click is too short to say how long a tone beside it should last.
    if None in lengths and not any(source.file or source.seconds for source in sources):
        endless = sources[lengths.index(None)].signal
        raise document.error(
            "seconds",
            f"seconds is missing, and a {endless} has no length of its own.",
            "Add a line such as 'seconds: 2'.",
        )
    return max(start + length for start, length in zip(starts, lengths, strict=True) if length)


def _own_length(document: Document, place: _Place, source: Signal, sample_rate: int) -> int | None:
    """The frames that a source lasts, or None if it plays as long as the scene."""
    if source.click:
        return 1
    asked = None if source.seconds is None else max(round(source.seconds * sample_rate), 1)
    if source.file is None:
        return asked
    path = document.resolve(source.file)
    try:
        channels, frames, rate = _measure(path)
    except InputError as error:
        raise InputError(f"{document.place(f'{place[0]}.{place[1]}.file')}: {error}") from None
    if channels > 1 if source.channel is None else source.channel > channels:
        raise _error(
            document,
            place,
            "channel",
            f"is {source.channel or 'missing'}, and {path} has {counted(channels, 'channel')}.",
            f"Choose the one to play, from 1 to {channels}.",
        )
    whole = -(-frames * sample_rate // rate)
    return min(asked or whole, whole)


def _measure(path: Path) -> tuple[int, int, int]:
    """The channels, frames and sample rate of an audio file."""
    check_regular(path)  # it is read twice
    with AudioReader(path) as reader:
        frames = reader.frames if reader.is_length_exact else sum(map(len, reader.blocks(BLOCK)))
        return reader.channels, frames, reader.sample_rate


def _check_frequencies(document: Document, place: _Place, source: Signal, sample_rate: int) -> None:
    highest, limit = max(source.band or source.sweep or [source.tone or 0]), sample_rate / 2
    if highest > limit or source.tone == limit:
        raise _error(
            document,
            place,
            source.signal,
            f"reaches {highest:g} Hz, and must stay below half the sample rate ({limit:g} Hz).",
            "Lower it, or raise sample_rate.",
        )


def _error(document: Document, place: _Place, key: str, problem: str, remedy: str) -> InputError:
    name = name_of((*place, key))
    return document.error(f"{place[0]}.{place[1]}.{key}", f"{name} {problem}", remedy)
