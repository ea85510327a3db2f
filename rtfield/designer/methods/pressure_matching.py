"""Pressure matching: the driving signals that would give the microphones the same signals.

    d = (Gᴴ G + λI)⁻¹ Gᴴ s

G holds the transfer functions from the loudspeakers to the microphones. It is the baseline in
Koyama's papers on sparse decomposition.
"""

from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.regions import Ball, Region
from rtfield.acoustics.sensors import RigidSphere
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import Job, Method, Solution, require_loudspeakers
from rtfield.designer.outputs.region import covered_directions, listening_region
from rtfield.designer.outputs.responses import Responses, read_responses
from rtfield.errors import SettingError

_REGULARIZATION = 1e-3
# A hard threshold jumps whenever a singular value crosses it, and jumps make filters long. This
# power keeps 94 % of a component 3 dB above the threshold, and 6 % of one 3 dB below.
_STEEPNESS = 8
_TOUCHING = 0.01  # metres


class PressureMatching(Method):
    regularization: Annotated[float, Field(ge=1e-12, le=1e6)] | None = None
    truncation_db: Annotated[float, Field(gt=0, le=120)] | None = None
    responses: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.regularization is not None and self.truncation_db is not None:
            raise SettingError(
                "truncation_db",
                "truncation_db cannot be given together with regularization.",
                "Keep one of the two.",
            )
        return self

    @property
    def files(self) -> list[str]:
        return [] if self.responses is None else [self.responses]

    def solve(self, job: Job) -> Solution:
        setup = job.setup
        require_loudspeakers(setup)
        filled: dict[str, object] = {}
        if self.truncation_db is None:
            filled["regularization"] = self.regularization or _REGULARIZATION
        if self.responses is None:
            _require_room(setup)
            free_field = partial(sensors_of(setup.microphones).hear_points, setup.outputs.positions)
            plant, region = Responses(free_field, 0, 0), _region(setup)
        else:
            path = job.resolve(self.responses).absolute()
            filled["responses"] = str(path)
            plant, region = read_responses(path, setup, job.sample_rate), None
        hears, plays = setup.microphones.enabled, setup.outputs.enabled

        def transfer_functions(k: Reals) -> Complexes:
            inverse = self._inverse(plant.at(k)[:, hears][..., plays])
            result = np.zeros((len(k), len(plays), len(hears)), complex)
            result[:, plays[:, None] & hears] = inverse.reshape(len(k), -1)
            return result

        middle = Ball(setup.microphones.positions.mean(axis=0), 0)
        return Solution(
            transfer_functions,
            self.model_copy(update=filled),
            covered_directions(setup, region or middle),
            region,
            responses=plant if region is None else None,
        )

    def _inverse(self, plant: Complexes) -> Complexes:
        """V f(σ) Uᴴ for a plant U σ Vᴴ, where f is 1 / σ for all but the weak components."""
        left, values, right = np.linalg.svd(plant, full_matrices=False)
        largest = np.maximum(values[:, :1], 1e-30)
        s = values / largest
        if self.truncation_db is None:
            gains = s / (s**2 + (self.regularization or _REGULARIZATION))
        else:
            threshold = 10 ** (-self.truncation_db / 20)
            gains = s ** (_STEEPNESS - 1) / (s**_STEEPNESS + threshold**_STEEPNESS)
        return (right.conj().mT * (gains / largest)[:, None]) @ left.conj().mT


def _region(setup: ArraySetup) -> Region | None:
    try:
        return listening_region(None, setup)
    except SettingError:
        return None  # a loudspeaker stands amid the microphones, so judge the field at those


def _require_room(setup: ArraySetup) -> None:
    sensors, loudspeakers = sensors_of(setup.microphones), setup.outputs.positions
    if isinstance(sensors, RigidSphere):
        gaps = np.linalg.norm(loudspeakers - sensors.center, axis=1) - sensors.radius
    else:
        gaps = distances(loudspeakers, sensors.positions[setup.microphones.enabled]).min(axis=1)
    touching = setup.outputs.enabled & (gaps < _TOUCHING)
    if touching.any():
        raise SettingError(
            "loudspeakers",
            f"the loudspeaker on channel {setup.outputs.channels[np.argmax(touching)]} touches the "
            "microphones, which this method takes to stand among the listeners.",
            "Move an array with center. For two lines or planes in one place, use method 'wfr'.",
        )
