"""The keys under `headphones`, and the ears that they describe."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from rtfield.acoustics import Reals, head
from rtfield.acoustics.geometry import unit
from rtfield.acoustics.measured import Measured
from rtfield.arrays.shapes import Point
from rtfield.errors import SettingError
from rtfield.formats.config.documents import Document
from rtfield.formats.config.schema import Direction, Section
from rtfield.formats.sofa import open_sofa

_GAP_WEIGHT = 0.3  # with none, directions that a file lacks come out too loud
_File = Annotated[str, Field(min_length=1)]


class HeadphoneOptions(Section):
    hrtf: _File | None = None
    equalization: _File | None = None
    position: Point | None = None
    facing: Direction | None = None

    @property
    def files(self) -> list[str]:
        return [*filter(None, [self.hrtf, self.equalization])]

    def filled(self, document: Document, position: Reals, facing: Reals) -> "HeadphoneOptions":
        """With these defaults, and with absolute paths."""
        update = {
            key: name and str(document.resolve(name).absolute())
            for key, name in (("hrtf", self.hrtf), ("equalization", self.equalization))
        }
        place = {"position": tuple(position.tolist()), "facing": tuple(facing.tolist())}
        stated = {key: getattr(self, key) for key in place if getattr(self, key)}
        return self.model_copy(update=update | place | stated)


def read_ears(options: HeadphoneOptions) -> Measured:
    """The left and the right ear, in the room's axes, from filled options."""
    front, center = np.array(options.facing), np.array(options.position, float)
    left = unit(np.cross([0, 0, 1], front))
    if not left.any():
        raise SettingError("headphones.facing", "the head faces straight up or down.", "Tilt it.")
    ears = Measured(
        center, np.array([center] * 2), *_responses(options.hrtf), gap_weight=_GAP_WEIGHT
    )
    if not ears.taps.any():
        raise SettingError("headphones.hrtf", f"{options.hrtf} is silent.", "Use another file.")
    axes = np.array([front, left, np.cross(front, left)])
    return replace(ears.normalised(), directions=ears.directions @ axes)


def _responses(name: str | None) -> tuple[Reals, Reals, int]:
    """Directions as the head sees them, (left or right, direction, tap), and the rate."""
    if name is None:
        return *head.head_responses(), head.SAMPLE_RATE
    with open_sofa(Path(name)) as sofa:
        if (sofa.size("R"), sofa.size("E")) != (2, 1):
            raise sofa.error(
                f"this has {sofa.size('R')} receivers and {sofa.size('E')} emitters",
                "Use head-related responses, in the convention SimpleFreeFieldHRIR.",
            )
        directions, taps = sofa.directional_responses()
        # Some files swap their ears' positions, so the responses decide: the nearer is louder.
        energies = np.sum(taps**2, axis=2)
        is_swapped = (energies[0] - energies[1]) @ directions[:, 1] < 0
        return directions, taps[::-1] if is_swapped else taps, sofa.sample_rate()
