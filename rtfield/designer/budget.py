"""Refuse a design that a slip has made absurd, before the work starts."""

import numpy as np

from rtfield.acoustics.geometry import neighbour_distances
from rtfield.arrays import Array, sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.errors import SettingError, limits, warn

_WIDE_MICROPHONES = 15.0  # metres
_LOWEST_ALIASING_HZ = 80.0  # of such an array, under which it is refused and not only questioned
_OPERATIONS_PER_SECOND = 1e10
_COPIES = 3  # of the matrices, as the FIR stage holds them


def check_scale(setup: ArraySetup, has_band: bool, place: str) -> None:
    """Ask about an array of microphones that is tens of metres wide. A stated band is an answer."""
    microphones = setup.microphones
    if (width := _width(microphones)) < _WIDE_MICROPHONES:
        return
    problem = f"the microphones are {width:.3g} m across."
    spacing = float(np.median(neighbour_distances(microphones.positions, 1)))
    is_useless = 2 * spacing * _LOWEST_ALIASING_HZ > setup.speed_of_sound
    if not has_band and (is_useless or hasattr(sensors_of(microphones), "radius")):
        raise SettingError(
            "microphones", problem, f"{_likely_unit(width)} If metres are meant, state fir.band."
        )
    warn(f"{place}: {problem}\n{_likely_unit(width)}")


def check_cost(setup: ArraySetup, frequencies: int, taps: int) -> None:
    """Estimate the time and memory of solving at so many frequencies, for filters so long."""
    inputs, outputs = len(setup.microphones), len(setup.outputs)
    seconds = 4 * frequencies * (inputs**3 + outputs**3) / _OPERATIONS_PER_SECOND
    memory = _COPIES * inputs * outputs * max(8 * frequencies, 4 * taps)
    if seconds > limits.DESIGN_SECONDS or memory > limits.DESIGN_BYTES:
        width = max(_width(setup.microphones), _width(setup.outputs))
        raise SettingError(
            "fir",
            f"{inputs} microphones to {outputs} outputs would take about {seconds / 60:,.0f} "
            f"minutes and {memory / 2**30:,.0f} GiB to design. The limits are "
            f"{limits.DESIGN_SECONDS // 60} minutes and {limits.DESIGN_BYTES >> 30} GiB.",
            f"The arrays are {width:.3g} m across. {_likely_unit(width)}"
            if width > 100
            else "Check the counts, set fewer fir.taps, or narrow fir.band.",
        )


def _width(array: Array) -> float:
    return float(np.ptp(array.positions, axis=0).max())


def _likely_unit(width: float) -> str:
    return (
        f"Lengths are in metres: if you meant millimetres, that is {width / 1000:.3g} m, and if "
        f"centimetres, {width / 100:.3g} m."
    )
