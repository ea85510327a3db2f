"""The high band of an encoder whose decoder is known.

Above their aliasing frequency, microphones cannot give the harmonics. They can still give part of
the level at each ear. So the fit is judged after the decoder, in many orientations.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.acoustics.rotation import harmonic_rotation
from rtfield.bank import Stages
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.high_band.targets import INTERAURAL_PHASE_HZ, AmbisonicsChannels
from rtfield.designer.methods import Solution

_EARS_PER_HARMONIC, _FEWEST_EARS = 4, 120
_RIDGE = 1e-3
_QUIET, _STEP = 0.1, 1.5  # errors count for less above this share of the mean power; the step


class QuieterChannels(AmbisonicsChannels):
    """At `gain` times their level, where the encoder and decoder together would pass the cap."""

    def __init__(self, gain: float, setup: ArraySetup, solution: Solution, rate: int) -> None:
        super().__init__(setup, solution, rate)
        self._wanted, self._gain = self._wanted * np.float32(gain), gain

    def level(self, k: float, wanted: Complexes) -> tuple[Complexes | None, Indices, Reals]:
        plant, groups, goals = super().level(k, wanted)
        return plant, groups, goals * self._gain**2


class TurningEars(QuieterChannels):
    """Where phase no longer matters, `wanted` is the decoder's way to each of many turned ears."""

    restored = 0.15

    def __init__(
        self, decoder: Stages, gain: float, setup: ArraySetup, solution: Solution, rate: int
    ) -> None:
        super().__init__(gain, setup, solution, rate)
        self._decoder, self._shares = decoder, None
        count = max(_EARS_PER_HARMONIC * decoder.inputs, _FEWEST_EARS)
        turns = Rotation.from_quat(np.random.default_rng(0).standard_normal((count, 4)))
        order = math.isqrt(decoder.inputs) - 1
        self._turns = np.array([harmonic_rotation(each, order) for each in turns.as_matrix()], "f")

    def wanted(self, k: float) -> Complexes:
        if (hertz := self._setup.hertz(k)) < INTERAURAL_PHASE_HZ:
            return super().wanted(k)
        ears = self._decoder.response(np.array([hertz / self._rate]))[0]
        return (np.resize(ears, self._turns.shape[:2])[:, None] @ self._turns)[:, 0]

    def with_phase(self, wanted: Complexes, played: Complexes) -> Complexes:
        """The least change to the harmonics that takes each ear towards its level."""
        if not np.iscomplexobj(wanted):
            return super().with_phase(wanted, played)
        heard, levels = wanted @ played, np.abs(wanted @ self._wanted)
        errors = heard * (levels / (np.abs(heard) + np.float32(1e-20)) - 1)
        errors *= _STEP / np.sqrt(1 + levels**2 / (_QUIET * np.mean(levels**2) + 1e-30))
        gram = wanted.conj().T @ wanted
        gram += (_RIDGE * np.trace(gram) / len(gram) + 1e-30) * np.eye(len(gram))
        return played + np.linalg.solve(gram, wanted.conj().T) @ errors

    def level(self, k: float, wanted: Complexes) -> tuple[Complexes | None, Indices, Reals]:
        if not np.iscomplexobj(wanted):
            return super().level(k, wanted)
        goal = np.sum(np.abs(wanted @ self._wanted) ** 2 @ self.weights)
        return wanted, np.zeros(len(wanted), np.int64), np.array([goal])
