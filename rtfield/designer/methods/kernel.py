"""Kernel ridge regression with a prior on the sources' directions.

Ueno, Koyama and Saruwatari, "Directionally weighted wave field estimation exploiting prior
information on source direction" (2021), eq. 20. From microphone signals s, any sensor would hear

    κ (K + λΣ)⁻¹ s

K is the kernel between the microphones, κ that between the sensor and them, and Σ their noise.
"""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import sphere_directions, unit
from rtfield.acoustics.kernel import DIFFUSE, Lobe, covariance
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.learning.stft import Stft, read_stft
from rtfield.designer.methods.base import Job, Learner, Solution, in_room, require_loudspeakers
from rtfield.designer.methods.estimating import EstimatingMethod
from rtfield.designer.outputs.loudspeakers import Fields
from rtfield.designer.outputs.region import RegionOptions
from rtfield.designer.room.interpolation import interpolated_room, measured_region
from rtfield.designer.room.options import RoomOptions
from rtfield.errors import SettingError
from rtfield.formats.config.schema import Direction, NonNegative, Section

Regularization = Annotated[float, Field(ge=1e-12, le=1e6)]

# Matching over a region is a second regularisation, so loudspeakers need less of the first.
_REGULARIZATION = {"loudspeakers": 1e-4, "points": 3e-3, "ambisonics": 1e-3, "headphones": 1e-3}
_PANNING_REGULARIZATION = 3e-2
_TEMPERATURE_RANGE_K, _MATCHING_IN_ROOM = 2.0, 5e-4
_FAVOURED = 48


class LobeOptions(Section):
    direction: Direction | None = None
    beta: Annotated[float, Field(ge=0, le=100_000)] | None = None
    weight: NonNegative = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.beta and self.direction is None:
            raise SettingError(
                "beta", "beta needs a direction.", "Add direction: [x, y, z], towards the source."
            )
        return self

    @classmethod
    def describing(cls, lobe: Lobe) -> "LobeOptions":
        x, y, z = (round(part, 4) + 0.0 for part in lobe.direction)
        return cls.model_construct(
            direction=(x, y, z) if lobe.beta else None,
            beta=_rounded(lobe.beta),
            weight=_rounded(lobe.weight),
        )

    def lobe(self, total_weight: float) -> Lobe:
        if self.direction is None:
            return Lobe(weight=self.weight / total_weight)
        # With no beta, a lobe broad enough to forgive an error of 30 degrees.
        beta = 4 if self.beta is None else self.beta
        return Lobe(
            tuple(unit(np.array(self.direction)).tolist()), beta, self.weight / total_weight
        )


def _prior(value: Any) -> Any:
    if isinstance(value, str) and value.lower() not in ("learn", "diffuse"):
        raise SettingError(
            "",
            f"cannot be '{value}'.",
            "Write learn, diffuse, or [{direction: [x, y, z], beta: 4}].",
        )
    return (
        value.lower() if isinstance(value, str) else [value] if isinstance(value, dict) else value
    )


Prior = Annotated[
    Annotated[list[LobeOptions], Field(min_length=1, max_length=64)] | Literal["learn", "diffuse"],
    BeforeValidator(_prior, list[LobeOptions] | LobeOptions | Literal["learn", "diffuse"]),
]


