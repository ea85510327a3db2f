"""What a method designs for: the microphones, the outputs and the air between them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rtfield.acoustics import Complexes, Mask, Points, Reals
from rtfield.acoustics.clusters import Clusters
from rtfield.acoustics.geometry import spanning_axes
from rtfield.acoustics.measured import Measured
from rtfield.acoustics.sensors import Ambisonics, Microphones
from rtfield.acoustics.waves import monopoles
from rtfield.arrays import Array, sensors_of, signed_gains

OutputKind = Literal[
    "loudspeakers", "points", "ambisonics", "headphones"
]  # each is a key of a recipe


@dataclass(frozen=True)
class Bass:
    """The subwoofers among the outputs, and both arrays as the recipe gives them."""

    is_subwoofer: Mask
    crossover_hz: float
    loudspeakers: Array
    subwoofers: Array


@dataclass(frozen=True)
class ArraySetup:
    microphones: Array
    outputs: Array  # Ambisonics has an element for each channel, all at its centre
    kind: OutputKind
    speed_of_sound: float
    ears: Measured | None = None  # of headphones, which have an element at their centre for each
    bass: Bass | None = None
    clusters: Clusters | None = None  # of real loudspeakers, that the first outputs stand for

    def radiation(self, points: Points, wavenumbers: Reals) -> Complexes:
        """The loudspeakers' fields, (frequency, point, output)."""
        fields = monopoles(points, self.outputs.positions, wavenumbers)
        if (clusters := self.clusters) is not None:
            each = monopoles(points, clusters.positions, wavenumbers)
            fields[..., : len(clusters.starts)] = clusters.gathered(each, wavenumbers)
        return fields

    @property
    def is_subwoofer(self) -> Mask:
        return np.zeros(len(self.outputs), bool) if self.bass is None else self.bass.is_subwoofer

    @property
    def mains(self) -> "ArraySetup":
        """Without the subwoofers."""
        return (
            self if self.bass is None else replace(self, outputs=self.bass.loudspeakers, bass=None)
        )

    @property
    def for_treble(self) -> "ArraySetup":
        """With the subwoofers disabled."""
        enabled = self.outputs.enabled & ~self.is_subwoofer
        return replace(self, outputs=replace(self.outputs, enabled=enabled))

    @property
    def is_wall(self) -> bool:
        """Whether the outputs are a line or a plane, with a like array of microphones behind it."""
        microphones, outputs = (side.positions for side in (self.microphones, self.mains.outputs))
        axes = spanning_axes(outputs - outputs.mean(axis=0), 0.1)
        middle = microphones.mean(axis=0)
        reach = np.linalg.norm(microphones - middle, axis=1).max()
        is_upright = len(axes) == 1 or (len(axes) == 2 and abs(np.cross(*axes)[2]) < 0.5)
        is_flat = len(spanning_axes(microphones - middle, 0.1)) <= len(axes)
        is_near = np.linalg.norm(outputs - middle, axis=1).min() < 2 * reach
        is_surrounded = len(axes) == 2 and np.linalg.norm(outputs - middle, axis=1).min() > reach
        return bool(is_upright and is_flat and is_near and not is_surrounded)

    @property
    def virtual_microphones(self) -> Microphones:
        """What outputs that are not loudspeakers should sound like."""
        if self.ears is not None:
            return self.ears
        if self.kind == "ambisonics":
            return Ambisonics(self.outputs.center, round(len(self.outputs) ** 0.5) - 1)
        return sensors_of(self.outputs)

    def wavenumbers(self, frequencies: Reals) -> Reals:
        return 2 * np.pi * frequencies / self.speed_of_sound

    def hertz(self, wavenumber: float) -> float:
        return wavenumber * self.speed_of_sound / (2 * np.pi)


def corrections(array: Array, frequencies: Reals) -> Complexes:
    """Each element's gain, polarity and delay, as (frequency, element)."""
    turns = np.outer(frequencies, array.delay_ms / 1000)
    return signed_gains(array) * np.exp(-2j * np.pi * turns)
