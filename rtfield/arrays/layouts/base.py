"""What the readers of layouts are given, and what they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rtfield.errors import InputError, warn


@dataclass(frozen=True)
class Hints:
    """What a recipe says beside `file`, to settle what the file leaves open."""

    radius: float | list[float] | None = None
    unit: str | None = None
    columns: list[str] | None = None
    part: str | None = None
    variable: str | None = None
    role: str = ""  # the key that names the file, such as "microphones"
    has_crossover: bool = False  # the recipe, so that it plays the layout's subwoofers


@dataclass(frozen=True)
class Layout:
    positions: Sequence[Any]
    keys: dict[str, Any] = field(default_factory=dict)  # more of an array's
    has_no_radius: bool = False
    reading: dict[str, str] = field(default_factory=dict)  # how, for `rtfield info`


def patching(channels: list[int], gains: list[float], place: str) -> dict[str, Any]:
    """Keys from channel numbers and linear gains. 0 disables, and a negative one inverts."""
    if len(set(channels)) < len(channels):
        twice = next(
            n for index, n in enumerate(sorted(channels)[1:]) if n == sorted(channels)[index]
        )
        raise InputError(f"{place}: channel {twice} is used twice.\nGive each element its own.")
    return {
        "channels": channels,
        "gain_db": [20 * math.log10(abs(gain) or 1) for gain in gains],
        "inverted": [channel for channel, gain in zip(channels, gains, strict=True) if gain < 0],
        "disabled": [channel for channel, gain in zip(channels, gains, strict=True) if not gain],
    }


def is_wanted(is_subwoofer: bool, hints: Hints, place: str, channel: int) -> bool:
    """A layout gives its subwoofers to the recipe's key of that name, and else the rest."""
    is_asked_for = hints.role == "subwoofers"
    if is_subwoofer and not (is_asked_for or hints.has_crossover):
        warn(
            f"{place}: the subwoofer on channel {channel} is left out, and silent.\n"
            "To use it, add subwoofers: {crossover_hz: 80} to the recipe."
        )
    return is_subwoofer == is_asked_for


def elevation(degrees: float, place: str) -> float:
    """Programs round a pole to a little past 90°."""
    if abs(degrees) > 90.001:
        raise InputError(f"{place}: an elevation cannot be {degrees:g}.\nGive -90 to 90 degrees.")
    return min(max(degrees, -90), 90)
