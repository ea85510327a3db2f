"""Sensors known by their impulse responses to sources all round: an array with a body, or ears."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from rtfield.acoustics import Complexes, Indices, Mask, Points, Reals
from rtfield.acoustics.geometry import sphere_directions
from rtfield.acoustics.harmonics import harmonics, orders
from rtfield.acoustics.regions import mode_limit
from rtfield.acoustics.sensors import Expansion
from rtfield.acoustics.waves import monopoles, plane_waves

_SPEED = 343.0  # that the responses are taken to be measured at
_LEVEL_BAND = (200.0, 800.0)  # where a body hardly changes the mean level
_HIGHEST_ORDER = 30
_NARROWEST_GAP = np.radians(12)
_SMALLEST_BODY = 0.12  # metres of radius, since the positions do not show it


@dataclass(frozen=True, eq=False)
class Measured:
    """Sources count as plane waves, whose phases refer to `center`."""

    center: Reals
    positions: Points
    directions: Points
    taps: Reals  # (sensor, direction, tap)
    sample_rate: int
    onset: float = 0.0  # the tap at which a wave passes the centre
    gap_weight: float = 1e-3  # of directions far from any measured one, which take the nearest

    is_omni = False

    def normalised(self) -> "Measured":
        """Less the delay and the gain of the measurement: those of the mean over all responses."""
        sizes = np.abs(self.taps)
        first = np.argmax(sizes >= sizes.max(axis=2, keepdims=True) / 3, axis=2)
        weights = self._areas[sizes.any(axis=(0, 2))]
        rough = replace(self, onset=float(first[sizes.any(axis=2)].mean()) if weights.size else 0)
        hertz = np.linspace(*_LEVEL_BAND, 16) * min(1, self.sample_rate / 4000)
        spectra = rough.spectra(2 * np.pi * hertz / _SPEED)
        level = np.sqrt(np.mean(np.abs(spectra) ** 2))
        # Where the bass has a linear phase, that tells the delay better than the onsets do.
        phases, turns = (
            np.angle(spectra.mean(axis=1) @ self._areas)[:6],
            hertz[:6] / self.sample_rate,
        )
        late = -(phases @ turns) / (turns @ turns) / (2 * np.pi)
        is_linear = np.abs(phases + 2 * np.pi * turns * late).max() < 0.01
        onset = rough.onset + (late if is_linear and abs(late) < 3e-4 * self.sample_rate else 0)
        return replace(self, taps=self.taps / max(level, 1e-300), onset=onset)

    def select(self, which: Mask | Indices) -> "Measured":
        is_all = np.array_equal(np.arange(len(self.taps))[which], np.arange(len(self.taps)))
        return (
            self
            if is_all
            else replace(self, positions=self.positions[which], taps=self.taps[which])
        )

    def spectra(self, wavenumbers: Reals) -> Complexes:
        """(frequency, sensor, measured direction). Above the file's own band they are silent."""
        return self._transform(self.taps, wavenumbers)

    @cached_property
    def sampling(self) -> tuple[Points, Reals, Indices]:
        """Directions all round, weights that sum to 1, and the measurement that each takes."""
        even, tree = sphere_directions(1200), KDTree(self.directions)
        apart, nearest = tree.query(even)
        is_gap = apart > self._reach
        weights = np.append(
            self._areas * (1 - is_gap.mean()), np.full(is_gap.sum(), self.gap_weight / len(even))
        )
        taken = np.append(np.arange(len(self.directions)), nearest[is_gap])
        return np.vstack([self.directions, even[is_gap]]), weights / weights.sum(), taken

    def expansion(self, wavenumbers: Reals) -> Expansion:
        radius = max(np.linalg.norm(self.positions - self.center, axis=1).max(), _SMALLEST_BODY)
        count = (2 * math.ceil(mode_limit(wavenumbers.max() * radius) / 2) + 1) ** 2
        return Expansion(self.center[None], self._transform(self._fitted[:, :count], wavenumbers))

    def hear_waves(self, directions: Points, wavenumbers: Reals) -> Complexes:
        at_center = plane_waves(self.center[None], directions, wavenumbers)
        return at_center * self._transform(self.taps_towards(directions), wavenumbers)

    def hear_points(self, sources: Points, wavenumbers: Reals) -> Complexes:
        towards = sources - self.center
        taps = self.taps_towards(
            towards / np.maximum(np.linalg.norm(towards, axis=1)[:, None], 1e-9)
        )
        return monopoles(self.center[None], sources, wavenumbers) * self._transform(
            taps, wavenumbers
        )

    def taps_towards(self, directions: Points) -> Reals:
        """(sensor, direction, tap): as measured where there is a measurement, else interpolated."""
        taps = harmonics(directions, math.isqrt(self._fitted.shape[1]) - 1) @ self._fitted
        apart, nearest = KDTree(self.directions).query(directions)
        taps[:, apart < 2e-3] = self.taps[:, nearest[apart < 2e-3]]
        return taps

    def _transform(self, taps: Reals, wavenumbers: Reals) -> Complexes:
        cycles = wavenumbers * _SPEED / (2 * np.pi * self.sample_rate)
        angles = 2 * np.pi * np.outer(cycles, np.arange(taps.shape[2]) - self.onset)
        rows = taps.reshape(-1, taps.shape[2]).T
        spectra = np.cos(angles) @ rows - 1j * (np.sin(angles) @ rows)
        return (spectra * (cycles <= 0.5001)[:, None]).reshape(len(cycles), *taps.shape[:2])

    @cached_property
    def _reach(self) -> float:
        """How far from a measured direction a gap begins."""
        spacing = np.median(KDTree(self.directions).query(self.directions, [2])[0])
        return float(np.clip(spacing, _NARROWEST_GAP, 2))

    @cached_property
    def _areas(self) -> Reals:
        """Each measurement's share of the part of the sphere that was measured."""
        tree = KDTree(self.directions)
        apart, nearest = tree.query(sphere_directions(max(20000, 8 * len(self.directions))))
        counts = np.bincount(nearest[apart <= self._reach / 1.5], minlength=len(self.directions))
        return (counts + 0.5) / np.sum(counts + 0.5)

    @cached_property
    def _fitted(self) -> Reals:
        """A smoothing spline in spherical harmonics, (sensor, harmonic, tap)."""
        directions, weights, taken = self.sampling
        resolved = np.clip(math.sqrt(len(directions)) - 1, 1, _HIGHEST_ORDER)
        order = min(math.ceil(resolved) + 3, _HIGHEST_ORDER)
        basis, n = harmonics(directions, order), orders(order)
        roughness = 1e-5 * (n * (n + 1) / (resolved * (resolved + 1))) ** 4
        fit = np.linalg.solve(
            basis.T * weights @ basis + np.diag(roughness + 1e-12), basis.T * weights
        )
        return fit @ self.taps[:, taken]
