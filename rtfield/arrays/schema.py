"""The keys of an array. docs/arrays.md describes them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rtfield.arrays.array import Reals
from rtfield.arrays.capsules import Directivity, Facing
from rtfield.arrays.models import AmbisonicsInput
from rtfield.arrays.shapes import Circle, Length, Line, Plane, Point, Sphere
from rtfield.bank.channels import parse_channels
from rtfield.errors import SettingError, limits
from rtfield.formats.config.schema import Section, lowercase, one_of

_SHAPES = ("positions", "line", "circle", "rings", "plane", "sphere", "ambisonics", "file")


def _channel_numbers(value: Any) -> tuple[int, ...]:
    if value is None or value == []:
        return ()
    parts = value if isinstance(value, list) else [value]
    whole = (int(part) if isinstance(part, float) and part.is_integer() else part for part in parts)
    return parse_channels(",".join(map(str, whole)))


Channels = Annotated[
    tuple[int, ...], BeforeValidator(_channel_numbers, str | int | list[int | str])
]
Gain = Annotated[float, Field(ge=-120, le=120)]
Delay = Annotated[float, Field(ge=-1000, le=1000)]
Variance = Annotated[float, Field(ge=1e-12, le=1e12)]


class ArraySection(Section):
    positions: Annotated[list[Point], Field(min_length=1, max_length=limits.CHANNELS)] | None = None
    line: Line | None = None
    circle: Circle | None = None
    rings: Annotated[list[Circle], Field(min_length=1)] | None = None
    plane: Plane | None = None
    sphere: Sphere | None = None
    ambisonics: AmbisonicsInput | None = None
    file: Annotated[str, Field(min_length=1)] | None = None

    # These settle what another program's file leaves open.
    radius: Length | list[Length] | None = None
    unit: Annotated[Literal["m", "cm", "mm", "ft", "in"], lowercase] | None = None
    columns: Annotated[list[str], Field(min_length=1, max_length=256)] | None = None
    part: Annotated[Literal["receivers", "emitters", "sources"], lowercase] | None = None
    variable: str | None = None

    center: Point = (0.0, 0.0, 0.0)
    channels: Channels = ()
    gain_db: Gain | list[Gain] = 0.0
    delay_ms: Delay | list[Delay] = 0.0
    inverted: Channels = ()
    disabled: Channels = ()

    directivity: Directivity = "omni"
    facing: Facing = "outward"
    baffle: Annotated[Literal["none", "rigid"], lowercase] = "none"
    responses: Annotated[str, Field(min_length=1)] | None = None
    noise_variance: Variance | list[Variance] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _format_beside(cls, data: Any) -> Any:
        """`format` may stand beside `ambisonics` as well as inside it."""
        inner = data.get("ambisonics") if isinstance(data, dict) else None
        if isinstance(inner, dict) and "format" in data and "format" not in inner:
            rest = {key: value for key, value in data.items() if key != "format"}
            return rest | {"ambisonics": inner | {"format": data["format"]}}
        return data

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        one_of(self, _SHAPES)
        for key in ("radius", "unit", "columns", "part", "variable"):
            if self.file is None and getattr(self, key) is not None:
                raise SettingError(key, f"{key} applies only beside file.", "Move or remove it.")
        count = sum(ring.count for ring in self.rings or ())
        if count > limits.CHANNELS:
            raise SettingError(
                "rings", f"rings holds {count} elements.", f"Use at most {limits.CHANNELS}."
            )
        return self

    def points(self) -> Reals:
        """The shape's positions, in listed order. A section that names a file has none."""
        if self.positions is not None:
            return np.array(self.positions, np.float64)
        parts = self.rings or [getattr(self, one_of(self, _SHAPES))]
        return np.concatenate([part.points() for part in parts])
