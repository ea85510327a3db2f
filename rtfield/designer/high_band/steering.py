"""The microphones' responses to one set of plane waves, a frequency at a time, in single precision.

The magnitude fit asks for hundreds of frequencies, so what they share is worked out once.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.measured import Measured
from rtfield.acoustics.sensors import Capsules, Microphones, RigidSphere
from rtfield.acoustics.waves import plane_waves


def steering(
    sensors: Microphones, directions: Points, center: Reals, top: float
) -> Callable[[float], Complexes]:
    """From a wavenumber up to `top` to (microphone, source), for waves in phase at `center`."""
    if isinstance(sensors, Capsules):
        paths = ((sensors.positions - center) @ directions.T).astype("f")
        gains = sensors.gains(sensors.axes @ directions.T).astype("f")

        def of_capsules(k: float) -> Complexes:
            angles, result = np.float32(k) * paths, np.empty(paths.shape, np.complex64)
            result.real, result.imag = gains * np.cos(angles), gains * np.sin(angles)
            return result

        return of_capsules

    def moved(own_center: Reals, k: float) -> Complexes:
        return plane_waves(own_center[None] - center, directions, np.array([k]))[0].astype("F")

    if isinstance(sensors, RigidSphere):
        cosines = (sensors.axes @ directions.T).astype("f")
        shapes = legendre.legvander(cosines.ravel(), sensors.order(np.array([top])))

        def of_sphere(k: float) -> Complexes:
            weights = sensors.legendre_weights(np.array([k])).T.astype("F")
            sums = (shapes[:, : len(weights)] @ weights.view("f")).view("F")
            return sums.reshape(cosines.shape) * moved(sensors.center, k)

        return of_sphere
    if isinstance(sensors, Measured):
        return lambda k: sensors.spectra(np.array([k]))[0].astype("F") * moved(sensors.center, k)
    return lambda k: (
        sensors.hear_waves(directions, np.array([k]))[0].astype("F") * moved(np.zeros(3), k)
    )
