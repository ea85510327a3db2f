"""From transfer functions on the grid to a bank's stages, once the delay and length are known."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from rtfield.acoustics import Complexes, Indices
from rtfield.bank import Branch, Factors, Network, Stages
from rtfield.bank.sums import joined
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.multirate import Band, MultirateFit, lowpass
from rtfield.designer.fir.structure import factorise, in_wiring
from rtfield.designer.fir.target import Target
from rtfield.designer.high_band.magls import ShortFilters


@dataclass(frozen=True)
class Crossover:
    """What is left to fit of a method's transfer functions W, beside the high band.

    With short filters H the bank is H + x (W - H), where x falls from 1 to 0 above the band. The
    nearest microphones are not in phase with W, so that crossover keeps the power instead.
    """

    setup: ArraySetup
    grid: Grid
    short: ShortFilters | None

    def remainder(self, matrices: Complexes, shifts: Indices | None = None) -> Target:
        """With each output `shifts` samples early."""
        cycles = np.arange(len(matrices)) / self.grid.size
        rest: Complexes = matrices * self.grid.falling
        if self.short:
            for start in range(0, len(rest), 64):
                some, falling = slice(start, start + 64), self.grid.falling[start : start + 64]
                rest[some] = falling * (rest[some] - falling * self.short.response(cycles[some]))
        if shifts is not None:
            rest *= np.exp(2j * np.pi * np.outer(cycles, shifts)).astype(np.complex64)[..., None]
        return factorise(rest, self.setup, self.short.leads if self.short else shifts)


@dataclass(frozen=True)
class Synthesis:
    """One choice of filters: at the full rate, or in bands with the outputs' delays taken out."""

    crossover: Crossover
    fit: Fit | MultirateFit
    length: int
    delay: int
    shifts: Indices | None = None  # each output's delay line

    def stages(self, matrices: Complexes, nearest: Factors | None) -> Stages:
        """`nearest` holds the filters of the nearest microphones, if those play the high band."""
        target = self.crossover.remainder(matrices, self.shifts)
        if isinstance(self.fit, Fit):
            whole = self._with_short(target.fitted(self.fit, self.delay))
            return reduce(joined, filter(None, [nearest]), whole)
        branches = [Branch(nearest)] if nearest else []
        for band, taps in zip(
            self.fit.bands, self.fit.taps(target.spectra, self.delay), strict=True
        ):
            factors = replace(target.wiring, filters=taps)
            factors = self._with_short(factors) if band.decimation == 1 else factors
            branches.append(Branch(factors, band.decimation, lowpass(band.decimation)))
        return Network(tuple(branches), self.length, delays=self.shifts)

    def _with_short(self, factors: Factors) -> Factors:
        if (short := self.crossover.short) is None:
            return factors
        starts = (
            self.delay - short.onset - short.leads - (0 if self.shifts is None else self.shifts)
        )
        if factors.output_mix is not None:  # a bus feeds only outputs of one lead
            starts = starts[np.abs(factors.output_mix).argmax(axis=0)]
        filters, own = factors.filters.copy(), in_wiring(short.taps, factors)
        for start in np.unique(starts):
            rows = starts[factors.routes[:, 0]] == start
            filters[rows, start : start + own.shape[1]] += own[rows, : factors.length - start]
        return replace(factors, filters=filters)


def short_band(short: ShortFilters, delay: int, shifts: Indices | None) -> Band:
    """The taps that the short filters take up."""
    starts = delay - short.onset - short.leads - (0 if shifts is None else shifts)
    return Band(1, int(starts.min()), int(starts.max()) + short.taps.shape[2])
