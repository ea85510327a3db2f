"""Everything that a bank holds, checked for consistency when it is made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank.network import Stages
from rtfield.bank.rotatable import Rotatable
from rtfield.errors import InputError, limits


@dataclass(frozen=True)
class Side:
    """The inputs or the outputs of a bank: where each is patched, and where it stands."""

    channels: tuple[int, ...]
    positions: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        if len(set(self.channels)) != len(self.channels) or not all(
            _is_whole(channel, 1, limits.CHANNEL_NUMBER) for channel in self.channels
        ):
            raise InputError("its channel numbers are not distinct whole numbers from 1 up")
        if self.positions is not None and self.positions.shape != (len(self.channels), 3):
            raise InputError("its positions do not match its channels")
        if self.positions is not None and not np.isfinite(self.positions).all():
            raise InputError("its positions hold NaN or infinity")

    @classmethod
    def numbered(cls, count: int) -> "Side":
        return cls(tuple(range(1, count + 1)))


@dataclass(frozen=True)
class Contents:
    stages: Stages | Rotatable
    sample_rate: int
    delay: int
    inputs: Side
    outputs: Side
    recipe: dict[str, Any] | None = None
    summary: dict[str, Any] = field(default_factory=dict)  # what the designer measured

    def __post_init__(self) -> None:
        if not _is_whole(self.sample_rate, 1, limits.SAMPLE_RATE):
            raise InputError(
                f"its sample rate, {self.sample_rate!r}, is not a whole number of hertz "
                f"from 1 to {limits.SAMPLE_RATE}"
            )
        if not _is_whole(self.delay, 0, self.stages.length - 1):
            raise InputError(
                f"its delay, {self.delay!r}, is not a whole number of samples within its "
                f"{self.stages.length} taps"
            )
        if isinstance(self.stages, Rotatable) and not (
            0 <= self.delay - self.stages.decoder_delay < self.stages.encoder.length
        ):
            raise InputError("its delay is not that of its encoder and decoder together")
        counts = len(self.inputs.channels), len(self.outputs.channels)
        if counts != (self.stages.inputs, self.stages.outputs):
            raise InputError("its channel numbers do not match its filters")
        if not isinstance(self.recipe, dict | None) or not isinstance(self.summary, dict):
            raise InputError("its recipe or summary is not a mapping")


def _is_whole(value: object, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high
