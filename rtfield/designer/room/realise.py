"""From a method's problem in a measured room to a bank."""

import math
from dataclasses import replace

import numpy as np

from rtfield.acoustics.measures import decibels
from rtfield.bank import Branch, Factors, Network, Samples, Stages
from rtfield.bank.sums import joined
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.budget import check_cost
from rtfield.designer.evaluation import Evaluation, corrected
from rtfield.designer.fir import gain
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.options import LONGEST, FirOptions
from rtfield.designer.fir.sampling import sample
from rtfield.designer.fir.settings import choose_grid
from rtfield.designer.fir.summary import Design, summarise
from rtfield.designer.high_band.magls import design_short_filters
from rtfield.designer.high_band.nearest import NearestMicrophones, serves_better
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, stage
from rtfield.designer.room.alignment import Alignment, align
from rtfield.designer.room.compensation import Compensation

_LIVE_SECONDS, _LEAST_AHEAD = 0.02, 0.012  # the second is beyond the farthest direct sound
_DURATIONS, _TAIL_SECONDS = 1.3, (0.04, 1.0)  # of the responses, that the filters last
_WORTH_WAITING_DB, _ENOUGH_DB = 1.5, -35.0
_WALL_SECONDS = 0.01


def realise_in_room(
    setup: ArraySetup, solution: Solution, options: FirOptions, sample_rate: int, progress: Progress
) -> Design:
    assert solution.room is not None
    responses = solution.room.responses
    grid, alignment = choose_grid(setup, solution, options, sample_rate), align(responses, setup)
    grid = replace(grid, is_directional=True)
    hertz = grid.frequencies[grid.probes]
    evaluation, ideal = Evaluation(setup, solution, hertz), corrected(setup, solution, hertz)
    method_error = evaluation.error(ideal)
    gain.limit(ideal, gain.HEADROOM * 10 ** (options.max_gain_db / 20))

    delays = _delays(setup, solution, alignment, options, sample_rate)
    tail = sample_rate * float(np.clip(_DURATIONS * responses.duration, *_TAIL_SECONDS))
    for index, delay in enumerate(delays):
        length = options.taps or min(64 * math.ceil((delay + tail) / 64), LONGEST)
        check_cost(setup, math.ceil(3 * length * grid.skirt_top / sample_rate), length)
        part = stage(progress, 1 - 0.3**index, 1 - 0.3 ** (index + 1) * (delay != delays[-1]))
        stages, peak = _stages(setup, solution, alignment, grid, options, length, delay, part)
        errors = evaluation.error(stages.response(hertz / sample_rate, delay))
        floor = 10 ** (_ENOUGH_DB / 10)
        missing = float(
            np.mean(decibels(errors + floor) - decibels(evaluation.error(ideal) + floor))
        )
        if missing < _WORTH_WAITING_DB:
            break
    progress(1)
    design = summarise(stages, grid, options, delay, peak, evaluation, ideal, method_error)
    gained = np.mean(
        np.subtract(design.figures["bank_error_db"], decibels(evaluation.error(ideal)))
    )
    design.figures["more_delay_db"] = round(max(float(gained), 0), 1)
    design.figures["high_band"] = "nearest" if serves_better(setup) else "directional"
    return design


def _delays(
    setup: ArraySetup, solution: Solution, alignment: Alignment, options: FirOptions, rate: int
) -> list[int]:
    """To try in turn."""
    assert solution.room is not None
    if options.delay_ms is not None:
        return [round(options.delay_ms * rate / 1000)]
    outputs, center = setup.outputs, setup.microphones.positions.mean(axis=0)
    travel = np.linalg.norm(outputs.positions - center, axis=1) / setup.speed_of_sound
    arrivals = (travel - outputs.delay_ms / 1000)[outputs.enabled] + alignment.late
    last = float(arrivals[alignment.is_alive].max())
    seconds = [max(_LIVE_SECONDS, last + _LEAST_AHEAD)]
    if not solution.room.is_for_live:
        seconds += [last + 0.06, last + max(0.15, 2 * solution.room.responses.duration)]
    longest = LONGEST // 2 - 1 if options.taps is None else 3 * options.taps // 4
    return sorted({min(round(each * rate), longest) for each in seconds})


def _stages(
    setup: ArraySetup,
    solution: Solution,
    alignment: Alignment,
    grid: Grid,
    options: FirOptions,
    length: int,
    delay: int,
    progress: Progress,
) -> tuple[Stages, float]:
    """And their gain."""
    assert solution.room is not None
    cap = 10 ** (options.max_gain_db / 20)
    plays, hears, working = setup.outputs.enabled, setup.microphones.enabled, gain.HEADROOM * cap
    high = np.zeros((plays.sum(), hears.sum(), 1), np.float32)
    if options.above_band == "keep" and grid.band_bins.stop < grid.size // 2:
        high = _high_band(setup, solution, alignment, grid, working, length, delay)
    progress(0.1)
    compensation = Compensation(
        setup,
        solution.room,
        alignment,
        grid,
        high,
        length,
        delay,
        working,
        stage(progress, 0.1, 0.9),
    )

    def wired(factors: Factors) -> Factors:
        return Factors(factors.filters, np.argwhere(plays[:, None] & hears), len(hears), len(plays))

    def fitted(lower_cap: float) -> Stages:
        low, short = compensation.branch(lower_cap), Branch(wired(Factors.dense(high)))
        low = replace(low, factors=wired(low.factors))
        if low.decimation == 1:
            return joined(low.at_full_rate(length), short.at_full_rate(length))
        return Network((short, low) if high.any() else (low,), length)

    return gain.capped(fitted(working), cap, working, fitted)[:2]


def _high_band(
    setup: ArraySetup,
    solution: Solution,
    alignment: Alignment,
    grid: Grid,
    cap: float,
    length: int,
    delay: int,
) -> Samples:
    """The free-field design's, for loudspeakers that are aligned and equalised."""
    assert solution.free_field is not None
    free, top, rate = solution.free_field, grid.band[1], grid.sample_rate
    aligned, plays = alignment.corrected(setup, top, rate).for_treble, setup.outputs.enabled
    equalisers = alignment.equalisers(top, rate)
    used = np.abs(np.fft.rfft(equalisers[aligned.outputs.enabled[plays]], 8 * equalisers.shape[1]))
    before_equalisers = cap / max(float(used.max()), 1)
    if serves_better(setup):
        grid = replace(grid, is_directional=False)
        matrices = sample(aligned, free, grid) * grid.falling
        fit = Fit(grid, min(delay + round(_WALL_SECONDS * rate), length))
        taps = (
            NearestMicrophones(aligned, free, grid)
            .target(matrices, before_equalisers)
            .fitted(fit, delay)
            .expand()
        )
    else:
        taps = design_short_filters(aligned, free, grid, before_equalisers, length, delay).placed(
            delay
        )
    taps = taps[np.ix_(plays, setup.microphones.enabled)]
    result = np.zeros((*taps.shape[:2], taps.shape[2] + equalisers.shape[1] - 1), np.float32)
    for lag, gains in enumerate(equalisers.T):
        result[..., lag : lag + taps.shape[2]] += gains[:, None, None] * taps
    # Were this over the cap, the whole bank would be turned down for it, and the band be wrong.
    result = np.ascontiguousarray(result[..., :length])
    return result / np.float32(max(gain.peak(Factors.dense(result.copy())) / cap, 1))
