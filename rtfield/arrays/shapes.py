"""The shapes of arrays. Each gives (n, 3) positions about its own origin, in listed order."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rtfield.acoustics.geometry import sphere_directions
from rtfield.arrays.array import Reals
from rtfield.errors import SettingError, limits
from rtfield.formats.config.schema import Section, Vector

REACH = 100_000  # metres from the origin: past any venue, and far from overflow


def _within_reach(point: Vector) -> Vector:
    if max(map(abs, point)) > REACH:
        raise SettingError("", f"is more than {REACH} m from the origin.", "Give it in metres.")
    return point


Point = Annotated[Vector, AfterValidator(_within_reach)]
Length = Annotated[float, Field(gt=0, le=REACH)]
Elements = Annotated[int, Field(ge=1, le=limits.CHANNELS)]


class Line(Section):
    """Along x, ascending and centred."""

    count: Elements
    spacing: Length

    def points(self) -> Reals:
        return np.outer(np.arange(self.count) - (self.count - 1) / 2, (self.spacing, 0, 0))


class Circle(Section):
    """In z = 0, counter-clockwise, from `start_deg` past +x."""

    count: Elements
    radius: Length
    start_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0

    def points(self) -> Reals:
        angles = np.radians(self.start_deg) + 2 * np.pi * np.arange(self.count) / self.count
        return self.radius * np.stack([np.cos(angles), np.sin(angles), np.zeros(self.count)], 1)


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise SettingError("", "must be two numbers.", "Write [along x, along z].")
    return value


class Plane(Section):
    """A wall in y = 0, centred, in rows along x from the lowest up."""

    count: Annotated[tuple[Elements, Elements], BeforeValidator(_two)]
    spacing: Length | Annotated[list[Length], Field(min_length=2, max_length=2)]

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if (count := self.count[0] * self.count[1]) > limits.CHANNELS:
            raise SettingError(
                "count", f"count makes {count} elements.", f"Use at most {limits.CHANNELS}."
            )
        return self

    def points(self) -> Reals:
        x, z = np.meshgrid(*(np.arange(count) - (count - 1) / 2 for count in self.count))
        across, up = np.broadcast_to(self.spacing, 2)
        return np.stack([across * x, np.zeros_like(x), up * z], axis=-1).reshape(-1, 3)


class Sphere(Section):
    """Nearly even, on a spiral from the top down."""

    count: Elements
    radius: Length

    def points(self) -> Reals:
        return self.radius * np.asarray(sphere_directions(self.count), np.float64)
