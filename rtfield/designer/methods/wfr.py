"""Wave field reconstruction (WFR) filtering, from line to line or from plane to plane.

The linear method of Koyama's papers on sparse decomposition. In the wavenumber domain the driving
function is the recorded pressure times one filter, whose formula `acoustics.wfr` gives.
"""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import unit
from rtfield.acoustics.regions import Box
from rtfield.acoustics.uniform_arrays import Axis, Wall, find_wall
from rtfield.acoustics.wfr import nyquist, tukey, wfr_matrices
from rtfield.arrays.shapes import Length
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import (
    Job,
    Method,
    Solution,
    require_loudspeakers,
    require_omnis,
)
from rtfield.errors import SettingError

_REFERENCE_DISTANCE = 1.0
# As shares of the aperture: the listeners' width, and the part that their waves pass through.
_LISTENERS, _PASSAGE = 0.25, 0.75
_DIRECTIONS = 25
_LEVEL = 0.01  # metres by which two lines may differ in height


class Wfr(Method):
    needs_whole_arrays: ClassVar[bool] = True

    reference_distance: Length | None = None
    taper: Annotated[float, Field(ge=0, le=1)] = 0.2

    def solve(self, job: Job) -> Solution:
        setup = job.setup
        require_loudspeakers(setup)
        require_omnis(setup)
        microphones, loudspeakers = find_walls(setup)
        (x, width), (z, height) = (
            _overlap(microphones.x, loudspeakers.x),
            _overlap(microphones.z, loudspeakers.z),
        )
        # A plane's filters do not depend on the distance. It is judged where its edges matter less.
        usual = _REFERENCE_DISTANCE if loudspeakers.is_line else min(width, height) / 2
        distance = self.reference_distance or float(f"{usual:.3g}")
        window = tukey(loudspeakers, self.taper)[:, None]
        if _edges_show(microphones, loudspeakers):
            window = window * tukey(microphones, self.taper)

        def transfer_functions(wavenumbers: Reals) -> Complexes:
            return window * wfr_matrices(microphones, loudspeakers, wavenumbers, distance)

        limit = nyquist(microphones.x, loudspeakers.x)
        if not loudspeakers.is_line:
            limit = min(limit, nyquist(microphones.z, loudspeakers.z))
        aperture = np.array([width, 0, 0 if loudspeakers.is_line else height])
        region = Box(np.array([x, loudspeakers.y + distance, z]), _LISTENERS * aperture)
        depth = max(distance, float(region.center[1]) - microphones.y)
        return Solution(
            transfer_functions,
            self.model_copy(update={"reference_distance": distance}),
            _covered_directions(aperture, depth),
            region,
            aliasing_hz=setup.hertz(limit),
        )


def find_walls(setup: ArraySetup) -> tuple[Wall, Wall]:
    """The microphones and the loudspeakers as two lines or two planes, one behind the other."""
    microphones = _wall("microphones", setup.microphones.positions)
    loudspeakers = _wall("loudspeakers", setup.outputs.positions)
    if microphones.is_line != loudspeakers.is_line:
        raise SettingError(
            "loudspeakers",
            "this method needs microphones and loudspeakers of one shape: two lines or two planes.",
            "Use method 'kernel' with a prior towards the sources, which suits any layout.",
        )
    height = _overlap(microphones.z, loudspeakers.z)[1]
    is_level = height > (-_LEVEL if loudspeakers.is_line else 0)
    if not is_level or _overlap(microphones.x, loudspeakers.x)[1] <= 0:
        raise SettingError(
            "loudspeakers",
            "this method needs the loudspeakers in line with the microphones, as seen along y, "
            f"and these miss them in {'x' if is_level else 'z'}.",
            "Give both arrays the same center, or use method 'kernel', which suits any layout.",
        )
    return microphones, loudspeakers


def _wall(key: str, positions: Points) -> Wall:
    wall = find_wall(positions)
    if wall is None:
        raise SettingError(
            key,
            f"this method needs {key} evenly spaced on a line along x, or on a full grid along "
            "x and z.",
            "List a missing element and mark it disabled, or use method 'kernel', which suits any "
            "layout.",
        )
    return wall


def _edges_show(microphones: Wall, loudspeakers: Wall) -> bool:
    """Whether the loudspeakers' taper leaves an edge of the microphones to diffract."""
    overhang = max(
        abs(plays.middle - hears.middle) + (plays.length - hears.length) / 2
        for hears, plays in ((microphones.x, loudspeakers.x), (microphones.z, loudspeakers.z))
    )
    return max(overhang, abs(loudspeakers.y - microphones.y)) > microphones.x.spacing


def _overlap(first: Axis, second: Axis) -> tuple[float, float]:
    """The middle and the length of what both arrays span. The length is negative for a gap."""
    low = max(axis.middle - axis.length / 2 for axis in (first, second))
    high = min(axis.middle + axis.length / 2 for axis in (first, second))
    return (low + high) / 2, high - low


def _covered_directions(aperture: Reals, depth: float) -> Points:
    """Of waves that reach every listener through the aperture, clear of its edges."""
    passage = Box(np.array([0, -depth, 0]), (_PASSAGE - _LISTENERS) * aperture)
    return unit(passage.scatter(_DIRECTIONS))
