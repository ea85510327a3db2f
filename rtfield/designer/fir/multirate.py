"""Fit a filter matrix as a sum of bands, each at the rate and over the time that it needs.

Only the bass rings for long, and it can run at a low rate. All bands are fitted together, through
their own resampling filters, so they need no crossover and those filters add no error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft, linalg

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.bank import Samples
from rtfield.designer.fir.grid import Grid

BLOCK_SECONDS = 128 / 48000  # that costs are reckoned at
PASSBAND = 0.36  # of a band's own rate: what it can play
_LOWPASS_PERIODS, _LOWPASS_CUTOFF, _LOWPASS_BETA = 26, 0.405, 10.0  # in its own samples
_RIDGE, _RIDGE_IN_TRANSITION = 1e-7, 1e-2  # a gain against the lowpass would bring aliasing back
_DECIMATIONS = (2, 4, 8, 16, 32, 64)
_SLOWEST_RATE = 1400
# The engine's costs in nanoseconds: one bin of one filter, one transform, and a resampler's tap.
_BIN_CACHED, _BIN_STREAMED, _CACHE_BYTES = 0.1, 0.22, 12 << 20
_TRANSFORM, _TRANSFORM_POINT, _RESAMPLING_TAP = 80.0, 0.9, 0.025


@dataclass(frozen=True)
class Band:
    """Taps `start` to `stop` at 1 / `decimation` of the sample rate."""

    decimation: int
    start: int
    stop: int


@cache
def lowpass(decimation: int) -> Samples:
    """Of minimum phase, since the fit undoes any phase and only the delay matters."""
    if decimation == 1:
        return np.ones(1, np.float32)
    count, size = _LOWPASS_PERIODS * decimation, 2048 * decimation
    lags = (np.arange(count) - (count - 1) / 2) / decimation
    linear = np.sinc(2 * _LOWPASS_CUTOFF * lags) * np.kaiser(count, _LOWPASS_BETA)
    magnitudes = np.abs(fft.rfft(linear / linear.sum(), size)) + 1e-6
    return minimum_phase(magnitudes)[:count].astype(np.float32)


def minimum_phase(magnitudes: Reals) -> Reals:
    """The taps with these magnitudes on a real transform's bins, by the folded cepstrum."""
    cepstrum, half = fft.irfft(np.log(magnitudes)), len(magnitudes) - 1
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum)))


def latency(decimation: int) -> int:
    """Of a band's two lowpass filters, in samples at the full rate."""
    return 2 * int(lowpass(decimation).argmax())


def cost(bands: list[Band], filters: int, channels: int, sample_rate: int) -> float:
    """The share of a core that the engine needs, roughly."""
    stored = 6 * filters * sum(band.stop - band.start for band in bands)
    each_bin, total = _BIN_CACHED if stored < _CACHE_BYTES else _BIN_STREAMED, 0.0
    for band in bands:
        block, done = max(BLOCK_SECONDS * sample_rate / band.decimation, 1), float(band.start)
        work = _RESAMPLING_TAP * (len(lowpass(band.decimation)) - 1) * channels + channels
        while done < band.stop:  # later taps are due later, and take a longer hop
            hop = min(block + done / 2, max(band.stop - done, block))
            taps = min(band.stop - done, max(7 * hop, 64 - hop))
            size = 64 * math.ceil((hop + taps) / 64)
            transform = _TRANSFORM + _TRANSFORM_POINT * size
            work, done = (
                work + (filters * each_bin * size + channels * transform) / hop,
                done + taps,
            )
        total += work / band.decimation
    return total * sample_rate / 1e9


