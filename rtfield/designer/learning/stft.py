"""What a method learns from: the short-time Fourier transform (STFT) of a recording."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.acoustics.measures import power
from rtfield.bank import Samples
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.errors import InputError
from rtfield.formats.audio import open_audio
from rtfield.formats.audio.columns import columns_for

_SECONDS = 0.1  # in a frame, at least; and
_CROSSINGS = 24  # of the array by sound, so that all microphones hear the same stretch
_MOST_FRAMES = 64
_RANGE_DB = 20.0  # under the strongest bin, the others are taken for noise


@dataclass(frozen=True)
class Stft:
    frequencies: Reals
    spectra: Complexes  # (frequency, enabled microphone, frame), with the array's corrections

    def strongest(self, count: int, is_linear: bool = False, range_db: float = _RANGE_DB) -> "Stft":
        """The strongest bin in each of `count` bands, unless it is far weaker than another."""
        hertz, powers = self.frequencies, power(self.spectra, (1, 2))
        spaced = np.linspace if is_linear else np.geomspace
        edges = np.searchsorted(hertz, spaced(hertz[0], hertz[-1], count + 1)[1:-1])
        bands = np.split(np.arange(len(hertz)), edges)
        peaks: Indices = np.array([band[powers[band].argmax()] for band in bands if len(band)])
        tilted = powers[peaks] * np.sqrt(hertz[peaks])  # between white and pink
        peaks = peaks[tilted >= tilted.max() * 10 ** (-range_db / 10)]
        # A tone lies between bins, and its frequency is that of its power.
        around = np.clip(peaks[:, None] + np.arange(-2, 3), 0, len(hertz) - 1)
        centroids = np.average(hertz[around], axis=1, weights=powers[around])
        return Stft(centroids, self.spectra[peaks])


def read_stft(path: Path, setup: ArraySetup, band: tuple[float, float]) -> Stft:
    """Frames from all along a recording of any length and rate, the louder ones by preference."""
    with open_audio(path) as reader:
        sample_rate = reader.sample_rate
        columns = columns_for(reader, setup.microphones.channels, sample_rate, "recipe")
        size = _frame_size(setup, sample_rate, _SECONDS, _CROSSINGS)
        size = max(min(size, reader.frames // 2 * 2), 16) if reader.is_length_exact else size
        halves = (block[:, columns or slice(None)] for block in reader.blocks(size // 2))
        stft = _analysed(halves, size, setup, sample_rate, band)
    if stft is None:
        raise InputError(
            f"{path}: this recording is silent from {band[0]:.0f} to {band[1]:.0f} Hz, so there "
            "is nothing to learn.\nRecord a second or more while the sources play."
        )
    return stft


def quick_frame(setup: ArraySetup, sample_rate: int) -> int:
    """A shorter frame, for learning as the sound plays."""
    return _frame_size(setup, sample_rate, _SECONDS / 3, _CROSSINGS / 3)


def stft_of(
    recent: Samples, size: int, setup: ArraySetup, sample_rate: int, band: tuple[float, float]
) -> Stft | None:
    """Of (frames, microphones), up to its very end. None for silence."""
    starts = range(len(recent) % (size // 2), len(recent), size // 2)
    return _analysed((recent[at : at + size // 2] for at in starts), size, setup, sample_rate, band)


def _frame_size(setup: ArraySetup, sample_rate: int, seconds: float, crossings: float) -> int:
    crossing = np.linalg.norm(np.ptp(setup.microphones.positions, axis=0)) / setup.speed_of_sound
    return 1 << math.ceil(math.log2(max(seconds, crossings * crossing) * sample_rate + 16))


def _analysed(
    halves: Iterable[Samples],
    size: int,
    setup: ArraySetup,
    sample_rate: int,
    band: tuple[float, float],
) -> Stft | None:
    frequencies, hears = fft.rfftfreq(size, 1 / sample_rate), setup.microphones.enabled
    first = min(max(int(np.searchsorted(frequencies, band[0])), 1), size // 2)
    bins = slice(first, max(int(np.searchsorted(frequencies, band[1], "right")), first + 1))
    window = np.hanning(size + 2)[1:-1, None].astype(np.float32)
    frames = _frames((half[:, hears] for half in halves), size)
    kept = _thinned(fft.rfft(frame * window, axis=0)[bins].copy() for frame in frames)
    if not any(spectrum.any() for spectrum in kept):
        return None
    trims = corrections(setup.microphones, frequencies[bins])[:, hears, None]
    return Stft(frequencies[bins], np.stack(kept, axis=2) * trims)


def _frames(halves: Iterable[Samples], size: int) -> Iterator[Samples]:
    """Overlapping by half. A part of a frame is used only if there is no whole one."""
    held, count = None, 0
    for half in halves:
        held = half if held is None else np.concatenate([held[-size // 2 :], half])
        if len(held) == size:
            count += 1
            yield held
    if held is not None and not count:
        yield np.pad(held, ((0, size - len(held)), (0, 0)))


def _thinned(spectra: Iterable[Complexes]) -> list[Complexes]:
    """The loudest frame of each of at most _MOST_FRAMES equal stretches."""
    kept: list[Complexes] = []
    stretch = 1
    for index, spectrum in enumerate(spectra):
        if index == stretch * _MOST_FRAMES:
            kept = [max(pair, key=power) for pair in zip(kept[::2], kept[1::2], strict=True)]
            stretch *= 2
        if index % stretch:
            kept[-1] = max(kept[-1], spectrum, key=power)
        else:
            kept.append(spectrum)
    return kept
