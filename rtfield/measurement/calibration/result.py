"""What a calibration gives, and the words that both kinds share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.acoustics import Mask
from rtfield.arrays import Array
from rtfield.bank.channels import format_channels


@dataclass(frozen=True)
class Calibration:
    array: Array  # with the corrections
    findings: list[str]  # faults, a sentence or two for each
    undetermined: list[str]  # what was left as it was, and why


def spread(values: NDArray[Any], where: Mask) -> NDArray[Any]:
    """The values of some elements, with zeros for the others."""
    result = np.zeros(len(where), values.dtype)
    result[where] = values
    return result


def channels_of(array: Array, which: Mask) -> list[int]:
    return np.compress(which, array.channels).tolist()


def named(noun: str, array: Array, which: Mask) -> str:
    """Such as "microphone 3" or "microphones 3-5,9"."""
    return f"{noun}{'s' * (int(which.sum()) != 1)} {format_channels(channels_of(array, which))}"
