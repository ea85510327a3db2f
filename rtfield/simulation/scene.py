"""The keys of a scene. docs/scenes.md describes them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rtfield.arrays.room import Room
from rtfield.arrays.shapes import Point
from rtfield.errors import SettingError
from rtfield.formats.config.faults import name_of
from rtfield.formats.config.schema import Count, Direction, NonNegative, Positive, Section, one_of

_MOST_SOURCES = 1024
_LONGEST_SECONDS = 1_000_000


def _two(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise SettingError(
            "", "must be two frequencies.", "Write them in hertz, as in [100, 1000]."
        )
    return value


Frequency = Annotated[float, Field(ge=1)]
Span = Annotated[tuple[NonNegative, Frequency], BeforeValidator(_two)]
Level = Annotated[float, Field(ge=-300, le=200)]
Duration = Annotated[Positive, Field(le=_LONGEST_SECONDS)]


class Signal(Section):
    file: Annotated[str, Field(min_length=1)] | None = None
    channel: Count | None = None
    tone: Frequency | None = None
    band: Span | None = None
    sweep: Span | None = None
    click: Literal[True] | None = None

    level_db: Level = 0.0
    start_seconds: Annotated[float, Field(ge=0, le=_LONGEST_SECONDS)] = 0.0
    seconds: Duration | None = None

    @property
    def signal(self) -> str:
        """The key that says what it plays."""
        return one_of(self, ("file", "tone", "band", "sweep", "click"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.signal != "file" and self.channel is not None:
            raise SettingError("channel", "channel applies only to a file.", "Remove it.")
        if self.click and self.seconds is not None:
            raise SettingError(
                "seconds", "seconds does not apply to a click.", "To place it, use start_seconds."
            )
        if self.band and self.band[1] - self.band[0] < 1:
            raise SettingError(
                "band", "band must rise by at least 1 Hz.", "Write [low, high], or use a tone."
            )
        if self.sweep and (self.sweep[0] < 1 or self.sweep[0] == self.sweep[1]):
            raise SettingError(
                "sweep",
                "sweep needs two different frequencies of 1 Hz or more.",
                "Write [first, last], as in [20, 20000].",
            )
        return self


class Source(Signal):
    position: Point | None = None
    direction: Direction | None = None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        one_of(self, ("position", "direction"))
        return self


class Scene(Section):
    sources: Annotated[list[Source], Field(min_length=1, max_length=_MOST_SOURCES)]
    room: Room | None = None
    seconds: Duration | None = None
    noise_db: Level | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check_sources_in_room(self) -> Self:
        if self.room is None:
            return self
        for index, source in enumerate(self.sources):
            name = name_of(("sources", index))
            if source.position is None:
                raise SettingError(
                    f"sources.{index}.direction",
                    f"{name} is a plane wave, which cannot exist in a room.",
                    "Give it a position, or remove the room.",
                )
            if not self.room.shoebox.contains(np.array(source.position)):
                raise SettingError(
                    f"sources.{index}.position",
                    f"{name}.position is outside the room, {self.room.extent}.",
                    "Move it inside, or move the room with its center.",
                )
        return self