def candidates(grid: Grid, length: int, middle: int, short: Band | None) -> Iterator[list[Band]]:
    """Ways to split filters of `length` taps whose main arrival is at tap `middle`.

    `short` is a band at the full rate that is there in any case.
    """
    rate = grid.sample_rate
    decimations = [each for each in _DECIMATIONS if rate / each >= _SLOWEST_RATE]

    def band(decimation: int, share: float) -> list[Band]:
        # The zeros at the start let the engine take blocks of any size without waiting.
        least = max(math.ceil(BLOCK_SECONDS * rate / 2 / decimation) - 1, 0)
        first, last = middle * (1 - share), middle + share * (length - middle)
        start = max(round((first - latency(decimation)) / decimation), least)
        stop = (min(round(last), length - 2 * len(lowpass(decimation))) + 1) // decimation
        return [Band(decimation, start, stop)] if stop - start >= 4 else []

    for slowest in decimations:
        longest = [band(slowest, share) for share in (1, 0.7)]
        faster = [
            each for each in decimations if each in (slowest // 2, slowest // 4, slowest // 8)
        ]
        middles = [band(each, share) for each in faster for share in (0.06, 0.12, 0.25, 0.5)]
        for low in filter(None, longest):
            for mid in [[], *filter(None, middles)]:
                if short or PASSBAND * rate / (mid or low)[0].decimation >= grid.band[1]:
                    yield [*filter(None, [short]), *mid, *low]


class MultirateFit:
    """As `Fit`, for taps in several bands."""

    def __init__(self, grid: Grid, bands: list[Band]) -> None:
        self._grid, self.bands = grid, bands
        self._gains = [fft.rfft(lowpass(each.decimation), grid.size) ** 2 for each in bands]
        self._lags = [each.decimation * np.arange(each.start, each.stop) for each in bands]

    @cached_property
    def _factor(self) -> tuple[Reals, bool]:
        """Of the normal equations, whose blocks are Toeplitz but for their steps."""
        grid, blocks = self._grid, list[list[Reals]]()
        for row, (gains, lags) in enumerate(zip(self._gains, self._lags, strict=True)):
            blocks.append([])
            for column, (others, other_lags) in enumerate(
                zip(self._gains, self._lags, strict=True)
            ):
                spectrum = grid.weights * gains.conj() * others
                if row == column:
                    own = grid.frequencies * self.bands[row].decimation / grid.sample_rate
                    is_edge = (own > PASSBAND) * (self.bands[row].decimation > 1)
                    spectrum += (_RIDGE + _RIDGE_IN_TRANSITION * is_edge) * (own <= 0.5)
                blocks[-1].append(fft.irfft(spectrum)[np.subtract.outer(lags, other_lags)])
        return linalg.cho_factor(np.block(blocks), check_finite=False)

    def _basis(self, bins: Indices) -> Complexes:
        """Each tap's response, (bin, tap)."""
        turns = np.exp(-2j * np.pi * np.arange(self._grid.size) / self._grid.size)
        return np.hstack(
            [
                gains[bins, None] * turns[bins[:, None] * lags % self._grid.size]
                for gains, lags in zip(self._gains, self._lags, strict=True)
            ]
        )

    def _projection(self, bins: int, delay: int) -> Complexes:
        """The real part of this times the targets is the right side. (tap, bin)."""
        grid, index = self._grid, np.arange(bins)
        counts = np.where((index == 0) | (2 * index == grid.size), 1, 2) / grid.size
        late = np.exp(-2j * np.pi * index * delay / grid.size)
        return self._basis(index).conj().T * (counts * grid.weights[:bins] * late)

    def taps(self, targets: Complexes, delay: int) -> list[Samples]:
        """For each band, (filter, tap) from tap 0 on."""
        projection = self._projection(len(targets), delay)
        real, imaginary = (
            linalg.cho_solve(self._factor, part).astype("f")
            for part in (projection.real, projection.imag)
        )
        taps = targets.real.T @ real.T - targets.imag.T @ imaginary.T
        parts = np.split(taps, np.cumsum([len(lags) for lags in self._lags])[:-1], axis=1)
        return [
            np.pad(part, [(0, 0), (band.start, 0)])
            for part, band in zip(parts, self.bands, strict=True)
        ]

    def at_bins(self, bins: Indices, targets: Complexes, delay: int) -> Complexes:
        """What `taps` would give at a few of the grid's bins, less the delay, and far sooner."""
        rows = self._basis(bins) * np.exp(2j * np.pi * bins * delay / self._grid.size)[:, None]
        solved = linalg.cho_solve(self._factor, np.vstack([rows.real, rows.imag]).T).T
        sums = (solved @ self._projection(len(targets), delay)).astype(np.complex64)
        real, imaginary = np.split((sums @ targets).real, 2)
        return real + 1j * imaginary
