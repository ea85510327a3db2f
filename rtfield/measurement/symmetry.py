"""What a line or a plane of microphones cannot tell about a source's place."""

import numpy as np

from rtfield.acoustics import Points
from rtfield.acoustics.geometry import spanning_axes, unit
from rtfield.acoustics.sensors import Capsules, Microphones, RigidSphere

_FLAT = 0.02  # of the array's extent: what is left of a surveyed line or plane is no depth


def blind_axes(sensors: Microphones) -> Points | None:
    """Orthonormal rows across a plane (one) or a line (two). None for any other array.

    A source's coordinates along them can be mirrored or turned, and it sounds the same.
    """
    if not isinstance(sensors, Capsules | RigidSphere):
        return None
    offsets = sensors.positions - sensors.positions.mean(axis=0)
    if isinstance(sensors, RigidSphere):
        vectors = sensors.axes
    else:  # a capsule that looks out of the plane knows its front from its back
        looks = sensors.axes * sensors.patterns[:, 1:].any(axis=1, keepdims=True)
        vectors = np.vstack([offsets, unit(looks) * (np.abs(offsets).max() or 1)])
    spanned = spanning_axes(vectors, _FLAT)
    return np.linalg.svd(spanned)[2][len(spanned) :] if len(spanned) in (1, 2) else None
