"""What the outputs should play for a plane wave from each direction, whatever its phase."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from rtfield.acoustics import Complexes, Indices, Points, Reals
from rtfield.acoustics.geometry import sphere_directions, unit
from rtfield.acoustics.harmonics import orders
from rtfield.acoustics.measured import Measured
from rtfield.acoustics.measures import power
from rtfield.acoustics.panning import Panning
from rtfield.acoustics.regions import Ball
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.high_band.steering import steering
from rtfield.designer.methods import Solution

_HEAD = 0.09  # metres
_PINNA_SPAN = 0.91  # metres of travel: two ears cost little, so they get 256 taps at 48 kHz
_LISTENERS = 48
_PHASE_BIAS = (
    0.3  # for each order: the pull of Ambisonics towards the true phase, which aids direction
)
_EVENING, _MOST_LIFT = 0.15, 2.0  # the power of a source's missing energy that each step makes up
INTERAURAL_PHASE_HZ = 1700.0  # a little past 1.5 kHz, where the cue fades
_EMPHASIS, _QUIETEST = 0.5, 0.01  # the power of the level that weights go by, and its floor


class Target:
    """For the enabled microphones and outputs. Phases refer to `center`.

    Attributes:
        directions, weights: of the sources that are fitted. The weights sum to 1.
        leads: the whole samples by which each output runs ahead of the centre.
        span: the metres that sound travels between the microphones and the outputs' own places.
    """

    center: Reals
    leads: Indices
    span: float
    _shares: Reals | None = None  # of each output's energy in a source's level, if that is evened
    restored = 1.0  # the share, in decibels, of a missing level that is made up

    def __init__(self, setup: ArraySetup, solution: Solution, sample_rate: int) -> None:
        self._setup, self._solution, self._rate = setup, solution, sample_rate
        self._microphones = sensors_of(setup.microphones).select(setup.microphones.enabled)
        self._plays = setup.outputs.enabled
        self.leads = np.zeros(int(self._plays.sum()), np.int64)
        self.directions, self.weights = self._sources()

    def _sources(self) -> tuple[Points, Reals]:
        if isinstance(self._microphones, Measured):
            count, weights = len(self._microphones.directions), self._microphones.sampling[1]
            return self._microphones.directions, weights[:count] / weights[:count].sum()
        count = int(np.clip(20 * len(self._microphones.positions), 600, 2400))
        return sphere_directions(count), np.full(count, 1 / count)

    def _place(self, center: Reals) -> None:
        self.center = center
        self.span = 2 * float(np.linalg.norm(self._microphones.positions - center, axis=1).max())

    @cached_property
    def heard(self) -> Callable[[float], Complexes]:
        """From a wavenumber to (microphone, source)."""
        top = float(self._setup.wavenumbers(np.array(self._rate / 2)))
        return steering(self._microphones, self.directions, self.center, top)

    def wanted(self, k: float) -> Reals:
        """(output, source), real. `with_phase` gives it a phase."""
        raise NotImplementedError

    def emphasis(self, k: float) -> Reals | None:
        """Factors on the weights, (output, source), if outputs differ in what matters to them."""
        return None

    def lifted(self, lifts: Reals, played: Complexes) -> Reals:
        """New factors on each source's target, which raise those that come out too weak."""
        if self._shares is None:
            return lifts
        energies = self._shares @ (played.real**2 + played.imag**2) + np.float32(1e-20)
        missing = np.float32(energies @ self.weights) / energies
        lifts = np.clip(lifts * missing**_EVENING, 1 / _MOST_LIFT, _MOST_LIFT)
        return lifts / np.float32(lifts @ self.weights)

    def with_phase(self, wanted: Reals, played: Complexes) -> Complexes:
        """Of all that would serve, what is nearest to `played`."""
        return played * (wanted / (np.abs(played) + np.float32(1e-20)))

    def level(self, k: float, wanted: Reals) -> tuple[Complexes | None, Indices, Reals]:
        """How level is judged: the way from outputs to listeners if they are not the outputs
        themselves, the group of each listener, and the power that each group should have."""
        return None, np.arange(len(wanted)), np.abs(wanted) ** 2 @ self.weights


