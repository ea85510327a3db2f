"""Run a recipe."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Complexes, Reals
from rtfield.arrays import as_data
from rtfield.bank import Contents, Factors, FilterBank, Side, assemble, contents_of
from rtfield.blas import one_blas_thread
from rtfield.designer.aliasing import measure_aliasing
from rtfield.designer.budget import check_cost, check_scale
from rtfield.designer.disabled_elements import without_disabled
from rtfield.designer.evaluation import corrected
from rtfield.designer.fir.options import FirOptions
from rtfield.designer.fir.realise import realise
from rtfield.designer.fir.summary import Design
from rtfield.designer.methods import Job, Solution
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.outputs.binaural import HeadphoneFilters, headphone_filters
from rtfield.designer.outputs.buses import Buses, choose_buses
from rtfield.designer.outputs.kinds import outputs_as_data
from rtfield.designer.outputs.subwoofers import with_room_for_bass, with_subwoofers
from rtfield.designer.parallel import Progress, in_pieces, silent, stage
from rtfield.designer.recipe import Recipe, RecipeSource, read_recipe
from rtfield.designer.room.realise import realise_in_room
from rtfield.designer.room.responses import read_responses
from rtfield.errors import InputError, SettingError, limits, warn

_POOR_DB = -4.0
_FEWEST_FREQUENCIES = 100  # of any design


def design(recipe: RecipeSource, *, recording: str | os.PathLike[str] | None = None) -> FilterBank:
    """Design a bank of FIR filters from a recipe.

    Args:
        recipe: a shipped recipe's name, the path of a YAML recipe, or a dict of its keys. It gives
            `sample_rate`, `microphones`, the outputs and a `method`, and may set `fir`.
        recording: the path of an audio file from the microphones, for a method that learns.

    Returns:
        The bank, with an input for each microphone. Its `recipe` has every choice filled in.

    Raises:
        InputError: the recipe, or a file that it names, cannot be used.

    Example:
        >>> recipe = {"sample_rate": 16000, "microphones": "tetrahedral", "method": "kernel"}
        >>> rtfield.design(recipe | {"ambisonics": {"order": 1}}).shape[:2]
        (4, 4)
    """
    return design_recipe(read_recipe(recipe), None if recording is None else Path(recording))


def ideal_response(
    recipe: RecipeSource,
    frequencies: ArrayLike,
    *,
    recording: str | os.PathLike[str] | None = None,
) -> Complexes:
    """The transfer functions that a recipe's method asks for, before any taps are fitted.

    They hold the arrays' `gain_db` and `delay_ms`. They have no modelling delay, no cap on the
    gain and no crossover, so above the spatial aliasing frequency they are not what a bank plays.

    Args:
        recipe: as for `design`.
        frequencies: in hertz, above 0, (frequency,).
        recording: as for `design`.

    Returns:
        Complex (frequency, output, input), with the sign of numpy's FFT: a delay is exp(-iωτ).

    Raises:
        InputError: the recipe or the frequencies cannot be used.

    Example:
        >>> rtfield.ideal_response("rings-hoa25d", [250, 500]).shape
        (2, 21, 83)
    """
    hertz, read = _checked_frequencies(frequencies), read_recipe(recipe)
    with read.document.locating(), one_blas_thread():
        solution = solve_recipe(read, None if recording is None else Path(recording), silent)
        result = np.empty((len(hertz), len(read.setup.outputs), len(read.microphones)), complex)

        def work(piece: slice) -> None:
            result[piece] = corrected(read.setup, solution, hertz[piece])

        in_pieces(work, len(hertz), result[0].size)
        ears = ears_for(read, solution)
    return result if ears is None else ears.response(hertz / read.sample_rate) @ result


def _checked_frequencies(frequencies: ArrayLike) -> Reals:
    with suppress(TypeError, ValueError):
        hertz = np.atleast_1d(np.asarray(frequencies).astype(float, casting="same_kind"))
        if hertz.ndim == 1 and hertz.size and np.all((hertz > 0) & (hertz <= limits.SAMPLE_RATE)):
            return hertz
    raise InputError(
        f"frequencies must be a list of hertz, above 0 and up to {limits.SAMPLE_RATE}.\n"
        "Leave out 0 Hz, where most methods have only a limit."
    )


def design_recipe(
    recipe: Recipe, recording: Path | None = None, progress: Progress = silent
) -> FilterBank:
    if recipe.rotation.live:
        from rtfield.designer.rotation.chain import design_rotatable  # which builds on this

        return design_rotatable(recipe, recording, progress)
    solved = 0.05 if recording is None else 0.5
    # The designer's matrices are small and many. It shares them among the cores itself.
    with recipe.document.locating(), one_blas_thread():
        solution = solve_recipe(recipe, recording, stage(progress, 0, solved))
        ears = ears_for(recipe, solution)
        bank = finish(recipe, solution, stage(progress, solved, 1))
    if (least := min(contents_of(bank).summary["method_error_db"])) > _POOR_DB:
        warn(
            f"{recipe.document.place('method')}: on these arrays, this method's error is "
            f"{least:.0f} dB at best.\nLower the band, bring the outputs or the region nearer to "
            "the microphones, or use method 'kernel' with a prior."
        )
    return on_headphones(bank, ears)


def finish(recipe: Recipe, solution: Solution, progress: Progress) -> FilterBank:
    """From a method's solution to a bank."""
    setup, rate = recipe.setup, recipe.sample_rate
    options = with_room_for_bass(recipe.fir, solution, setup)
    if buses := choose_buses(setup, solution, options, rate):
        return _through_buses(recipe, buses, options, progress)
    solution = with_aliasing(recipe, solution)
    if solution.room is not None:
        return bank_of(recipe, solution, realise_in_room(setup, solution, options, rate, progress))
    return bank_of(recipe, solution, realise(setup, solution, options, rate, progress).design)


