"""Microphones as responses to plane waves: open capsules of any order, or on a rigid sphere."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from rtfield.acoustics import Complexes, Indices, Mask, Points, Reals
from rtfield.acoustics.geometry import unit
from rtfield.acoustics.harmonics import harmonics, orders
from rtfield.acoustics.radial import outgoing
from rtfield.acoustics.waves import monopoles, plane_waves

_HIGHEST_ORDER = 400


@dataclass(frozen=True)
class Expansion:
    """Sensor s answers a unit wave from x with exp(ik x·origin) Σp coefficients[s, p] Y_p(x).

    Ueno et al. (2021), eq. 4 and 6. Either there is one origin for all, or the coefficients do
    not depend on frequency.
    """

    origins: Points  # (sensor, 3) or (1, 3)
    coefficients: Complexes  # (frequency or 1, sensor, harmonic)

    @property
    def order(self) -> int:
        return round(self.coefficients.shape[2] ** 0.5) - 1

    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes:
        """Unit plane waves, in phase at the origin. (frequency, sensor, wave)."""
        patterns = self.coefficients @ harmonics(directions, self.order).T
        return patterns * plane_waves(self.origins, directions, wavenumbers)

    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes:
        """Unit monopoles. (frequency, sensor, source)."""
        pressure = monopoles(self.origins, sources, wavenumbers)
        towards = sources - self.origins[:, None]
        kr = wavenumbers[:, None, None] * np.maximum(np.linalg.norm(towards, axis=2), 1e-6)
        near = np.stack([nearness(n, kr) for n in range(self.order + 1)], axis=3)
        modes = near[..., orders(self.order)] * harmonics(unit(towards), self.order)
        if len(self.origins) == 1:
            return pressure * (self.coefficients @ modes[:, 0].mT)
        return pressure * np.sum(modes * self.coefficients[:, :, None], axis=3)


@dataclass(frozen=True)
class Capsules:
    """Microphones that leave the field as it is, each symmetric about its axis."""

    positions: Points
    axes: Points
    patterns: Reals  # (sensor, power): the gain at an angle θ off the axis is Σ pattern cosᵖ θ

    @classmethod
    def omni(cls, positions: Points) -> "Capsules":
        return cls(positions, np.zeros_like(positions), np.ones((len(positions), 1)))

    @property
    def is_omni(self) -> bool:
        return self.patterns.shape[1] == 1 and bool(np.all(self.patterns == 1))

    def select(self, which: Mask | Indices) -> "Capsules":
        return Capsules(self.positions[which], self.axes[which], self.patterns[which])

    def gains(self, cosines: Reals) -> Reals:
        """The patterns at (sensor, direction) cosines."""
        return np.polynomial.polynomial.polyval(cosines, self.patterns.T[..., None], tensor=False)

    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes:
        """Unit plane waves, in phase at the origin. (frequency, sensor, wave)."""
        return plane_waves(self.positions, directions, wavenumbers) * self.gains(
            self.axes @ directions.T
        )

    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes:
        """Unit monopoles, with the proximity effect. (frequency, sensor, source)."""
        pressure = monopoles(self.positions, sources, wavenumbers)
        if self.is_omni:
            return pressure
        towards = sources - self.positions[:, None]
        kr = wavenumbers[:, None, None] * np.maximum(np.linalg.norm(towards, axis=2), 1e-6)
        cosines = np.sum(unit(towards) * self.axes[:, None], axis=2)
        weights = self.legendre_weights()
        shapes = legendre.legvander(cosines, weights.shape[1] - 1) * weights[:, None]
        return pressure * sum(shapes[..., n] * nearness(n, kr) for n in range(shapes.shape[2]))

    def expansion(self, wavenumbers: Reals) -> Expansion:
        return Expansion(self.positions, _about_axes(self.legendre_weights()[None], self.axes))

    def legendre_weights(self) -> Reals:
        """The patterns as weights of Legendre polynomials. (sensor, n)."""
        count = self.patterns.shape[1]
        table = [
            np.pad(legendre.poly2leg(np.eye(count)[p]), (0, count - 1 - p)) for p in range(count)
        ]
        return self.patterns @ np.array(table)


@dataclass(frozen=True)
class RigidSphere:
    """Pressure microphones flush with a rigid sphere."""

    center: Reals
    radius: float
    axes: Points

    is_omni = False

    @property
    def positions(self) -> Points:
        return self.center + self.radius * self.axes

    def select(self, which: Mask | Indices) -> "RigidSphere":
        return RigidSphere(self.center, self.radius, self.axes[which])

    def legendre_weights(self, wavenumbers: Reals, order: int | None = None) -> Complexes:
        """b_n, where a unit plane wave gives Σ b_n P_n(cos θ) on the surface. (frequency, n)."""
        ka = wavenumbers[:, None] * self.radius
        n = np.arange((self.order(wavenumbers) if order is None else order) + 1)
        # j_n - h_n j_n' / h_n', by the Wronskian.
        return (2 * n + 1) * 1j ** (n - 1) / ka**2 / outgoing(n, ka, derivative=True)

    def order(self, wavenumbers: Reals) -> int:
        """Past this the series is below -120 dB. In steps, so that tables can be shared."""
        ka = wavenumbers.max() * self.radius
        return min(2 * int(np.ceil((ka + 4 * ka ** (1 / 3) + 3) / 2)), _HIGHEST_ORDER)

    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes:
        weights = self.legendre_weights(wavenumbers)
        shapes = legendre.legvander(self.axes @ directions.T, weights.shape[1] - 1)
        at_center = plane_waves(self.center[None], directions, wavenumbers)
        return at_center * np.tensordot(weights, shapes, (1, 2))

    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes:
        towards = sources - self.center
        weights = self.point_weights(np.linalg.norm(towards, axis=1), wavenumbers)
        shapes = legendre.legvander(unit(towards) @ self.axes.T, weights.shape[1] - 1)
        return (np.ascontiguousarray(shapes) @ weights.view(float)).view(complex).T

    def point_weights(self, ranges: Reals, wavenumbers: Reals) -> Complexes:
        """As `legendre_weights`, for unit monopoles at these ranges. (source, n, frequency)."""
        # Near the sphere the terms fall only as (radius / range)ⁿ.
        extra = int(np.ceil(12 / np.log(max(ranges.min() / self.radius, 1.05))))
        order = min(self.order(wavenumbers) + extra, _HIGHEST_ORDER)
        ka, kr = wavenumbers * self.radius, ranges[:, None] * wavenumbers
        # (2n + 1) h_n(kr) / h_n'(ka) by ratios, which cannot overflow as the two functions do.
        far, near = 1j + 1 / kr, 1j + 1 / ka  # h_1 / h_0
        ratio = -np.exp(-1j * (kr - ka)) / (4 * np.pi * self.radius * kr)
        weights = np.empty((len(ranges), order + 1, len(ka)), complex)
        for n in range(order + 1):
            weights[:, n] = ratio * ((2 * n + 1) / (n / ka - near))
            ratio *= far * (1 / near)
            far, near = (2 * n + 3) / kr - np.reciprocal(far), (2 * n + 3) / ka - 1 / near
        return weights

    def expansion(self, wavenumbers: Reals) -> Expansion:
        weights = self.legendre_weights(wavenumbers)[:, None]
        return Expansion(self.center[None], _about_axes(weights, self.axes))


@dataclass(frozen=True)
class Ambisonics:
    """An ideal Ambisonics microphone. Its channels are AmbiX's (ACN, SN3D), or a `mix` of those."""

    center: Reals
    order: int
    mix: Reals | None = None

    is_omni = False

    @property
    def positions(self) -> Points:
        return np.tile(self.center, (len(self._coefficients()), 1))

    @property
    def from_ambix(self) -> Reals:
        """(channel, harmonic)."""
        return np.eye((self.order + 1) ** 2) if self.mix is None else self.mix

    def select(self, which: Mask | Indices) -> "Ambisonics":
        return Ambisonics(self.center, self.order, self.from_ambix[which])

    def patterns(self, directions: Points) -> Reals:
        """(channel, direction)."""
        return self._coefficients() @ harmonics(directions, self.order).T

    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes:
        return plane_waves(self.center[None], directions, wavenumbers) * self.patterns(directions)

    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes:
        return self.expansion(wavenumbers).hear_points(sources, wavenumbers)

    def expansion(self, wavenumbers: Reals) -> Expansion:
        return Expansion(self.center[None], self._coefficients()[None])

    def _coefficients(self) -> Reals:
        scales = np.sqrt(4 * np.pi / (2 * orders(self.order) + 1))
        return np.asarray(self.from_ambix * scales)


class Microphones(Protocol):
    """Any of the kinds above, or `measured.Measured`."""

    @property
    def positions(self) -> Points: ...
    @property
    def is_omni(self) -> bool: ...
    def select(self, which: Mask | Indices) -> "Microphones": ...
    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes: ...
    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes: ...
    def expansion(self, wavenumbers: Reals) -> Expansion: ...


def nearness(n: int, kr: Reals) -> Complexes:
    """How much more of order n a point source's field holds than a plane wave's. 1 when far."""
    before, current = np.ones_like(kr, complex), np.ones_like(kr, complex)
    for step in range(n):
        before, current = current, before + (2 * step + 1) / (1j * kr) * current
    return current


def _about_axes(weights: Complexes, axes: Points) -> Complexes:
    """Σ weights[n] P_n(axis·x) as coefficients of harmonics, by the addition theorem."""
    order = weights.shape[-1] - 1
    n = orders(order)
    return weights[..., n] * (4 * np.pi / (2 * n + 1)) * harmonics(axes, order)
