"""The impulse responses of capsules about one centre, from any number of paths."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import irfft, next_fast_len, rfft

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import unit
from rtfield.acoustics.measured import Measured
from rtfield.acoustics.sensors import Ambisonics, RigidSphere
from rtfield.acoustics.waves import monopoles, plane_waves
from rtfield.bank import Samples
from rtfield.simulation.impulses import CLOSING, closing
from rtfield.simulation.paths import Paths

_SLOT = 32  # samples
_GROUP = 64  # the most paths at once, which bounds the memory
_RINGING = 12  # radii of travel: the slowest mode of a sphere dies as exp(-ct / radius)


@dataclass(frozen=True)
class CompactArray:
    """On a rigid sphere, measured, or Ambisonics. The last two take each path for a plane wave."""

    sensors: RigidSphere | Measured | Ambisonics
    sample_rate: int
    speed_of_sound: float

    @property
    def points(self) -> Points:
        """Where each microphone's paths end."""
        return np.broadcast_to(self.sensors.center, self.sensors.positions.shape)

    @property
    def before(self) -> float:
        """The samples by which a response begins before its path arrives."""
        return CLOSING + self._extent[0]

    def after(self, paths: Paths) -> float:
        return CLOSING + self._extent[1]

    def add(self, taps: Samples, paths: Paths, starts: Reals) -> Iterator[float]:
        """Fill (microphone, tap), where paths of no length arrive at `starts`. Yields progress.

        Each path's response is short, so a few frequencies of the exact series give all of it.
        Paths that arrive at nearly the same time share one transform.
        """
        size = next_fast_len(math.ceil(self.before + self.after(paths)) + _SLOT + 2, real=True)
        omega = 2 * np.pi * np.fft.rfftfreq(size)
        omega[0] = 1e-6 * omega[1]  # the series has only a limit at 0 Hz
        band, metres = closing(size), paths.metres(self.sensors.center[None])[0]
        start = starts.min()
        slots = np.maximum(start + metres * self._samples_per_metre - self.before, 0) // _SLOT
        by_time = np.argsort(slots)
        ends = np.union1d(np.flatnonzero(np.diff(slots[by_time])) + 1, range(0, len(slots), _GROUP))

        total = np.zeros((len(taps), next_fast_len(taps.shape[1] + size, real=True)))
        done = 0
        for group in np.split(by_time, ends[1:]):
            first = int(slots[group[0]]) * _SLOT
            near = Paths(paths.origins[group], paths.gains[group], paths.is_plane)
            heard = self._hear(near, omega * self._samples_per_metre)
            shift = band * np.exp(-1j * omega * (start - first))
            total[:, first : first + size] += irfft(heard * shift, size)
            done += len(group)
            yield done / len(slots)
        for row, (response, lag) in enumerate(zip(total, starts - start, strict=True)):
            taps[row] = _delayed(response, lag)[: taps.shape[1]]

    def _hear(self, paths: Paths, wavenumbers: Reals) -> Complexes:
        """The sum over the paths. (microphone, frequency)."""
        if paths.is_plane:
            return self.sensors.hear_waves(paths.origins, wavenumbers).T[0] * paths.gains[0]
        towards = paths.origins - self.sensors.center
        if not isinstance(self.sensors, RigidSphere):
            center = self.sensors.center[None]
            arrivals = monopoles(center, paths.origins, wavenumbers) * paths.gains
            arrivals /= plane_waves(center, unit(towards), wavenumbers)
            return np.sum(self.sensors.hear_waves(unit(towards), wavenumbers) * arrivals, axis=2).T
        weights = self.sensors.point_weights(np.linalg.norm(towards, axis=1), wavenumbers)
        shapes = legvander(self.sensors.axes @ unit(towards).T, weights.shape[1] - 1)
        # One real product over paths and orders together is far quicker than one for each path.
        return np.tensordot(shapes * paths.gains[:, None], weights.view(float)).view(complex)

    @property
    def _samples_per_metre(self) -> float:
        return self.sample_rate / self.speed_of_sound

    @property
    def _extent(self) -> tuple[float, float]:
        """The samples for which a response lasts, before and after its wave passes the centre."""
        if isinstance(sensors := self.sensors, Measured):
            ratio = self.sample_rate / sensors.sample_rate * max(343 / self.speed_of_sound, 1)
            return sensors.onset * ratio, (sensors.taps.shape[2] - sensors.onset) * ratio
        radius = getattr(sensors, "radius", 0) * self._samples_per_metre
        return radius, _RINGING * radius


def _delayed(response: Reals, samples: float) -> Reals:
    if not samples:
        return response
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(len(response)) * samples)
    return irfft(rfft(response) * turns, len(response))
