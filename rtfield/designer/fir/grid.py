"""The frequencies at which filters are specified, and how much each one matters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtfield.acoustics import Indices, Reals

# Above the band, the method's matrices fade out over this.
_SKIRT_OCTAVES, _DIRECTIONAL_SKIRT_OCTAVES = 0.5, 0.3

# Weights of the squared error, where the band has 1. Low weights outside the band are what lets
# the filters be short. Past the skirt the weight rises, to keep their leakage out of the treble.
_BELOW, _SKIRT, _STOP, _STOP_LIMIT = 3e-3, 1e-3, 1e-2, 100.0
# The error peaks at the edges of the weighted range, so that reaches a little past the band.
_MARGIN_BELOW, _MARGIN_ABOVE = 0.85, 1.04
_DIRECTIONAL = 3e-2
_PROBES = 24


@dataclass(frozen=True)
class Grid:
    sample_rate: int
    size: int  # points in the transform; at least 4/3 of the taps
    band: tuple[float, float]
    is_directional: bool = False  # above the band, where errors then matter more

    @cached_property
    def frequencies(self) -> Reals:
        return np.fft.rfftfreq(self.size, 1 / self.sample_rate)

    @property
    def _skirt_octaves(self) -> float:
        return _DIRECTIONAL_SKIRT_OCTAVES if self.is_directional else _SKIRT_OCTAVES

    @property
    def skirt_top(self) -> float:
        return self.band[1] * 2**self._skirt_octaves

    @property
    def method_bins(self) -> int:
        """How many bins, from 0 Hz up, the method's matrices reach."""
        return int(np.searchsorted(self.frequencies, self.skirt_top))

    def crossover(self, frequencies: Reals) -> tuple[Reals, Reals]:
        """The gains of the band and of what lies above it. Their squares sum to 1."""
        octaves = np.log2(np.maximum(frequencies / self.band[1], 1))
        angle = np.pi / 2 * np.sin(np.pi / 2 * np.minimum(octaves / self._skirt_octaves, 1)) ** 2
        return np.cos(angle), np.sin(angle)

    @cached_property
    def falling(self) -> Reals:
        """The band's gain, to multiply the method's (frequency, output, input) by."""
        return self.crossover(self.frequencies[: self.method_bins])[0][:, None, None].astype("f")

    @cached_property
    def weights(self) -> Reals:
        f, (low, high) = self.frequencies, self.band
        weights = np.select(
            [
                f < _MARGIN_BELOW * low - f[1],
                f <= _MARGIN_ABOVE * high + f[1],
                f < self.skirt_top,
            ],
            [_BELOW, 1, _SKIRT],
            np.minimum(_STOP * (f / self.skirt_top) ** 5, _STOP_LIMIT),
        )
        return np.where(f > high, np.maximum(weights, _DIRECTIONAL * self.is_directional), weights)

    @property
    def band_bins(self) -> slice:
        """Never empty, however narrow the band."""
        low, high = np.divide(self.band, self.frequencies[1])
        last = min(max(math.floor(high), 1), self.method_bins - 1)
        return slice(min(max(math.ceil(low), 1), last), last + 1)

    @cached_property
    def probes(self) -> Indices:
        """A few bins that stand for the band, its edges among them."""
        first, last = max(self.band_bins.start, 1), self.band_bins.stop - 1
        spread = np.geomspace(first, last, _PROBES) + np.linspace(first, last, _PROBES)
        return np.unique(np.rint(spread / 2).astype(np.int64))
