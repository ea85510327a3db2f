"""Find the spatial aliasing frequency of arrays that have no formula for it."""

from dataclasses import replace

import numpy as np

from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.evaluation import Evaluation, corrected
from rtfield.designer.methods.base import Solution

_START_HZ = 25.0
_STEP = 2**0.4
_GOOD = 0.1  # -10 dB
_PATIENCE = 2  # steps; an open array is deaf at some single frequencies below its limit


def measure_aliasing(setup: ArraySetup, solution: Solution, sample_rate: int) -> float:
    """Where the error rises for good past -10 dB, or well past its least if that is higher."""
    if (room := solution.room) is not None:  # as it is on a typical day, and not as measured
        solution = replace(solution, room=replace(room, warmer_k=room.range_k / 3**0.5))

    def error(hertz: float) -> float:
        frequencies = np.array([hertz])
        return float(
            Evaluation(setup, solution, frequencies).error(corrected(setup, solution, frequencies))[
                0
            ]
        )

    hertz = limit = min(_START_HZ, sample_rate / 16)
    best, bar, misses = np.inf, np.inf, 0
    while misses < _PATIENCE:
        if hertz > sample_rate / 2:
            return sample_rate / 2 if not misses else limit
        found = error(hertz)
        best = min(best, found)
        bar = max(_GOOD, best + min(best, 0.25 * abs(1 - best)))
        limit, misses = (hertz, 0) if found <= bar else (limit, misses + 1)
        hertz *= _STEP
        if best > 0.9 and hertz * np.ptp(setup.microphones.positions) > 8 * setup.speed_of_sound:
            break  # nothing is reproduced, and the arrays are already many wavelengths across
    for step in (_STEP**0.5, _STEP**0.25, _STEP**0.125):
        if error(limit * step) <= bar:
            limit *= step
    return limit
