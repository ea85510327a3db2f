"""From a method's transfer functions to taps."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rtfield.acoustics import Complexes
from rtfield.acoustics.measures import decibels
from rtfield.bank import Factors, Stages
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.evaluation import Evaluation
from rtfield.designer.fir import gain, timing
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.options import FirOptions
from rtfield.designer.fir.sampling import lead_seconds, sample
from rtfield.designer.fir.settings import choose_grid
from rtfield.designer.fir.splitting import split
from rtfield.designer.fir.summary import Design, summarise
from rtfield.designer.fir.synthesis import Crossover, Synthesis
from rtfield.designer.high_band.magls import design_short_filters
from rtfield.designer.high_band.nearest import NearestMicrophones, serves_better
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, stage


@dataclass(frozen=True)
class Realisation:
    """A design, and what it takes to fit other transfer functions in the same way."""

    design: Design
    synthesis: Synthesis
    nearest: Factors | None
    working_cap: float


def realise(
    setup: ArraySetup, solution: Solution, options: FirOptions, sample_rate: int, progress: Progress
) -> Realisation:
    grid = choose_grid(setup, solution, options, sample_rate)
    is_full_band = options.above_band == "keep" and grid.band_bins.stop < grid.size // 2
    grid = replace(grid, is_directional=is_full_band and not serves_better(setup))
    matrices = sample(setup, solution, grid, stage(progress, 0, 0.4))
    evaluations = [Evaluation(setup, solution, grid.frequencies[grid.probes])]
    if solution.sources is not None:  # the filters must serve other sources too
        evaluations.append(
            Evaluation(setup, solution, grid.frequencies[grid.probes], solution.directions)
        )
    method_error = evaluations[0].error(matrices[grid.probes])

    cap = 10 ** (options.max_gain_db / 20)
    working_cap = gain.HEADROOM * cap
    delay = None if options.delay_ms is None else round(options.delay_ms * sample_rate / 1000)
    short, nearest = None, None
    if grid.is_directional:
        short = design_short_filters(
            setup.for_treble,
            solution,
            grid,
            working_cap,
            options.taps,
            delay,
            stage(progress, 0.4, 0.7),
        )
    elif is_full_band:
        nearest = NearestMicrophones(setup.for_treble, solution, grid)
    crossover = Crossover(setup, grid, short)
    synthesis = _choose(crossover, nearest, matrices, evaluations, working_cap, options.taps, delay)
    length, delay = synthesis.length, synthesis.delay
    progress(0.85)

    nearest_taps = None

    def fitted(lower_cap: float) -> Stages:
        nonlocal nearest_taps
        gain.limit(matrices, lower_cap)
        if nearest:
            high = nearest.target(matrices * grid.falling, lower_cap)
            # As a branch of their own, these filters cost what their length does.
            reach = length if isinstance(synthesis.fit, Fit) else nearest.reach
            start, stop = max(delay - reach, 0), min(delay + reach, length)
            taps = high.fitted(Fit(grid, stop - start), delay - start)
            nearest_taps = replace(taps, filters=np.pad(taps.filters, [(0, 0), (start, 0)]))
        return synthesis.stages(matrices, nearest_taps)

    stages, peak, working_cap = gain.capped(fitted(working_cap), cap, working_cap, fitted)

    ideal = matrices[grid.probes]
    design = summarise(stages, grid, options, delay, peak, evaluations[0], ideal, method_error)
    design.figures["high_band"] = "directional" if short else "nearest" if nearest else None
    progress(1)
    return Realisation(design, synthesis, nearest_taps, working_cap)


def _choose(
    crossover: Crossover,
    nearest: NearestMicrophones | None,
    matrices: Complexes,
    evaluations: list[Evaluation],
    cap: float,
    stated_length: int | None,
    stated_delay: int | None,
) -> Synthesis:
    """The least delay and length that keep the accuracy, and then the cheapest way to run them."""
    grid, short, setup = crossover.grid, crossover.short, crossover.setup
    matrices = matrices.copy()
    gain.limit(matrices, cap)
    targets = [crossover.remainder(matrices)]
    wanted = targets[0].wiring.matrices(targets[0].spectra[grid.probes])
    if nearest:
        targets.append(nearest.target(matrices * grid.falling, cap))
    allowances = [timing.allowance(each.error(matrices[grid.probes])) for each in evaluations]
    fit = cache(lambda length: Fit(grid, length))

    def excess(error: Complexes) -> float:
        shares = [each.share(each.field(error)) for each in evaluations]
        return float(np.max(decibels(shares) - allowances))

    length, delay = timing.choose(
        lambda length, delay: excess(
            sum(t.at_probes(fit(length), delay) for t in targets) - wanted
        ),
        stated_length,
        stated_delay,
        longest=grid.size // 2,
        earliest=short.earliest
        if short
        else math.ceil(nearest.lead * grid.sample_rate) + 8
        if nearest
        else 0,
        overhang=short.overhang if short else 0,
        shortest=2 * short.taps.shape[2] if short else 0,
    )
    leads = np.rint(lead_seconds(setup) * grid.sample_rate).astype(np.int64)
    return split(
        Synthesis(crossover, fit(length), length, delay),
        lambda shifts: targets[0] if shifts is None else crossover.remainder(matrices, shifts),
        excess,
        np.maximum(np.linalg.norm(matrices[grid.probes], axis=(1, 2)), 1e-30),
        short.leads if short else leads * (nearest is None),
        stated_length is None,
        stated_delay is None,
    )
