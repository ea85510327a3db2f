"""The free field in three dimensions or in two: sources, kernels and points to average over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ive, j0, jve, y0

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import circle_directions, distances, unit
from rtfield.acoustics.kernel import DIFFUSE, Lobe, covariance
from rtfield.acoustics.regions import Region, mode_limit
from rtfield.acoustics.sensors import Microphones

# More would gain on horizontal sources, and lose to multipoint control on raised ones.
_HORIZONTAL_SHARE = 0.78
_PLANE = np.array([1, 1, 0])


def green_function(sensors: Microphones, sources: Points, k: Reals, dimensions: int) -> Complexes:
    """From point sources, or in 2D from lines along z: (frequency, sensor, source)."""
    if dimensions == 3:
        return sensors.hear_points(sources, k)
    r = np.maximum(distances(sensors.positions * _PLANE, sources * _PLANE), 1e-6)
    kr = k[:, None, None] * r
    return -0.25j * (j0(kr) - 1j * y0(kr))


@dataclass
class Kernels:
    """Covariances of what two sets of sensors hear, each (frequency, a, b)."""

    a: Microphones
    b: Microphones
    k: Reals
    dimensions: int

    @cached_property
    def diffuse(self) -> Complexes:
        """In a diffuse field. It is costly, so it is computed only if it is used, and once."""
        return _kernel(self.a, self.b, self.k, DIFFUSE, self.dimensions)

    def under(self, prior: tuple[Lobe, ...] | None) -> Complexes:
        """With no prior, most of the noise arrives horizontally, and the rest from anywhere."""
        a, b, k = self.a, self.b, self.k
        if prior == DIFFUSE or (prior is None and self.dimensions == 2):
            return self.diffuse
        if prior is not None:
            return _kernel(a, b, k, prior, self.dimensions)
        width = np.linalg.norm(np.ptp(np.concatenate([a.positions, b.positions]), axis=0))
        ring = circle_directions(mode_limit(k.max() * width) + 12)
        share = _HORIZONTAL_SHARE / len(ring)
        horizontal = a.hear_waves(ring, k) @ (b.hear_waves(ring, k).conj().mT * share)
        return horizontal + (1 - _HORIZONTAL_SHARE) * self.diffuse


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


def region_quadrature(region: Region, wavenumber: float, most: int) -> tuple[Points, Reals]:
    """Points, and weights that sum to 1, for the mean power in a region."""
    if wavenumber * region.radius < most**0.5:
        points, weights = region.quadrature(wavenumber)
        if len(points) <= most:
            return points, weights
    return region.scatter(most), np.full(most, 1 / most)
