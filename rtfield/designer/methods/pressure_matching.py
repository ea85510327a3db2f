"""Pressure matching: the driving signals that would give the microphones the same signals.

    d = (Gᴴ G + λI)⁻¹ Gᴴ s

G holds the transfer functions from the loudspeakers to the microphones. It is the baseline in
Koyama's papers on sparse decomposition.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.regions import Ball, Region
from rtfield.acoustics.sensors import RigidSphere
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import Job, Method, Solution, in_room, require_loudspeakers
from rtfield.designer.outputs.region import covered_directions, listening_region
from rtfield.designer.room.options import RoomOptions
from rtfield.designer.room.problem import Equations, Room
from rtfield.designer.room.responses import Responses
from rtfield.errors import SettingError

_REGULARIZATION = 1e-3
# A hard threshold jumps whenever a singular value crosses it, and jumps make filters long. This
# power keeps 94 % of a component 3 dB above the threshold, and 6 % of one 3 dB below.
_STEEPNESS = 8
_TOUCHING = 0.01  # metres


class PressureMatching(Method, RoomOptions):
    regularization: Annotated[float, Field(ge=1e-12, le=1e6)] | None = None
    truncation_db: Annotated[float, Field(gt=0, le=120)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.regularization is not None and self.truncation_db is not None:
            raise SettingError(
                "truncation_db",
                "truncation_db cannot be given together with regularization.",
                "Keep one of the two.",
            )
        return self

    def solve(self, job: Job) -> Solution:
        setup = job.setup
        require_loudspeakers(setup)
        filled: dict[str, object] = {}
        if self.truncation_db is None:
            filled["regularization"] = self.regularization or _REGULARIZATION
        if job.responses is None:
            _require_room(setup)
        hears, plays, region = setup.microphones.enabled, setup.outputs.enabled, _region(setup)
        sensors = sensors_of(setup.microphones).select(hears)

        def transfer_functions(k: Reals) -> Complexes:
            plant = sensors.hear_points(setup.outputs.positions[plays], k)
            inverse = self._inverse(plant.conj().mT @ plant) @ plant.conj().mT
            result = np.zeros((len(k), len(plays), len(hears)), complex)
            result[:, plays[:, None] & hears] = inverse.reshape(len(k), -1)
            return result

        middle = Ball(setup.microphones.positions.mean(axis=0), 0)
        method, directions = (
            self.model_copy(update=filled),
            covered_directions(setup, region or middle),
        )
        if job.responses is None:
            # With a loudspeaker amid the microphones, the field is judged at those.
            listeners = None if region else sensors
            return Solution(transfer_functions, method, directions, region, listeners=listeners)
        free = Solution(transfer_functions, method, directions, region, listeners=sensors)
        method = method.model_copy(update=job.responses.as_keys(self))
        return in_room(free, self._room(job.responses), method)

    def _room(self, responses: Responses) -> Room:
        microphones = responses.setup.microphones
        if [each.microphones for each in responses.measurements] != [microphones]:
            raise SettingError(
                "method.responses",
                "this method needs one measurement, by the recipe's own microphones, unturned.",
                "Use method 'kernel', which takes others.",
            )
        eye, range_k = np.eye(microphones.enabled.sum()), self.temperature_range_k or 0

        def equations(k: Reals) -> Equations:
            mean, gram = responses.moments(k, eye, range_k)
            ridge = (self.regularization or _REGULARIZATION) * np.linalg.eigvalsh(gram)[:, -1]
            weights = gram + ridge[:, None, None] * np.eye(gram.shape[1])
            return Equations(weights, self._inverse(gram) @ mean.conj().mT)

        listeners = sensors_of(microphones).select(microphones.enabled)
        return Room(responses, equations, listeners, responses.at, range_k, is_for_live=False)

    def _inverse(self, gram: Complexes) -> Complexes:
        """V f(σ) Vᴴ for Gᴴ G = V σ² Vᴴ, where f is 1 / σ² for all but the weak components."""
        squares, vectors = np.linalg.eigh(gram)
        largest = np.maximum(squares[:, -1:], 1e-60)
        shares, half = np.maximum(squares / largest, 0), _STEEPNESS // 2
        if self.truncation_db is None:
            gains = 1 / (shares + (self.regularization or _REGULARIZATION))
        else:
            gains = shares ** (half - 1) / (shares**half + 10 ** (-self.truncation_db / 10 * half))
        return (vectors * (gains / largest)[:, None]) @ vectors.conj().mT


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
