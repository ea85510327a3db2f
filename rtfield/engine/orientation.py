"""An orientation as one 64-bit word, so that one store hands it to the audio thread whole."""

import math
from typing import Any

from rtfield.errors import InputError

ANGLE_BITS = 21  # steps of 0.0002 degrees


def packed(yaw_deg: float, pitch_deg: float, roll_deg: float) -> int:
    """Yaw in the lowest bits. At rest it is 0."""
    word = 0
    for name, degrees in (("roll_deg", roll_deg), ("pitch_deg", pitch_deg), ("yaw_deg", yaw_deg)):
        steps = round(_checked(name, degrees) % 360 / 360 * (1 << ANGLE_BITS))
        word = word << ANGLE_BITS | steps % (1 << ANGLE_BITS)
    return word


def _checked(name: str, degrees: Any) -> float:
    try:
        if math.isfinite(degrees):
            return float(degrees)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{name} is {degrees!r}.\nGive a finite number of degrees.")
