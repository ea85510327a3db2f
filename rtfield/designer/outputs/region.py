"""The listening region: its keys, its default, and the directions that loudspeakers cover."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rtfield.acoustics import Points
from rtfield.acoustics.geometry import distances, spanning_axes, unit
from rtfield.acoustics.regions import Ball, Box, Disc, Region
from rtfield.arrays.shapes import REACH, Length, Point
from rtfield.designer.array_setup import ArraySetup
from rtfield.errors import SettingError, warn
from rtfield.formats.config.schema import Section, one_of

_HEAD = 0.09  # metres: no default region is smaller, if the loudspeakers leave room
_DIRECTIONS = 48

_Side = Annotated[float, Field(ge=0, le=REACH)]


class _Round(Section):
    radius: Length
    center: Point | None = None


class _Box(Section):
    size: tuple[_Side, _Side, _Side]
    center: Point | None = None


class RegionOptions(Section):
    disc: _Round | None = None
    ball: _Round | None = None
    box: _Box | None = None
    center: Point | None = None  # accepted beside the shape as well as inside it

    @model_validator(mode="after")
    def _check(self) -> Self:
        shape = getattr(self, one_of(self, ("disc", "ball", "box")))
        if self.center is not None and shape.center is not None:
            raise SettingError("center", "center is given twice.", "Keep one of the two.")
        return self

    @classmethod
    def describing(cls, region: Region) -> "RegionOptions":
        size = {"size": region.size.tolist()} if isinstance(region, Box) else {}
        shape = {**(size or {"radius": region.radius}), "center": region.center.tolist()}
        return cls.model_validate({type(region).__name__.lower(): shape})

    def region(self) -> Region:
        shape = getattr(self, one_of(self, ("disc", "ball", "box")))
        center = np.array(shape.center or self.center or (0, 0, 0), float)
        if self.box:
            return Box(center, np.array(self.box.size))
        return (Disc if self.disc else Ball)(center, shape.radius)


def listening_region(options: RegionOptions | None, setup: ArraySetup) -> Region | None:
    """The recipe's region or the default one. Outputs that are no loudspeakers have none."""
    if setup.kind != "loudspeakers":
        if options is not None:
            raise SettingError(
                "method.region",
                f"method.region is for loudspeakers, and this recipe gives {setup.kind}.",
                "Remove it.",
            )
        return None
    region = _default_region(setup) if options is None else options.region()
    inside = setup.outputs.enabled & (region.distance(setup.outputs.positions) < 1e-3)
    if inside.any():
        warn(
            f"The loudspeaker on channel {setup.outputs.channels[np.argmax(inside)]} stands in the "
            "listening region, so the designer will hardly use it.\n"
            "Shrink or move method.region."
        )
    return region


def covered_directions(setup: ArraySetup, region: Region) -> Points:
    """Towards the loudspeakers and between neighbours, but not the very edge of a frontal array."""
    towards = unit(setup.outputs.positions[setup.outputs.enabled] - region.center)
    if len(towards) > 1:
        apart = distances(towards, towards) + 9 * np.eye(len(towards))
        is_close = apart.min(axis=1) < 1.5
        between = unit(towards + towards[apart.argmin(axis=1)])[is_close]
        towards = (
            np.stack([towards[is_close], between], 1).reshape(-1, 3) if is_close.all() else towards
        )
    front = unit(towards.mean(axis=0))
    if len(towards) > 8 and (towards @ front).min() > 0.05:
        towards = towards[towards @ front >= np.median(towards @ front)]
    return towards[np.unique(np.linspace(0, len(towards) - 1, _DIRECTIONS).round().astype(int))]


def _default_region(setup: ArraySetup) -> Region:
    """About the microphones, half their size, and at most half way to the loudspeakers."""
    microphones, loudspeakers = setup.microphones.positions, setup.outputs.positions
    center = (microphones.min(axis=0) + microphones.max(axis=0)) / 2
    if np.linalg.norm(microphones.mean(axis=0) - center) < 0.1 * np.ptp(microphones, axis=0).max():
        center = microphones.mean(axis=0)  # the true centre of a ring of odd count
    if np.linalg.norm(center - setup.microphones.center) < 1e-3 * np.ptp(microphones, axis=0).max():
        center = setup.microphones.center  # of a sphere whose positions are rounded
    center = center.round(9) + 0.0
    reach = float(np.linalg.norm(microphones - center, axis=1).max())
    width = float(np.linalg.norm(np.ptp(loudspeakers, axis=0)))
    offsets = loudspeakers - center
    if np.abs(offsets[:, 1]).max() <= 0.02 * width and len(loudspeakers) > 2:
        # Both arrays lie in one wall, whose listeners are at y > 0.
        center = center + np.array([0, width / 4, 0])
    room = float(np.linalg.norm(loudspeakers - center, axis=1).min())
    if room < 0.02:
        raise SettingError(
            "loudspeakers",
            "a loudspeaker stands at the centre of the microphones, so there is no default "
            "listening region.",
            "Give method.region, such as {disc: {radius: 0.2, center: [0, 1, 0]}}.",
        )
    radius = float(f"{min(max(reach / 2, _HEAD), room / 2):.3g}")
    towards = unit(loudspeakers - center)
    is_level = np.abs(towards[:, 2]).max() < 0.2 or len(spanning_axes(towards)) == 0
    return (Disc if is_level else Ball)(center, radius)
