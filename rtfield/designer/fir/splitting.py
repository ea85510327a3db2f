"""Choose between one dense branch and bands at their own rates, by the engine's cost."""

from collections.abc import Callable

import numpy as np

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.designer.fir import multirate
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.multirate import Band, MultirateFit
from rtfield.designer.fir.synthesis import Crossover, Synthesis, short_band
from rtfield.designer.fir.target import Target

_LIGHT_LOAD = 0.025  # of a core: a bank that needs less stays dense, and exact
_WORTH_SPLITTING = 0.8  # of the cost without
_GIVEN_UP_DB = 4.0  # of the fit's margin, which costs under 0.3 dB of the field's error
# The fit hardly weighs the crossover to the high band, so too few taps would colour it.
_SKIRT_PROBES, _SKIRT_ERROR = 12, 0.15
# Of the matrices themselves, whose errors cancel only within the listening region.
_MISFIT_GROWTH, _SMALL_MISFIT = 3.0, 0.007
# Seconds of delay for the resampling filters, and seconds of length for their tails.
_CONCESSIONS = ((0, 0), (0, 18e-3), (2e-3, 20e-3), (4e-3, 22e-3))
_LIVE_DELAY = 10e-3  # seconds: a bank that is within this stays within it
# The share of a core that these must save: for each second of delay, and for twice the length,
# which is slower to render and to export.
_PRICE_OF_DELAY, _PRICE_OF_LENGTH = 10.0, 0.02


def split(
    dense: Synthesis,
    remainder: Callable[[Indices | None], Target],
    excess: Callable[[Complexes], float],
    norms: Reals,
    leads: Indices,
    is_length_free: bool,
    is_delay_free: bool,
) -> Synthesis:
    """The cheapest bands that are nearly as accurate as `dense`, or else that itself.

    Args:
        remainder: what there is to fit, with the outputs early by so many samples.
        excess: the decibels by which an error at the probes passes its allowance.
        norms: of the method's matrices at the probes, the last of which is the band's top.
        leads: the samples by which each output must run ahead of the modelling delay.
    """
    crossover, grid = dense.crossover, dense.crossover.grid
    rate, shifts = grid.sample_rate, leads.max() - leads if np.ptp(leads) else None
    target = remainder(None)
    wiring = target.wiring
    sizes = len(wiring.routes), wiring.feeds + wiring.buses, rate
    if multirate.cost([Band(1, 0, dense.length)], *sizes) < _LIGHT_LOAD:
        return dense
    misfit = target.at_probes(Fit(grid, dense.length), dense.delay)
    misfit -= wiring.matrices(target.spectra[grid.probes])
    most_misfit = max(_MISFIT_GROWTH * np.max(_norms(misfit) / norms), _SMALL_MISFIT)
    target = target if shifts is None else remainder(shifts)
    late = np.exp(-2j * np.pi * np.outer(grid.probes, leads.max() - leads) / grid.size)[..., None]
    skirt = np.linspace(grid.band_bins.stop - 1, grid.method_bins - 1, _SKIRT_PROBES).astype(int)
    bins = np.concatenate([skirt, grid.probes])

    def passes(fit: MultirateFit, delay: int) -> bool:
        wrong = fit.at_bins(bins, target.spectra, delay) - target.spectra[bins]
        above, within = np.split(target.wiring.matrices(wrong), [len(skirt)])
        return bool(
            np.all(_norms(above) <= _SKIRT_ERROR * norms[-1])
            and np.all(_norms(within) <= most_misfit * norms)
            and excess(within * late.astype(np.complex64)) <= _GIVEN_UP_DB
        )

    best, chosen = multirate.cost([Band(1, 0, dense.length)], *sizes), dense
    tried = set[tuple[int, int]]()
    latest, live = max(grid.size // 4, dense.delay), int(_LIVE_DELAY * rate)
    latest = min(latest, live) if dense.delay <= live else latest
    for later, longer in _CONCESSIONS:
        delay, length = dense.delay, dense.length
        if is_delay_free:
            delay = min(delay + round(later * rate), latest)
        if is_length_free:
            length = min(length + 64 * round(longer * rate / 64), 3 * grid.size // 4)
        if (delay, length) in tried:
            continue
        tried.add((delay, length))
        price = _PRICE_OF_DELAY * (delay - dense.delay) / rate
        price += _PRICE_OF_LENGTH * (length / dense.length - 1)
        limit = _WORTH_SPLITTING * multirate.cost([Band(1, 0, length)], *sizes)
        for cost, bands in _by_cost(crossover, length, delay, leads, shifts, sizes):
            if cost > min(limit, best - price):
                break
            if passes(fit := MultirateFit(grid, bands), delay):
                best, chosen = cost + price, Synthesis(crossover, fit, length, delay, shifts)
                break
    return chosen


def _norms(matrices: Complexes) -> Reals:
    return np.linalg.norm(matrices, axis=(1, 2))


def _by_cost(
    crossover: Crossover,
    length: int,
    delay: int,
    leads: Indices,
    shifts: Indices | None,
    sizes: tuple[int, int, int],
) -> list[tuple[float, list[Band]]]:
    short = short_band(crossover.short, delay, shifts) if crossover.short else None
    room, middle = length - int(np.ptp(leads)), delay - int(leads.max())
    if middle < 0 or (short and short.stop > room):
        return []
    found = multirate.candidates(crossover.grid, room, middle, short)
    return sorted(
        ((multirate.cost(each, *sizes), each) for each in found), key=lambda pair: pair[0]
    )