class Loudspeakers(Target):
    """Energies that follow VBAP, so that the energy vector points at the source."""

    def __init__(self, setup: ArraySetup, solution: Solution, sample_rate: int) -> None:
        super().__init__(setup, solution, sample_rate)
        region, self._positions = solution.region, setup.outputs.positions[self._plays]
        self._place(self._microphones.positions.mean(axis=0) if region is None else region.center)
        ranges = np.maximum(np.linalg.norm(self._positions - self.center, axis=1), _HEAD)
        panning = Panning(unit(self._positions - self.center))
        self.weights = self.weights * panning.coverage(self.directions)
        self.weights /= self.weights.sum()
        self._wanted = (4 * np.pi * ranges[:, None] * panning.gains(self.directions) ** 0.5).astype(
            "f"
        )
        self.leads = np.rint(ranges / setup.speed_of_sound * sample_rate).astype(np.int64)
        # A head at the centre counts as much as all the rest of the region.
        head = Ball(self.center, min(_HEAD, ranges.min() / 2))
        self._listeners = np.vstack([each.scatter(_LISTENERS) for each in (head, region or head)])
        self._shares = ((4 * np.pi * ranges) ** -2).astype("f")

    def wanted(self, k: float) -> Reals:
        return self._wanted

    def level(self, k: float, wanted: Reals) -> tuple[Complexes | None, Indices, Reals]:
        plant = self._setup.radiation(self._listeners, np.array([k]))[0][:, self._plays]
        plant = plant * np.exp(1j * k * self._setup.speed_of_sound * self.leads / self._rate)
        return plant, np.zeros(len(plant), np.int64), np.array([float(len(plant))])


class VirtualMicrophones(Target):
    """Each keeps its own directivity."""

    def __init__(self, setup: ArraySetup, solution: Solution, sample_rate: int) -> None:
        super().__init__(setup, solution, sample_rate)
        self._ideal = sensors_of(setup.outputs).select(self._plays)
        self._place(self._microphones.positions.mean(axis=0))
        self.span += 2 * float(np.linalg.norm(self._ideal.positions - self.center, axis=1).max())

    def wanted(self, k: float) -> Reals:
        return np.abs(self._ideal.hear_waves(self.directions, np.array([k]))[0]).astype("f")


class AmbisonicsChannels(Target):
    """The channels keep their ratios and signs, so a source has one free phase for all of them."""

    def __init__(self, setup: ArraySetup, solution: Solution, sample_rate: int) -> None:
        super().__init__(setup, solution, sample_rate)
        self._place(setup.outputs.center)
        ideal = setup.virtual_microphones.hear_waves(self.directions, np.zeros(1))[0]
        self._wanted, self._orders = ideal.real.astype("f"), orders(math.isqrt(len(ideal)) - 1)
        self._shares = np.ones(len(ideal), "f")

    def wanted(self, k: float) -> Reals:
        return self._wanted

    def with_phase(self, wanted: Reals, played: Complexes) -> Complexes:
        common = np.sum(wanted * played, axis=0) + np.float32(_PHASE_BIAS * (self._orders[-1] + 1))
        return wanted * (common / (np.abs(common) + np.float32(1e-20)))

    def level(self, k: float, wanted: Reals) -> tuple[Complexes | None, Indices, Reals]:
        return None, self._orders, np.ones(self._orders[-1] + 1)  # as SN3D has for a plane wave


class Ears(Target):
    """The HRTFs, and only their magnitudes where a listener no longer follows their phases."""

    restored = 0.15  # in each round

    def __init__(self, setup: ArraySetup, solution: Solution, sample_rate: int) -> None:
        assert setup.ears is not None
        self._ears = setup.ears
        super().__init__(setup, solution, sample_rate)
        self._place(self._ears.center)
        self.span = max(self.span + 2 * _HEAD, _PINNA_SPAN)
        self._taken = KDTree(self._ears.directions).query(self.directions)[1]

    def _sources(self) -> tuple[Points, Reals]:
        if isinstance(self._microphones, Measured) or len(self._ears.sampling[0]) < 300:
            return super()._sources()
        return self._ears.sampling[:2]

    def wanted(self, k: float) -> Complexes:
        spectra = self._ears.spectra(np.array([k]))[0][:, self._taken].astype(np.complex64)
        return spectra if self._setup.hertz(k) < INTERAURAL_PHASE_HZ else np.abs(spectra)

    def with_phase(self, wanted: Complexes, played: Complexes) -> Complexes:
        return wanted if np.iscomplexobj(wanted) else super().with_phase(wanted, played)

    def emphasis(self, k: float) -> Reals:
        """Level is heard in decibels, so an error counts for more at the shaded ear."""
        spectra = self._ears.spectra(k * np.linspace(0.9, 1.1, 5))
        powers = power(spectra, 0)[:, self._taken]
        powers = powers / np.maximum(powers @ self.weights, 1e-20)[:, None]
        emphasis = (powers + _QUIETEST) ** -_EMPHASIS
        return emphasis / (emphasis @ self.weights)[:, None]


TARGETS: dict[str, type[Target]] = {
    "loudspeakers": Loudspeakers,
    "points": VirtualMicrophones,
    "ambisonics": AmbisonicsChannels,
    "headphones": Ears,
}
