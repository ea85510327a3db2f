"""What a method designs for: the microphones, the outputs and the air between them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.sensors import Ambisonics, Microphones
from rtfield.arrays import Array, sensors_of

OutputKind = Literal["loudspeakers", "points", "ambisonics"]  # each is a key of a recipe


@dataclass(frozen=True)
class ArraySetup:
    microphones: Array
    outputs: Array  # Ambisonics has an element for each channel, all at its centre
    kind: OutputKind
    speed_of_sound: float

    @property
    def virtual_microphones(self) -> Microphones | Ambisonics:
        """What outputs that are not loudspeakers should sound like."""
        if self.kind == "ambisonics":
            return Ambisonics(self.outputs.center, round(len(self.outputs) ** 0.5) - 1)
        return sensors_of(self.outputs)

    def wavenumbers(self, frequencies: Reals) -> Reals:
        return 2 * np.pi * frequencies / self.speed_of_sound

    def hertz(self, wavenumber: float) -> float:
        return wavenumber * self.speed_of_sound / (2 * np.pi)


def corrections(array: Array, frequencies: Reals) -> Complexes:
    """Each element's gain and delay, as (frequency, element)."""
    turns = np.outer(frequencies, array.delay_ms / 1000)
    return 10 ** (array.gain_db / 20) * np.exp(-2j * np.pi * turns)
