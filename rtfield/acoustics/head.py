"""A model of head-related transfer functions (HRTFs), for listeners who bring none.

A rigid sphere gives the time and level differences between the ears. Each pinna shades the treble
from behind, and has a notch that rises with the source, as real ones do. It is nobody's own head.
"""

from functools import cache

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import from_spherical, sphere_directions
from rtfield.acoustics.sensors import RigidSphere

SAMPLE_RATE, ONSET = 48000, 40
_RADIUS, _EAR_AZIMUTH, _EAR_ELEVATION = 0.0875, 100.0, -8.0
_PINNA_AZIMUTH = 55.0  # that it opens towards
_SHADE_DB, _SHADE_HZ = 8.0, 4000.0
_NOTCH_DB, _NOTCH_HZ, _NOTCH_OCTAVES = 10.0, 7500.0, 0.16  # for a level source
_TAPS = 192


@cache
def head_responses() -> tuple[Points, Reals]:
    """Directions, and (left or right, direction, tap) at SAMPLE_RATE. The head faces +x."""
    directions, hertz = sphere_directions(900), np.fft.rfftfreq(2 * _TAPS, 1 / SAMPLE_RATE)
    hertz[0], sides = 1, np.array([1.0, -1.0])
    sphere = RigidSphere(
        np.zeros(3), _RADIUS, from_spherical(sides * _EAR_AZIMUTH, [_EAR_ELEVATION] * 2, 1)
    )
    spectra = sphere.hear_waves(directions, 2 * np.pi * hertz / 343)
    f = hertz[:, None, None]
    facing = from_spherical(sides * _PINNA_AZIMUTH, [0, 0], 1) @ directions.T
    shade = _SHADE_DB * (facing - 0.5) / 2 * f**2 / (f**2 + _SHADE_HZ**2)
    height = directions[:, 2]
    notch = np.exp(-0.5 * ((np.log2(f / _NOTCH_HZ) - 0.5 * height) / _NOTCH_OCTAVES) ** 2)
    decibels = shade - _NOTCH_DB * notch * (1 - np.maximum(height, 0) ** 2)
    closing = np.sin(np.pi / 2 * np.clip((24000 - f) / 4000, 0, 1)) ** 2
    late = np.exp(-2j * np.pi * f * ONSET / SAMPLE_RATE)
    taps = np.fft.irfft(spectra * 10 ** (decibels / 20) * closing * late, axis=0)[:_TAPS]
    return directions, np.ascontiguousarray(taps.transpose(1, 2, 0))
