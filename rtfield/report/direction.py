"""Where loudspeakers put a sound, by Gerzon's energy vector, and how evenly they play it."""

from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import sphere_directions, unit
from rtfield.acoustics.measures import decibels, power
from rtfield.acoustics.panning import Panning
from rtfield.acoustics.regions import Ball
from rtfield.report.system import Sources, System

HELD_DEGREES, HELD_LENGTH = 15.0, 0.4  # within these, direction holds
_HEAD, _LISTENERS, _SOURCES = 0.09, 32, 600


@dataclass(frozen=True)
class Sky:
    """Plane waves, and where the layout should put each."""

    system: System
    directions: Points
    aims: Points

    @classmethod
    def of(cls, system: System, directions: Points | None = None) -> "Sky":
        """By default, the sources that the loudspeakers span."""
        if directions is None and system.setup.is_wall:
            return cls(system, system.solution.directions, system.solution.directions)
        outputs = system.setup.outputs
        panning = Panning(unit(outputs.positions[outputs.enabled] - system.center))
        if directions is None:
            directions = sphere_directions(_SOURCES)
            coverage = panning.coverage(directions)
            directions = directions[coverage >= 0.9 * coverage.max()]
        is_level = panning.is_flat and np.abs(panning.directions[:, 2]).max() < 0.3
        return cls(system, directions, unit(directions * [1, 1, not is_level]))

    def sums(self, hertz: Reals) -> Reals:
        """(frequency, source, 5): ΣEu, ΣE, and the power at a head. They add over frequency."""
        system = self.system
        played = system.matrices(hertz) @ system.heard(Sources(self.directions), hertz)
        offsets = system.setup.outputs.positions - system.center
        energies = np.abs(played.mT) ** 2 / np.maximum(np.sum(offsets**2, axis=1), 1e-6)
        head = Ball(system.center, _HEAD).scatter(_LISTENERS)
        levels = power(system.radiation(head, hertz) @ played, 1)
        return np.dstack([energies @ unit(offsets), energies.sum(axis=2), levels])

    def vectors(self, sums: Reals) -> tuple[Reals, Reals]:
        """Each source's angle from its aim in degrees, and its length."""
        vectors = sums[..., :3] / np.maximum(sums[..., 3:4], 1e-30)
        cosines = np.sum(unit(vectors) * self.aims, axis=-1)
        return np.degrees(np.arccos(np.clip(cosines, -1, 1))), np.linalg.norm(vectors, axis=-1)

    def curves(self, sums: Reals) -> dict[str, Reals]:
        angles, lengths = self.vectors(sums)
        return {
            "angle": angles.mean(axis=1),
            "length": lengths.mean(axis=1),
            "coloration": decibels(sums[..., 4]).std(axis=1),
        }


def held_up_to(hertz: Reals, curves: dict[str, Reals], start: float) -> int | None:
    """The last frequency, from `start` up, before direction is first lost."""
    above = hertz >= min(start, hertz[-1])
    is_held = (curves["angle"] <= HELD_DEGREES) & (curves["length"] >= HELD_LENGTH)
    count = int(np.logical_and.accumulate(is_held[above]).sum())
    return round(hertz[above][count - 1]) if count else None
