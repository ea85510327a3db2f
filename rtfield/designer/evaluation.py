"""The reproduction error of transfer functions: from sources, through the arrays, to a listener."""

import numpy as np

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.measures import power
from rtfield.acoustics.sensors import Ambisonics, Capsules, Microphones
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.methods.base import Solution

_LISTENERS = 96


class Evaluation:
    """The solution's own sources and region, on elements that need just their corrections.

    A virtual microphone is its own listener. Given `directions`, the sources are plane waves.
    """

    def __init__(
        self,
        setup: ArraySetup,
        solution: Solution,
        frequencies: Reals,
        directions: Points | None = None,
    ) -> None:
        k, sources = (
            setup.wavenumbers(frequencies),
            solution.sources if directions is None else None,
        )
        if directions is None:
            directions = solution.directions if solution.favoured is None else solution.favoured

        def hear(sensors: Microphones | Ambisonics) -> Complexes:
            if sources is None:
                return sensors.hear_waves(directions, k)
            ranges = np.linalg.norm(sources - setup.microphones.positions.mean(axis=0), axis=1)
            return sensors.hear_points(sources, k) * ranges  # so that all count alike

        heard, gains = (
            hear(sensors_of(setup.microphones)),
            1 if sources is None else solution.source_gains,
        )
        self._heard = heard / corrections(setup.microphones, frequencies)[:, :, None]
        self._undone = 1 / corrections(setup.outputs, frequencies)[:, :, None]
        self._plant: Complexes | None = None
        self.is_in_room = solution.room is not None
        if (room := solution.room) is not None:
            self.wanted = hear(room.listeners)
            self._plant = np.zeros((*self.wanted.shape[:2], len(setup.outputs)), complex)
            self._plant[..., setup.outputs.enabled] = room.plant(k, room.warmer_k)
        elif solution.listeners is not None:
            self._plant = solution.listeners.hear_points(setup.outputs.positions, k)
            self.wanted = hear(solution.listeners)
        elif solution.region is not None:
            listeners = solution.region.scatter(_LISTENERS)
            self._plant = setup.radiation(listeners, k)
            self.wanted = hear(Capsules.omni(listeners)) * gains
        else:
            self.wanted = hear(setup.virtual_microphones) * setup.outputs.enabled[:, None]

    def field(self, matrices: Complexes) -> Complexes:
        """(frequency, listener, wave)."""
        played = matrices @ self._heard * self._undone
        return played if self._plant is None else self._plant @ played

    def share(self, field: Complexes) -> Reals:
        """A field's power over that of the wanted one, for each frequency."""
        return power(field, (1, 2)) / np.maximum(power(self.wanted, (1, 2)), 1e-30)

    def error(self, matrices: Complexes) -> Reals:
        return self.share(self.field(matrices) - self.wanted)


def corrected(setup: ArraySetup, solution: Solution, frequencies: Reals) -> Complexes:
    """The method's matrices with each element's gain and delay."""
    return (
        solution.transfer_functions(setup.wavenumbers(frequencies))
        * corrections(setup.outputs, frequencies)[:, :, None]
        * corrections(setup.microphones, frequencies)[:, None, :]
    )
