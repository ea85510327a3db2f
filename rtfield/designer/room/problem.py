"""What a method makes of measured responses: a least-squares problem at each frequency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.sensors import Microphones
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.room.responses import Responses


@dataclass(frozen=True)
class Equations:
    """Driving functions W cost tr (W - ideal)ᴴ gram (W - ideal) more than the best.

    Each is (frequency, row, column), for the enabled elements.
    """

    gram: Complexes  # of the loudspeakers' fields
    ideal: Complexes  # which need not be causal


@dataclass(frozen=True)
class Room:
    responses: Responses
    equations: Callable[[Reals], Equations]  # at wavenumbers
    listeners: Microphones  # where the field is judged
    # From wavenumbers and the kelvin that it has warmed to (frequency, listener, loudspeaker).
    plant: Callable[[Reals, float], Complexes]
    range_k: float  # of the temperatures that it is designed for, either way
    is_for_live: bool  # with no stated delay: a short one, or else one that keeps the accuracy
    warmer_k: float = 0  # at which it is judged

    def transfer_functions(self, setup: ArraySetup, wavenumbers: Reals) -> Complexes:
        """The ideal, with zeros for disabled elements."""
        used = setup.outputs.enabled[:, None] & setup.microphones.enabled
        result = np.zeros((len(wavenumbers), *used.shape), complex)
        result[:, used] = self.equations(wavenumbers).ideal.reshape(len(wavenumbers), -1)
        return result
