"""The keys of a rectangular room, in a scene, a scenario or a method."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rtfield.acoustics.rooms import Shoebox
from rtfield.arrays.shapes import REACH, Point
from rtfield.errors import SettingError
from rtfield.formats.config.schema import Section, Vector

_HIGHEST_ORDER = 100
_ENERGY_LEFT_OUT = 1e-6

Reflection = Annotated[float, Field(ge=-1, le=1)]


class Room(Section):
    size: Vector
    reflection: Reflection | list[Reflection]
    center: Point = (0.0, 0.0, 0.0)
    order: Annotated[int, Field(ge=0, le=_HIGHEST_ORDER)] | None = None

    @property
    def shoebox(self) -> Shoebox:
        return Shoebox(self.center, self.size, self.reflection)

    @property
    def bounces(self) -> int:
        """`order`, or else as many as the sound takes to die away."""
        if self.order is not None:
            return self.order
        order = self.shoebox.decay_order(_ENERGY_LEFT_OUT, _HIGHEST_ORDER)
        if order is None:
            raise SettingError(
                "reflection",
                f"reflection leaves the room ringing after {_HIGHEST_ORDER} bounces.",
                f"Lower it, or cut the sound short with an order of at most {_HIGHEST_ORDER}.",
            )
        return order

    @property
    def extent(self) -> str:
        """Its walls, as a clause for messages."""
        spans = (
            f"{axis} from {middle - side / 2:g} to {middle + side / 2:g}"
            for axis, middle, side in zip("xyz", self.center, self.size, strict=True)
        )
        return f"which spans {', '.join(spans)}"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(0 < side <= REACH for side in self.size):
            raise SettingError(
                "size",
                f"size must be above 0 and at most {REACH} m along each axis.",
                "To do without a wall, give it a reflection of 0.",
            )
        if isinstance(self.reflection, list) and len(self.reflection) != 6:
            raise SettingError(
                "reflection",
                "reflection must be one number or six.",
                "List the walls at -x, +x, -y, +y, -z and +z, or give one number with no brackets.",
            )
        _ = self.bounces  # which refuses a room that needs an order
        return self