def _through_buses(
    recipe: Recipe, buses: Buses, options: FirOptions, progress: Progress
) -> FilterBank:
    if options.taps is not None:  # the delay lines are part of the length
        options = options.model_copy(update={"taps": options.taps - int(buses.delays.max())})
    fir = realise(buses.setup, buses.solution, options, recipe.sample_rate, progress).design
    stages = buses.mixed_out(fir.stages)
    options = fir.options.model_copy(update={"taps": stages.length})
    return bank_of(recipe, buses.solution, replace(fir, stages=stages, options=options))


def ears_for(recipe: Recipe, solution: Solution) -> HeadphoneFilters | None:
    if (options := recipe.headphones) is None:
        return None
    center = recipe.microphones.center if solution.region is None else solution.region.center
    return headphone_filters(options, recipe.document, recipe.setup, center, recipe.sample_rate)


def on_headphones(bank: FilterBank, ears: HeadphoneFilters | None) -> FilterBank:
    if ears is None:
        return bank
    folded = replace(
        contents_of(bank),
        stages=Factors.dense(ears.fold(bank.taps)),
        delay=bank.delay + ears.delay,
        outputs=Side.numbered(2),
        recipe={
            **(bank.recipe or {}),
            "headphones": ears.options.model_dump(mode="json", exclude_none=True),
        },
    )
    return assemble(folded)


def job_for(recipe: Recipe, recording: Path | None = None, progress: Progress = silent) -> Job:
    check_scale(recipe.setup, recipe.fir.band is not None, recipe.document.place("microphones"))
    check_cost(recipe.setup, _FEWEST_FREQUENCIES, recipe.fir.taps or 0)
    responses = None
    if paths := recipe.responses:
        is_own = not recipe.measured_at and not isinstance(recipe.method, Kernel)
        arrays = [recipe.microphones] * len(paths) if is_own else recipe.measured_at
        responses = read_responses(
            paths, arrays, recipe.microphones, recipe.setup, recipe.sample_rate
        )
    return Job(
        recipe.setup.mains, recipe.sample_rate, recipe.fir.band, recording, progress, responses
    )


def with_aliasing(recipe: Recipe, solution: Solution) -> Solution:
    if solution.aliasing_hz is not None:
        return solution
    return replace(
        solution, aliasing_hz=measure_aliasing(recipe.setup, solution, recipe.sample_rate)
    )


def bank_of(recipe: Recipe, solution: Solution, fir: Design) -> FilterBank:
    setup, rate = recipe.setup, recipe.sample_rate
    method = solution.method.model_dump(mode="json", exclude_none=True)
    resolved = {
        "sample_rate": recipe.sample_rate,
        "speed_of_sound": recipe.speed_of_sound,
        "microphones": as_data(recipe.microphones),
        **recipe.rotation.as_keys(),
        **outputs_as_data(setup),
        "method": {"name": recipe.method_name, **method},
        "fir": fir.options.model_dump(mode="json"),
    }
    if setup.ears and recipe.headphones:
        resolved["headphones"] = recipe.headphones.model_dump(mode="json", exclude_none=True)
    summary = {
        "chosen": [key for key, value in recipe.fir if value is None],
        "aliasing_hz": round(solution.aliasing_hz or 0),
        **fir.figures,
        **solution.figures,
    }
    inputs, outputs = (
        Side(side.channels, side.positions) for side in (recipe.microphones, setup.outputs)
    )
    contents = Contents(fir.stages, rate, fir.delay, inputs, outputs, resolved, summary)
    return assemble(contents)


def solve_recipe(recipe: Recipe, recording: Path | None, progress: Progress) -> Solution:
    method = recipe.method
    if method.learns and recording is None:
        raise SettingError(
            "method",
            "this method learns from a recording, and none was given.",
            "Run `rtfield design` with --recording (recording= in Python), or play with --adapt.",
        )
    if recording is not None and not method.learns:
        raise SettingError(
            "method",
            f"a recording was given ({recording}), but this method learns nothing from it.",
            "Use method 'sparse' with no sources, or 'kernel' with prior: learn. Or leave the "
            "recording out.",
        )
    solution = method.solve(job := job_for(recipe, recording, progress))
    solution = without_disabled(solution, job.setup) if method.needs_whole_arrays else solution
    return with_subwoofers(solution, recipe.setup)
