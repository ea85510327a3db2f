"""Microphones that no pattern or sphere describes: Ambisonics channels, and measured arrays."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from rtfield.acoustics import Indices, Points, Reals
from rtfield.acoustics.ambisonic_formats import HIGHEST_FUMA_ORDER, Format, from_ambix
from rtfield.acoustics.sensors import Ambisonics, Microphones
from rtfield.errors import SettingError, counted
from rtfield.formats.config.schema import Section, lowercase
from rtfield.formats.sofa import open_sofa

_FEWEST_DIRECTIONS = 4


class AmbisonicsInput(Section):
    """A shape: one element for each channel, all at the centre."""

    order: Annotated[int, Field(ge=0, le=30)]
    format: Annotated[Format, lowercase] = "ambix"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.format == "fuma" and self.order > HIGHEST_FUMA_ORDER:
            raise SettingError(
                "order",
                f"order is {self.order}, and FuMa ends at {HIGHEST_FUMA_ORDER}.",
                "Files of higher orders are ambix or n3d.",
            )
        return self

    def points(self) -> Points:
        return np.zeros(((self.order + 1) ** 2, 3))

    @property
    def powers(self) -> Reals:
        """Of each channel, over AmbiX's. Noise scales by them, so that all formats sound alike."""
        return np.sum(from_ambix(self.order, self.format) ** 2, axis=1)


@dataclass(frozen=True)
class Model:
    sensors: Microphones  # in the order of the channels
    keys: dict[str, Any]  # that give it again
    listed: Indices  # each listed element's place in that order


def ambisonics_model(options: AmbisonicsInput, center: Reals, order: Indices) -> Model:
    sensors = Ambisonics(center, options.order, from_ambix(options.order, options.format)[order])
    return Model(sensors, {"ambisonics": options.model_dump()}, np.argsort(order))


def measured_model(path: Path, positions: Points, center: Reals, order: Indices) -> Model:
    """From a SOFA file of steering responses. `positions` are in listed order, as its receivers."""
    from rtfield.acoustics.measured import Measured  # it needs scipy.spatial, slow to import

    with open_sofa(path) as sofa:
        if (sofa.size("R"), sofa.size("E")) != (len(positions), 1):
            raise sofa.error(
                f"this has {counted(sofa.size('R'), 'receiver')} and "
                f"{counted(sofa.size('E'), 'emitter')}, for "
                f"{counted(len(positions), 'microphone')}",
                "Give it a receiver for each microphone, and a measurement for each direction.",
            )
        directions, taps = sofa.directional_responses()
        if len(directions) < _FEWEST_DIRECTIONS or not taps.any():
            raise sofa.error(
                f"this has {counted(len(directions), 'source direction')}, or is silent",
                "Measure the array from all round.",
            )
        sensors = Measured(center, positions[order], directions, taps[order], sofa.sample_rate())
    return Model(sensors.normalised(), {"responses": str(path.absolute())}, np.argsort(order))
