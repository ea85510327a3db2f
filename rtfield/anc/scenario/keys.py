"""The keys of a noise-control scenario. docs/noise-control.md describes them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rtfield.arrays.room import Room
from rtfield.arrays.schema import Channels
from rtfield.arrays.shapes import Point
from rtfield.designer.methods.kernel import Prior, Regularization
from rtfield.designer.outputs.region import RegionOptions
from rtfield.errors import SettingError
from rtfield.formats.config.schema import (
    Count,
    NonNegative,
    Positive,
    SampleRate,
    Section,
    lowercase,
    one_of,
)
from rtfield.simulation.scene import Frequency, Level, Signal, Span

FileName = Annotated[str, Field(min_length=1)]


class Noise(Signal):
    position: Point | None = None
    responses: FileName | None = None
    level_db: Level = -20.0

    @model_validator(mode="after")
    def _check_noise(self) -> Self:
        one_of(self, ("position", "responses"))
        for key in ("sweep", "click", "seconds"):
            if getattr(self, key) is not None:
                raise SettingError(
                    key, f"{key} does not apply to noise.", "Use tone, band or file."
                )
        return self


class MethodOptions(Section):
    name: Annotated[Literal["kernel", "multipoint"], lowercase] = "kernel"
    region: RegionOptions | None = None
    regularization: Regularization | None = None
    prior: Prior | None = None  # None for mostly level
    fields: Annotated[Literal["separate", "total"], lowercase] = "separate"

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_weightless = isinstance(self.prior, list) and not any(x.weight for x in self.prior)
        if self.prior == "learn" or is_weightless:
            raise SettingError(
                "prior",
                "prior must be known beforehand.",
                "Write [{direction: [x, y, z], beta: 5}].",
            )
        for key in sorted(self.model_fields_set - {"name", "region"}):
            if self.name == "multipoint":
                raise SettingError(key, f"{key} applies only to kernel.", "Remove it.")
        return self


class ControllerOptions(Section):
    name: Annotated[Literal["preconditioned", "fxlms"], lowercase] = "preconditioned"
    band: Span | None = None
    taps: Annotated[int, Field(ge=1, le=1 << 15)] | None = None
    step: Annotated[float, Field(ge=0, le=100)] = 1.0
    leak: Annotated[float, Field(ge=0, le=1)] = 1e-4
    effort: Annotated[float, Field(ge=1e-8, le=100)] = 5e-4
    radiation: Annotated[float, Field(ge=0, le=100)] = 0.0
    max_output_db: Annotated[float, Field(ge=-120, le=200)] = -3.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self.model_fields_set & {"effort", "radiation"}):
            if self.name == "fxlms":
                raise SettingError(key, f"{key} does not apply to plain fxlms.", "Remove it.")
        return self


class Unplaced(Section):
    """An array that is known only by its channels."""

    channels: Channels


class LoudspeakerResponse(Section):
    high_pass: Frequency | None = None
    low_pass: Frequency | None = None
    order: Annotated[int, Field(ge=1, le=8)] = 2
    file: FileName | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high_pass and self.low_pass and self.low_pass <= self.high_pass:
            raise SettingError("low_pass", "low_pass is not above high_pass.", "Exchange the two.")
        return self


class Change(Section):
    at_seconds: Annotated[NonNegative, Field(le=86400)]
    warmer_k: Annotated[float, Field(ge=-60, le=60)] | None = None
    position: Point | None = None
    responses: FileName | None = None
    noise: Count | None = None  # the source that moves, counted from 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if one_of(self, ("warmer_k", "position", "responses")) == "warmer_k" and self.noise:
            raise SettingError("noise", "noise applies only to a move.", "Remove it.")
        return self


class ModelError(Section):
    gain_db: Annotated[float, Field(ge=0, le=40)] = 0.0
    delay_ms: Annotated[float, Field(ge=0, le=10)] = 0.0
    inverted: Channels = ()


class ScenarioKeys(Section):
    sample_rate: Annotated[SampleRate, Field(ge=500)]
    speed_of_sound: Annotated[float, Field(ge=10, le=20000)] = 343
    dimensions: Literal[2, 3] = 3
    # These are checked by their own reader.
    microphones: Any = None
    loudspeakers: Any = None
    references: Any = "source"
    monitors: Any = None

    noise: Annotated[
        list[Noise],
        BeforeValidator(
            lambda value: [value] if isinstance(value, dict) else value, list[Noise] | Noise
        ),
        Field(max_length=64),
    ] = Field(default_factory=list)
    method: Annotated[
        MethodOptions,
        BeforeValidator(
            lambda value: {"name": value} if isinstance(value, str) else value,
            MethodOptions | Literal["kernel", "multipoint"],
        ),
    ] = MethodOptions()
    controller: Annotated[
        ControllerOptions,
        BeforeValidator(
            lambda value: {"name": value} if isinstance(value, str) else value,
            ControllerOptions | Literal["preconditioned", "fxlms"],
        ),
    ] = ControllerOptions()
    loudspeaker_response: LoudspeakerResponse | None = None
    changes: Annotated[list[Change], Field(max_length=32)] = Field(default_factory=list)
    latency_ms: Annotated[NonNegative, Field(le=1000)] = 0.0
    room: Room | None = None
    responses: FileName | None = None
    sensor_noise_db: Level | None = None
    model_error: ModelError = ModelError()
    seconds: Annotated[Positive, Field(le=86400)] = 10.0
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.dimensions == 2 and self.room:
            raise SettingError("room", "room needs three dimensions.", "Remove one of the two.")
        return self
