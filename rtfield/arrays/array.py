"""The Array type, and its form in plain values."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfield.acoustics.geometry import unit
from rtfield.acoustics.sensors import Capsules, Microphones, RigidSphere
from rtfield.arrays.models import Model

Reals = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Array:
    """Microphones or loudspeakers, in ascending order of channel. Make one with `load_array`.

    Attributes:
        positions: (n, 3), in metres.
        channels: n channel numbers, counted from 1.
        gain_db: (n,), the gain that a bank applies to each channel, as a correction.
        delay_ms: (n,), the delay that a bank applies to each channel, as a correction.
        inverted: (n,), True for a channel whose polarity a bank reverses, as a correction.
        enabled: (n,), False for a disabled channel.
        center: (3,), where the origin of the array's shape stands.
        offsets: (n, 3), the positions as seen from `center`.
        noise_variance: (n,), each microphone's noise power, relative to the others'.

    Example:
        >>> line = rtfield.load_array({"line": {"count": 3, "spacing": 0.5}, "disabled": 2})
        >>> line.positions[:, 0].tolist(), line.enabled.tolist()
        ([-0.5, 0.0, 0.5], [True, False, True])
    """

    offsets: Reals  # kept because positions - center + center is not exact
    center: Reals
    channels: tuple[int, ...]
    gain_db: Reals
    delay_ms: Reals
    inverted: NDArray[np.bool_]
    enabled: NDArray[np.bool_]
    noise_variance: Reals
    # As they were given, for `as_data`. All else goes through `sensors_of`.
    _patterns: Reals
    _facing: Reals
    _is_rigid: bool
    _model: Model | None = None  # stands in for those three
    positions: Reals = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", self.offsets + self.center)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def _sensors(self) -> Microphones:
        if self._model is not None:
            return self._model.sensors
        if self._is_rigid:
            radius = float(np.linalg.norm(self.offsets, axis=1).mean())
            return RigidSphere(self.center, radius, unit(self.offsets))
        return Capsules(self.positions, unit(self._facing), self._patterns)

    def __len__(self) -> int:
        return len(self.channels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Array) and as_data(self) == as_data(other)

    def __hash__(self) -> int:
        return hash(self.channels)

    def __repr__(self) -> str:
        return f"<Array of {len(self)}, on channels {self.channels[0]} to {self.channels[-1]}>"


def sensors_of(array: Array) -> Microphones:
    """How the elements, disabled ones included, answer a sound field."""
    return array._sensors


def signed_gains(array: Array) -> Reals:
    """The factor that each element's `gain_db` and polarity make."""
    return np.where(array.inverted, -1, 1) * 10 ** (array.gain_db / 20)


def moved_to(array: Array, positions: Reals) -> Array:
    """The same plain elements, standing elsewhere. Those that stay keep every digit."""
    offsets = np.where(positions == array.positions, array.offsets, positions - array.center)
    is_outward = np.array_equal(array._facing, array.offsets)
    return replace(array, offsets=offsets, _facing=offsets if is_outward else array._facing)


def array_of(offsets: ArrayLike, center: ArrayLike = (0, 0, 0)) -> Array:
    """Plain elements, on channels from 1 up."""
    points = np.array(offsets, np.float64)
    count = len(points)
    return Array(
        offsets=points,
        center=np.array(center, np.float64),
        channels=tuple(range(1, count + 1)),
        gain_db=np.zeros(count),
        delay_ms=np.zeros(count),
        inverted=np.zeros(count, bool),
        enabled=np.ones(count, bool),
        noise_variance=np.ones(count),
        _patterns=np.ones((count, 1)),
        _facing=np.zeros((count, 3)),
        _is_rigid=False,
    )


def as_data(array: Array) -> dict[str, Any]:
    """An inline array in JSON types that needs no file, and reads back as the identical array."""
    data: dict[str, Any] = {"positions": array.offsets.tolist()}
    for key in ("center", "gain_db", "delay_ms"):
        if getattr(array, key).any():
            data[key] = getattr(array, key).tolist()
    if array.channels[-1] != len(array):
        data["channels"] = list(array.channels)
    for key, is_listed in (("inverted", array.inverted), ("disabled", ~array.enabled)):
        if is_listed.any():
            data[key] = np.compress(is_listed, array.channels).tolist()
    if np.any(array.noise_variance != 1):
        data["noise_variance"] = array.noise_variance.tolist()
    if array._model is not None:
        return _as_listed(array, array._model, data)
    if array._is_rigid:
        data["baffle"] = "rigid"
    elif not sensors_of(array).is_omni:
        data["directivity"] = _one_or_each(array._patterns)
    if not np.array_equal(array._facing, array.offsets):
        is_inward = np.array_equal(array._facing, -array.offsets)
        data["facing"] = "inward" if is_inward else _one_or_each(array._facing)
    return data


def _as_listed(array: Array, model: Model, data: dict[str, Any]) -> dict[str, Any]:
    """A model's elements have an order of their own, which need not be the channels'."""
    data |= {"channels": list(array.channels), "noise_variance": array.noise_variance.tolist()}
    for key in data.keys() - {"center", "inverted", "disabled"}:
        data[key] = [data[key][place] for place in model.listed]
    if "ambisonics" in model.keys:
        del data["positions"]
    return model.keys | data


def _one_or_each(rows: Reals) -> Any:
    return (rows[0] if np.all(rows == rows[0]) else rows).tolist()
