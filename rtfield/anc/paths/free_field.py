"""The free field in three dimensions or in two: sources, kernels and points to average over."""

import numpy as np
from scipy.special import ive, j0, jve, y0

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import circle_directions, distances, unit
from rtfield.acoustics.kernel import DIFFUSE, Lobe, covariance
from rtfield.acoustics.regions import Region, mode_limit
from rtfield.acoustics.sensors import Microphones

# More would gain on level sources, and lose to multipoint control on raised ones.
_LEVEL_SHARE = 0.78
_PLANE = np.array([1, 1, 0])


def green(sensors: Microphones, sources: Points, k: Reals, dimensions: int) -> Complexes:
    """Points, or lines along z. (frequency, sensor, source)."""
    if dimensions == 3:
        return sensors.hear_points(sources, k)
    r = np.maximum(distances(sensors.positions * _PLANE, sources * _PLANE), 1e-6)
    kr = k[:, None, None] * r
    return -0.25j * (j0(kr) - 1j * y0(kr))


def kernels(
    a: Microphones, b: Microphones, k: Reals, prior: tuple[Lobe, ...] | None, dimensions: int
) -> tuple[Complexes, Complexes]:
    """The covariance of what two sets of sensors hear, under the prior and in a diffuse field.

    Each is (frequency, a, b). With no prior, most of the noise is taken to arrive horizontally,
    and the rest from anywhere.
    """
    diffuse = _kernel(a, b, k, DIFFUSE, dimensions)
    if prior == DIFFUSE or (prior is None and dimensions == 2):
        return diffuse, diffuse
    if prior is not None:
        return _kernel(a, b, k, prior, dimensions), diffuse
    width = np.linalg.norm(np.ptp(np.concatenate([a.positions, b.positions]), axis=0))
    ring = circle_directions(mode_limit(k.max() * width) + 12)
    level = a.hear_waves(ring, k) @ (b.hear_waves(ring, k).conj().mT * (_LEVEL_SHARE / len(ring)))
    return level + (1 - _LEVEL_SHARE) * diffuse, diffuse


def _kernel(
    a: Microphones, b: Microphones, k: Reals, prior: tuple[Lobe, ...], dimensions: int
) -> Complexes:
    if dimensions == 3:
        return covariance(a.expansion(k), b.expansion(k), k, prior)
    if prior == DIFFUSE:
        return j0(k[:, None, None] * distances(a.positions * _PLANE, b.positions * _PLANE))
    offsets, total = k[:, None, None, None] * (a.positions[:, None] - b.positions) * _PLANE, 0
    for lobe in prior:  # J0 of a complex argument, over I0(β); both are scaled to stay finite
        z = offsets - 1j * lobe.beta * unit(np.array(lobe.direction) * _PLANE)
        root = np.sqrt(np.sum(z**2, axis=3))
        scale = np.exp(np.abs(root.imag) - lobe.beta) * lobe.weight / ive(0, lobe.beta)
        total = total + jve(0, root) * scale
    return np.asarray(total)


def averaging(region: Region, wavenumber: float, most: int) -> tuple[Points, Reals]:
    """Points, and weights that sum to 1, for the mean power in a region."""
    if wavenumber * region.radius < most**0.5:
        points, weights = region.quadrature(wavenumber)
        if len(points) <= most:
            return points, weights
    return region.scatter(most), np.full(most, 1 / most)