class Kernel(EstimatingMethod, RoomOptions):
    regularization: Regularization | None = None  # λ
    prior: Prior = "diffuse"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.prior, list) and not any(lobe.weight for lobe in self.prior):
            raise SettingError("prior", "prior has no weight.", "Give a lobe a weight above 0.")
        return self

    @property
    def learns(self) -> bool:
        return self.prior == "learn"

    @property
    def lobes(self) -> tuple[Lobe, ...]:
        if isinstance(self.prior, str):
            return DIFFUSE
        total = sum(lobe.weight for lobe in self.prior)
        return tuple(lobe.lobe(total) for lobe in self.prior if lobe.weight)

    def solve(self, job: Job) -> Solution:
        if job.responses is None:
            return super().solve(job)
        require_loudspeakers(job.setup)
        region = self.region or RegionOptions.describing(measured_region(job.setup, job.responses))
        method = self.prepared(job).model_copy(update={"region": region})
        range_k = self.temperature_range_k
        range_k = _TEMPERATURE_RANGE_K if range_k is None else range_k
        ridge = self.matching_regularization or _MATCHING_IN_ROOM
        room = interpolated_room(
            job.responses, region.region(), method.lobes, method.regularization or 0, ridge, range_k
        )
        filled = {"temperature_range_k": range_k, "matching_regularization": ridge}
        method = method.model_copy(update=filled | job.responses.as_keys(self))
        free = method.model_copy(update={"matching_regularization": None})
        return in_room(EstimatingMethod.solve(free, replace(job, recording=None)), room, method)

    def prepared(self, job: Job) -> Self:
        if job.recording is None:
            return self.model_copy(
                update={"regularization": self.regularization or _REGULARIZATION[job.setup.kind]}
            )
        band = job.band or _directional_band(job)
        return self._fitted_to(job, read_stft(job.recording, job.setup, band))

    def learner(self, job: Job) -> Learner:
        if self.responses is not None:
            raise SettingError(
                "method.responses",
                "a room's filters take too long to solve for them to adapt.",
                "Learn the prior once, with `rtfield design --recording`.",
            )

        def solved(prior: Any) -> Solution:
            return self.model_copy(update={"prior": prior}).solve(job)

        def learn(stft: Stft, playing: Solution) -> Solution:
            fitted = self._fitted_to(job, stft)
            if _are_alike(fitted.lobes, cast(Kernel, playing.method).lobes):
                return playing
            return fitted.solve(job) if any(lobe.beta for lobe in fitted.lobes) else plain

        plain = solved("diffuse")
        lobe = LobeOptions(direction=tuple(plain.directions[0]), beta=50)
        typical = replace(solved([lobe, LobeOptions(weight=0.01)]), favoured=None)
        return Learner(
            plain, typical, learn, job.band or _directional_band(job), period=1, memory=1
        )

    def _fitted_to(self, job: Job, stft: Stft) -> Self:
        from rtfield.designer.learning.prior_fit import (
            fit_prior,  # scipy.optimize is slow to import
        )

        fitted = fit_prior(stft, job.setup, self.regularization, job.progress)
        # Rounded first, so that the printed text designs this very bank again.
        return self.model_copy(
            update={
                "prior": [LobeOptions.describing(lobe) for lobe in fitted.lobes],
                "regularization": self.regularization or _rounded(fitted.regularization),
            }
        )

    def features(self, setup: ArraySetup) -> Fields:
        microphones, lobes = (
            sensors_of(setup.microphones).select(setup.microphones.enabled),
            self.lobes,
        )
        return lambda sensors, k: covariance(sensors, microphones.expansion(k), k, lobes)

    def weigh(self, setup: ArraySetup, features: Complexes, wavenumbers: Reals) -> Complexes:
        """κ (K + λΣ)⁻¹, eq. 20."""
        hears = setup.microphones.enabled
        own = sensors_of(setup.microphones).select(hears).expansion(wavenumbers)
        noise = (self.regularization or 0) * np.diag(setup.microphones.noise_variance[hears])
        gram = covariance(own, own, wavenumbers, self.lobes) + noise
        return np.linalg.solve(gram.mT, features.mT).mT

    def for_panning(self) -> Self:
        """Panning asks for sharp patterns in the bass, which would take gain and long filters."""
        least = max(self.regularization or 0, _PANNING_REGULARIZATION)
        return self.model_copy(update={"regularization": least})

    def favoured(self, candidates: Points) -> Points | None:
        """Drawn from the candidates in proportion to the prior."""
        if not any(lobe.beta for lobe in self.lobes):
            return None
        shares = np.cumsum(sum(lobe.density(candidates) for lobe in self.lobes))
        if not shares[-1]:
            return None
        return candidates[
            np.searchsorted(shares, (np.arange(_FAVOURED) + 0.5) / _FAVOURED * shares[-1])
        ]


def _are_alike(new: tuple[Lobe, ...], old: tuple[Lobe, ...]) -> bool:
    """Whether two priors spread their power over the directions in nearly the same way."""
    directions = sphere_directions(2000)
    first, second = (sum(lobe.density(directions) for lobe in prior) for prior in (new, old))
    return bool(np.mean(np.abs(first - second)) < 0.2)


def _directional_band(job: Job) -> tuple[float, float]:
    """Where the array is large enough to tell directions, and not yet hopelessly sparse."""
    positions = job.setup.microphones.positions
    reach = max(float(np.linalg.norm(np.ptp(positions, axis=0))) / 2, 0.01)
    high = min(job.setup.hertz(4 * len(positions) ** 0.5 / reach), 8000, 0.45 * job.sample_rate)
    return high / 30, high


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
