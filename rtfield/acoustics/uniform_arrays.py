"""Uniform linear and planar arrays that face +y, recognised from their positions."""

from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Points, Reals

_SLACK = 1e-3  # metres: what rounding positions to the millimetre leaves


@dataclass(frozen=True)
class Axis:
    """Where each element stands along x or z."""

    coordinates: Reals  # on the even grid, in the order of the elements
    count: int
    spacing: float  # 0 if there is only one place

    @property
    def middle(self) -> float:
        return float(self.coordinates.min() + self.coordinates.max()) / 2

    @property
    def length(self) -> float:
        """Each element stands for half a spacing on either side of it."""
        return self.count * self.spacing


@dataclass(frozen=True)
class Wall:
    """A line along x, or a grid along x and z. Sources are at lower y, and listeners at higher."""

    x: Axis
    y: float
    z: Axis

    @property
    def is_line(self) -> bool:
        return self.z.count == 1

    @property
    def cell(self) -> float:
        """The length or area that one element stands for."""
        return self.x.spacing * (self.z.spacing or 1)


def find_wall(points: Points) -> Wall | None:
    """The points, in any order, as a full and even line or grid, or None if they are not."""
    slack = min(_SLACK, float(np.ptp(points, axis=0).max()) / (10 * len(points) ** 0.5))
    x, y, z = (_find_axis(values, slack) for values in points.T)
    if x is None or y is None or z is None or x.count < 2 or y.count > 1:
        return None
    places = np.unique(np.stack([x.coordinates, z.coordinates], axis=1), axis=0)
    return Wall(x, y.middle, z) if len(places) == len(points) == x.count * z.count else None


def _find_axis(values: Reals, slack: float) -> Axis | None:
    ascending = np.sort(values)
    starts = ascending[1:][np.diff(ascending) > 2 * slack]
    steps = np.searchsorted(starts, values, side="right")
    spacing, first = np.polyfit(steps, values, 1) if len(starts) else (0, values.mean())
    even = first + spacing * steps
    if np.abs(values - even).max() > max(slack, 0.02 * spacing):
        return None
    return Axis(even, len(starts) + 1, float(spacing))
