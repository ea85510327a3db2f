"""What a calibration of loudspeakers has to tell, as sentences."""

import numpy as np
from scipy.spatial.transform import Rotation

from rtfield.acoustics import Mask, Points, Reals
from rtfield.acoustics.geometry import distances, spanning_axes, unit
from rtfield.acoustics.sensors import Microphones
from rtfield.arrays import Array
from rtfield.measurement.calibration.direct_sound import (
    Source,
)
from rtfield.measurement.calibration.result import named, spread
from rtfield.measurement.symmetry import blind_axes

WRONG_METRES, _WRONG_ANGLE = 0.05, np.radians(2)  # from the layout, in range and in direction
_GROSS_DB, _GROSS_MS = 3.0, 0.15


def faults(array: Array, layout: Array, is_fitted: Mask, is_plain: Mask) -> list[str]:
    found = []
    for index, channel in enumerate(array.channels):
        gain, delay, name = array.gain_db[index], array.delay_ms[index], f"Loudspeaker {channel}"
        if layout.enabled[index] and not array.enabled[index]:
            found.append(f"{name} seems dead, and is disabled: no microphone hears it.")
        if is_plain[index] and array.inverted[index]:
            found.append(f"{name} is inverted in polarity.")
        if is_fitted[index] and abs(gain) > _GROSS_DB:
            found.append(f"{name} is {abs(gain):.1f} dB too {'quiet' if gain > 0 else 'loud'}.")
        if is_fitted[index] and abs(delay) > _GROSS_MS:
            found.append(f"{name} is {abs(delay):.2f} ms {'early' if delay > 0 else 'late'}.")
    return found


def disagreements(
    channels: list[int],
    sources: list[Source],
    offsets: Points,
    expected: Points,
    is_timed: Mask,
    speed: float,
) -> list[str]:
    """Both positions are as seen from the microphones."""
    angles = _angles(offsets, expected)
    further = np.linalg.norm(offsets, axis=1) - np.linalg.norm(expected, axis=1)
    found = []
    if (
        len(channels) > 2
        and np.percentile(angles, 25) > _WRONG_ANGLE
        and len(spanning_axes(unit(expected))) > 1
    ):
        turn = Rotation.align_vectors(unit(offsets), unit(expected))[0]
        if np.median(rest := _angles(offsets, turn.apply(expected))) < np.median(angles) / 2:
            found.append(
                f"The whole layout seems turned by {np.degrees(turn.magnitude()):.1f}°. If the "
                "microphones were, set them straight and measure again."
            )
            angles = rest
    apart = distances(offsets, expected)
    for index, channel in enumerate(channels):
        nearest, parts = int(apart[index].argmin()), []
        if angles[index] > max(_WRONG_ANGLE, 2 * sources[index].angle_doubt):
            parts.append(f"{np.degrees(angles[index]):.1f}° from its direction")
        if abs(step := further[index]) > WRONG_METRES:
            parts.append(f"{100 * abs(step):.0f} cm {'further' if step > 0 else 'nearer'}")
            if is_timed[index]:
                parts[-1] += (
                    f" (or {1000 * abs(step) / speed:.2f} ms {'late' if step > 0 else 'early'})"
                )
        if parts and apart[index, nearest] < apart[index, index] / 4:
            found.append(
                f"Loudspeaker {channel} stands where the layout has {channels[nearest]}. "
                "Check the cables."
            )
        elif parts:
            found.append(
                f"Loudspeaker {channel} disagrees with the layout: {', and '.join(parts)}."
            )
    return found


def _angles(a: Points, b: Points) -> Reals:
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.sum(a * b, axis=1))


def undetermined(
    layout: Array,
    plays: Mask,
    is_fitted: Mask,
    is_plain: Mask,
    sources: list[Source],
    is_timed: Mask,
) -> list[str]:
    angles = spread(np.array([source.known_angles for source in sources]), is_fitted)
    sentences = (
        (plays & ~is_fitted, "Anything about {}: the direct sound fits no point source."),
        (is_fitted & ~is_plain, "The polarity of {}: the phase is unlike the others'."),
        (is_fitted & (angles == 0), "The position of {}: these microphones show no direction."),
        (angles == 1, "One of the two angles of {}, which is as near to the layout's as fits."),
        (
            spread(is_timed, is_fitted) & (angles > 0),
            "A delay within {}, which these microphones cannot tell from distance. "
            "If the layout is exact, give --keep-positions.",
        ),
    )
    return [
        text.format(named("loudspeaker", layout, which)) for which, text in sentences if which.any()
    ]


def mirrored(sensors: Microphones, is_any_placed: bool) -> list[str]:
    if is_any_placed and (axes := blind_axes(sensors)) is not None and len(axes) == 1:
        return ["On which side of the microphones' plane a loudspeaker stands: the layout says."]
    return []
