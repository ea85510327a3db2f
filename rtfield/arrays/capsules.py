"""The values of `directivity` and `facing`, each of which is one entry or a list of entries."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from rtfield.errors import SettingError
from rtfield.formats.config.schema import Vector, lowercase

HIGHEST_ORDER = 8
_LARGEST = 1e6

# Coefficients of powers of cos θ. Of all first-order patterns, the supercardioid has the highest
# ratio of front to back, and the hypercardioid hears least of a diffuse field.
PATTERNS = {
    "omni": [1.0],
    "subcardioid": [0.7, 0.3],
    "cardioid": [0.5, 0.5],
    "supercardioid": [(3**0.5 - 1) / 2, (3 - 3**0.5) / 2],
    "hypercardioid": [0.25, 0.75],
    "figure-eight": [0.0, 1.0],
}


def is_for_each(value: Any) -> bool:
    """Whether a value lists an entry for each element. A list of numbers is a single entry."""
    return isinstance(value, list) and any(
        isinstance(entry, list | tuple) or (isinstance(entry, str) and entry[:1].isalpha())
        for entry in value
    )


def _form(value: Any) -> str:
    # A plain union would report a slip in one entry as a fault of the forms that were not meant.
    return "each" if is_for_each(value) else _entry_form(value)


def _entry_form(value: Any) -> str:
    return "numbers" if isinstance(value, list) else "name"


def _trimmed(coefficients: list[float]) -> list[float]:
    if not any(coefficients):
        raise SettingError("", "is zero in every direction.", "To mute a channel, use disabled.")
    return coefficients[: max(power for power, value in enumerate(coefficients) if value) + 1]


def _pointing(vector: Vector) -> Vector:
    # It is scaled only when used, as scaling twice would change the last bit of a saved array.
    if not 1 / _LARGEST <= max(map(abs, vector)) <= _LARGEST:
        raise SettingError("", "points nowhere.", "Give a vector with a length of about 1.")
    return vector


_Name = Annotated[
    Literal["omni", "subcardioid", "cardioid", "supercardioid", "hypercardioid", "figure-eight"],
    lowercase,
    Tag("name"),
]
_Coefficients = Annotated[
    list[Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]],
    Field(min_length=1, max_length=HIGHEST_ORDER + 1),
    AfterValidator(_trimmed),
    Tag("numbers"),
]
_Patterns = Annotated[
    list[Annotated[_Name | _Coefficients, Discriminator(_entry_form)]], Tag("each")
]
Directivity = Annotated[_Name | _Coefficients | _Patterns, Discriminator(_form)]

_Axis = Annotated[Vector, AfterValidator(_pointing)]
Facing = Annotated[
    Annotated[Literal["outward", "inward"], lowercase, Tag("name")]
    | Annotated[_Axis, Tag("numbers")]
    | Annotated[list[_Axis], Tag("each")],
    Discriminator(_form),
]
