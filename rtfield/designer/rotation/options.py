"""The keys under `rotation` in a recipe."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rtfield.acoustics.rotation import rotation_matrix
from rtfield.arrays import Array
from rtfield.arrays.turning import turned
from rtfield.bank.rotatable import HIGHEST_ORDER
from rtfield.errors import SettingError
from rtfield.formats.config.schema import Section

_Degrees = Annotated[float, Field(ge=-3600, le=3600)]


class RotationOptions(Section):
    yaw_deg: _Degrees = 0
    pitch_deg: _Degrees = 0
    roll_deg: _Degrees = 0
    live: bool = False
    order: Annotated[int, Field(ge=1, le=HIGHEST_ORDER)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.order is not None and not self.live:
            raise SettingError(
                "order", "order is for a live rotation.", "Add live: true, or remove order."
            )
        return self

    def applied(self, microphones: Array) -> Array:
        """To turn the scene is to take the microphones as turned."""
        angles = self.yaw_deg, self.pitch_deg, self.roll_deg
        return turned(microphones, rotation_matrix(*angles)) if any(angles) else microphones

    def as_keys(self) -> dict[str, Any]:
        """For a recipe. None are needed for no rotation."""
        keys = self.model_dump(exclude_defaults=True)
        return {"rotation": keys} if keys else {}


def _named(value: Any) -> Any:
    if value is None:
        return {}
    if isinstance(value, str) and value.lower() == "live":
        return {"live": True}
    if not isinstance(value, dict):
        raise SettingError(
            "", f"cannot be {value!r}.", "Write live, or {yaw_deg: 30, pitch_deg: 0, roll_deg: 0}."
        )
    return value


Rotation = Annotated[
    RotationOptions, BeforeValidator(_named, RotationOptions | Literal["live"] | None)
]
