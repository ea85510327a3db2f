"""Where the scene and the head point, and the one rotation that the two come to.

Angles are degrees, right-handed about z, then the new y, then the new x. This runs for each message
of a tracker, so it works on plain floats, in a small part of the time that scipy's Rotation takes.
"""

import math
from dataclasses import dataclass, replace

from rtfield.bank import FilterBank

Angles = tuple[float, float, float]  # yaw, pitch, roll
Quaternion = tuple[float, float, float, float]  # w, x, y, z
AHEAD: Angles = (0.0, 0.0, 0.0)
AXES = ("yaw", "pitch", "roll")


@dataclass(frozen=True)
class Orientation:
    scene: Angles = AHEAD
    head: Angles = AHEAD  # as the tracker gives it
    front: Angles = AHEAD  # the head, when it was last recentred
    facing: Angles = AHEAD  # the listener at rest, in the room's axes

    def recentred(self) -> "Orientation":
        return replace(self, front=self.head)

    @property
    def head_from_front(self) -> Angles:
        return angles_of(_product(_inverse(quaternion_of(self.front)), quaternion_of(self.head)))

    @property
    def heard(self) -> Angles:
        """The scene's rotation as the head meets it, in the room's axes."""
        undone = _product(_inverse(quaternion_of(self.head)), quaternion_of(self.front))
        facing = quaternion_of(self.facing)
        undone = _product(_product(facing, undone), _inverse(facing))
        return angles_of(_product(undone, quaternion_of(self.scene)))


def quaternion_of(angles: Angles) -> Quaternion:
    yaw, pitch, roll = (math.radians(angle) / 2 for angle in angles)
    turned = _product(
        (math.cos(yaw), 0, 0, math.sin(yaw)), (math.cos(pitch), 0, math.sin(pitch), 0)
    )
    return _product(turned, (math.cos(roll), math.sin(roll), 0, 0))


def angles_of(quaternion: Quaternion) -> Angles:
    """Of a quaternion of any length. Half sums and differences stay exact at a pitch of ±90°."""
    w, x, y, z = quaternion
    half_sum, half_difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
    pitch = 2 * math.atan2(math.hypot(z - x, w + y), math.hypot(z + x, w - y)) - math.pi / 2
    return (
        wrapped(math.degrees(half_sum + half_difference)),
        math.degrees(pitch),
        wrapped(math.degrees(half_sum - half_difference)),
    )


def facing_of(bank: FilterBank) -> Angles:
    x, y, z = ((bank.recipe or {}).get("headphones") or {}).get("facing") or (1, 0, 0)
    return math.degrees(math.atan2(y, x)), -math.degrees(math.atan2(z, math.hypot(x, y))), 0.0


def wrapped(degrees: float) -> float:
    return math.remainder(degrees, 360)


def _inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def _product(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )
