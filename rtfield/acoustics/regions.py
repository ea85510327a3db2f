"""Regions of space, with the points that average a field over them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import GOLDEN_ANGLE, circle_directions, horizontal_directions


@dataclass(frozen=True)
class Disc:
    """Horizontal."""

    center: Reals
    radius: float

    def quadrature(self, wavenumber: float) -> tuple[Points, Reals]:
        """Points, and weights that sum to 1, for the mean of a product of two fields."""
        modes = mode_limit(wavenumber * self.radius)
        squares, weights = _gauss(modes // 2 + 1, 0, 1)
        around = circle_directions(2 * modes + 1)
        return _shells(self.center, self.radius * np.sqrt(squares), weights, around)

    def scatter(self, count: int) -> Points:
        """Points of equal weight with no regular pattern, for any frequency."""
        index = np.arange(count)
        radii = self.radius * np.sqrt((index + 0.5) / count)
        return self.center + radii[:, None] * horizontal_directions(GOLDEN_ANGLE * index)

    def distance(self, points: Points) -> Reals:
        """From each point to the region; 0 inside."""
        x, y, z = (points - self.center).T
        return np.hypot(np.maximum(np.hypot(x, y) - self.radius, 0), z)


@dataclass(frozen=True)
class Ball:
    center: Reals
    radius: float

    def quadrature(self, wavenumber: float) -> tuple[Points, Reals]:
        modes = mode_limit(wavenumber * self.radius)
        # The mean over a shell is even in its radius, so half of a symmetric rule will do.
        radii, weights = (part[modes // 2 + 1 :] for part in _gauss(modes // 2 * 2 + 2, -1, 1))
        directions, shares = sphere_quadrature(2 * modes)
        return _shells(self.center, self.radius * radii, weights * radii**2, directions, shares)

    def scatter(self, count: int) -> Points:
        volume, height, turn = _even_fractions(count, 3).T
        z = 2 * height - 1
        directions = horizontal_directions(2 * np.pi * turn) * np.sqrt(1 - z**2)[:, None]
        directions[:, 2] = z
        return self.center + self.radius * np.cbrt(volume)[:, None] * directions

    def distance(self, points: Points) -> Reals:
        return np.maximum(np.linalg.norm(points - self.center, axis=1) - self.radius, 0)


@dataclass(frozen=True)
class Box:
    """Aligned with the axes. A size of 0 makes that side flat."""

    center: Reals
    size: Reals

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.size)) / 2

    def quadrature(self, wavenumber: float) -> tuple[Points, Reals]:
        rules = [
            _gauss(mode_limit(wavenumber * side / 2) if side else 1, -side / 2, side / 2)
            for side in self.size
        ]
        nodes = np.meshgrid(*(rule[0] for rule in rules), indexing="ij")
        weights = np.einsum("i,j,k->ijk", *(rule[1] for rule in rules))
        return self.center + np.stack(nodes, axis=-1).reshape(-1, 3), weights.ravel()

    def scatter(self, count: int) -> Points:
        fractions = np.zeros((count, 3))
        fractions[:, self.size > 0] = _even_fractions(count, int(np.sum(self.size > 0))) - 0.5
        return self.center + fractions * self.size

    def distance(self, points: Points) -> Reals:
        return np.linalg.norm(np.maximum(np.abs(points - self.center) - self.size / 2, 0), axis=1)


Region = Disc | Ball | Box


def sphere_quadrature(degree: int, azimuths: int = 0) -> tuple[Points, Reals]:
    """Directions, and weights that sum to 1, exact for polynomials up to `degree`."""
    azimuths = max(azimuths, degree + 1)
    heights, weights = _gauss(degree // 2 + 1, -1, 1)
    directions = np.sqrt(1 - heights**2)[:, None, None] * circle_directions(azimuths)
    directions[..., 2] = heights[:, None]
    return directions.reshape(-1, 3), np.repeat(weights, azimuths) / azimuths


def mode_limit(kr: float) -> int:
    """The order past which a field holds next to nothing within radius r."""
    return math.ceil(kr + 1.5 * kr ** (1 / 3) + 4)


def _gauss(count: int, low: float, high: float) -> tuple[Reals, Reals]:
    nodes, weights = leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def _shells(
    center: Reals, radii: Reals, weights: Reals, directions: Points, shares: Reals | None = None
) -> tuple[Points, Reals]:
    products = np.outer(weights, np.ones(len(directions)) if shares is None else shares).ravel()
    return center + (radii[:, None, None] * directions).reshape(-1, 3), products / products.sum()


def _even_fractions(count: int, dimensions: int) -> Reals:
    """An additive low-discrepancy sequence in the unit cube."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dimensions + 1))) % 1
