"""From a method's matrices to taps."""

import math
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.measures import decibels, power
from rtfield.bank import Factors
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.evaluation import Evaluation, corrected
from rtfield.designer.fir import gain, timing
from rtfield.designer.fir.bypass import Bypass
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.options import FirOptions
from rtfield.designer.fir.settings import choose_grid
from rtfield.designer.fir.structure import factorise, joined
from rtfield.designer.fir.target import Target, as_matrices
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, in_pieces, silent, stage
from rtfield.errors import warn

_POOR_FIT_DB = -15.0
_CAPPED_ERROR_DB, _CAP_LOSS_DB = -20.0, 6.0


@dataclass(frozen=True)
class Realisation:
    factors: Factors
    delay: int
    options: FirOptions  # with every choice filled in
    figures: dict[str, Any]
    # What it takes to fit other matrices in the same way.
    grid: Grid
    bypass: Factors | None
    working_cap: float


def realise(
    setup: ArraySetup, solution: Solution, options: FirOptions, sample_rate: int, progress: Progress
) -> Realisation:
    grid = choose_grid(setup, solution, options, sample_rate)
    matrices = sample(setup, solution, grid, stage(progress, 0, 0.6))
    evaluation = Evaluation(setup, solution, grid.frequencies[grid.probes])
    method_error = evaluation.error(matrices[grid.probes])

    is_full_band = options.above_band == "keep" and grid.band_bins.stop < grid.size // 2
    bypass = Bypass(setup, solution, grid) if is_full_band else None
    matrices *= grid.falling

    def targets_under(cap: float) -> list[Target]:
        gain.limit(matrices, cap)
        return [factorise(matrices, setup), *([bypass.target(matrices, cap)] if bypass else [])]

    cap = 10 ** (options.max_gain_db / 20)
    working_cap = gain.HEADROOM * cap
    targets = targets_under(working_cap)
    ideal = matrices[grid.probes]
    fit = cache(lambda length: Fit(grid, length))
    evaluations = [evaluation]
    if solution.sources is not None:  # the filters must serve other sources too
        evaluations.append(
            Evaluation(setup, solution, grid.frequencies[grid.probes], solution.directions)
        )
    allowances = [timing.allowance(each.error(ideal)) for each in evaluations]

    def excess(length: int, delay: int) -> float:
        actual = sum(target.at_probes(fit(length), delay) for target in targets)
        shares = [each.share(each.field(actual - ideal)) for each in evaluations]
        return float(np.max(decibels(shares) - allowances))

    progress(0.7)
    length, delay = timing.choose(
        excess,
        options.taps,
        None if options.delay_ms is None else round(options.delay_ms * sample_rate / 1000),
        longest=grid.size // 2,
        earliest=math.ceil(bypass.lead * sample_rate) + 8 if bypass else 0,
    )
    progress(0.8)

    parts = [target.fitted(fit(length), delay) for target in targets]

    def refit(lower_cap: float) -> Factors:
        parts[:] = [target.fitted(fit(length), delay) for target in targets_under(lower_cap)]
        return reduce(joined, parts)

    factors, peak, working_cap = gain.capped(reduce(joined, parts), cap, working_cap, refit)

    actual = _at_probes(factors, delay, grid)
    ideal = matrices[grid.probes]
    deviation = decibels(evaluation.share(evaluation.field(actual - ideal)))
    if deviation.max() > _POOR_FIT_DB:
        worst = grid.frequencies[grid.probes[deviation.argmax()]]
        warn(
            f"With {length} taps and {1000 * delay / sample_rate:.3g} ms of delay, the filters "
            f"alone cause an error of {deviation.max():.0f} dB at {worst:.0f} Hz.\n"
            "Raise fir.delay_ms and fir.taps, or narrow fir.band."
        )
    if "max_gain_db" not in options.model_fields_set:
        _warn_of_the_cap(grid, decibels(method_error), decibels(evaluation.error(ideal)))
    progress(1)
    delay_ms = round(1000 * delay / sample_rate, 4)
    return Realisation(
        factors,
        delay,
        options.model_copy(update={"band": grid.band, "taps": length, "delay_ms": delay_ms}),
        {
            "gain_db": _rounded(decibels(peak**2)),
            "taps_error_db": _rounded(decibels(power(actual - ideal) / max(power(ideal), 1e-30))),
            "frequencies_hz": _rounded(grid.frequencies[grid.probes]),
            "method_error_db": _rounded(decibels(method_error)),
            "bank_error_db": _rounded(decibels(evaluation.error(actual))),
            "deviation_db": _rounded(deviation),
        },
        grid,
        parts[1] if bypass else None,
        working_cap,
    )


def _warn_of_the_cap(grid: Grid, free_db: Reals, capped_db: Reals) -> None:
    """Distant loudspeakers need more gain than the default cap allows, over most of the band."""
    loss = np.where(capped_db > _CAPPED_ERROR_DB, capped_db - free_db, 0)
    worst = loss.argmax()
    if min(np.median(capped_db - free_db), loss[worst]) > _CAP_LOSS_DB:
        warn(
            f"The cap on the gain raises the error at {grid.frequencies[grid.probes[worst]]:.0f} "
            f"Hz from {free_db[worst]:.0f} to {capped_db[worst]:.0f} dB.\n"
            "Raise fir.max_gain_db, or state it as it is to accept that."
        )


def sample(
    setup: ArraySetup, solution: Solution, grid: Grid, progress: Progress = silent
) -> Complexes:
    """The method's matrices on the grid, with each element's correction."""
    frequencies = grid.frequencies[: grid.method_bins].copy()
    frequencies[0] = frequencies[1] / 4  # most formulas have only a limit at 0 Hz
    matrices = np.empty(
        (len(frequencies), len(setup.outputs), len(setup.microphones)), np.complex64
    )

    def work(piece: slice) -> None:
        matrices[piece] = corrected(setup, solution, frequencies[piece])

    in_pieces(work, len(matrices), matrices[0].size, progress)
    return matrices


def _at_probes(factors: Factors, delay: int, grid: Grid) -> Complexes:
    """The response of the real taps, less their delay."""
    angles = 2 * np.pi * np.outer(grid.probes, np.arange(factors.length) - delay) / grid.size
    cosine, sine = (
        part(angles).astype(np.float32) @ factors.filters.T for part in (np.cos, np.sin)
    )
    return as_matrices(factors, cosine - 1j * sine)


def _rounded(values: Any) -> Any:
    return np.round(np.asarray(values, float), 1).tolist()
