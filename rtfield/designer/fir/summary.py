"""Judge finished taps beside the method's ideal, and warn where they fall short."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.measures import decibels, power
from rtfield.bank import Stages
from rtfield.designer.evaluation import Evaluation
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.options import FirOptions
from rtfield.errors import warn

_POOR_FIT_DB, _POOR_FIT_IN_ROOM_DB = -15.0, -8.0
_CAPPED_ERROR_DB, _CAP_LOSS_DB = -20.0, 6.0


@dataclass(frozen=True)
class Design:
    stages: Stages
    delay: int
    options: FirOptions  # with every choice filled in
    figures: dict[str, Any]


def summarise(
    stages: Stages,
    grid: Grid,
    options: FirOptions,
    delay: int,
    peak: float,
    evaluation: Evaluation,
    ideal: Complexes,
    method_error: Reals,
) -> Design:
    """At the grid's probes, `ideal` is under the cap and `method_error` is that without a cap."""
    actual, delay_ms = (
        stages.response(grid.probes / grid.size, delay),
        1000 * delay / grid.sample_rate,
    )
    deviation = decibels(evaluation.share(evaluation.field(actual - ideal)))
    # A room has single frequencies that no short delay can serve.
    is_poor = (
        np.median(deviation) > _POOR_FIT_IN_ROOM_DB
        if evaluation.is_in_room
        else deviation.max() > _POOR_FIT_DB
    )
    if is_poor:
        worst = grid.frequencies[grid.probes[deviation.argmax()]]
        warn(
            f"With {stages.length} taps and {delay_ms:.3g} ms of delay, the filters "
            f"alone cause an error of {deviation.max():.0f} dB at {worst:.0f} Hz.\n"
            "Raise fir.delay_ms and fir.taps, or narrow fir.band."
        )
    if "max_gain_db" not in options.model_fields_set:
        _warn_of_the_cap(grid, decibels(method_error), decibels(evaluation.error(ideal)))
    chosen = {
        "band": options.band or grid.band,
        "taps": stages.length,
        "delay_ms": round(delay_ms, 4),
    }
    figures = {
        "gain_db": decibels(peak**2),
        "taps_error_db": decibels(power(actual - ideal) / max(power(ideal), 1e-30)),
        "frequencies_hz": grid.frequencies[grid.probes],
        "method_error_db": decibels(method_error),
        "bank_error_db": decibels(evaluation.error(actual)),
        "deviation_db": deviation,
    }
    rounded = {key: np.round(np.asarray(x, float), 1).tolist() for key, x in figures.items()}
    return Design(stages, delay, options.model_copy(update=chosen), rounded)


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
