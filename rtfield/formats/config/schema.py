"""The parts from which the schemas of recipes, arrays and scenes are built."""

import math
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from rtfield.errors import SettingError, limits, suggest


class Section(BaseModel):
    """Keys with values. It never changes, and it refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        # This comes first so that a misspelt key is reported as that, not as a missing one.
        if not isinstance(data, dict):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in data.items():
            if key not in fields:
                raise SettingError(key, f"{key} is not a known key.", _key_remedy(key, [*fields]))
            if _holds_boolean(value) and not _takes_boolean(fields[key].annotation):
                raise SettingError(
                    key,
                    f"{key} cannot be true or false.",
                    "Write the number or name that you mean.",
                )
        return data


def _key_remedy(key: str, known: list[str]) -> str:
    if key.isdigit():  # {radius: 0,75} has the keys "radius" and "75"
        return "Write numbers with a decimal point, not a comma."
    if ":" in key:
        return "Put a space after the colon."
    return suggest(key, known)


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_boolean, value))
    return isinstance(value, bool)


def _takes_boolean(annotation: Any) -> bool:
    if annotation in (bool, Any) or isinstance(annotation, bool):
        return True
    return any(map(_takes_boolean, get_args(annotation)))


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise SettingError("", "must be three numbers.", "Write [x, y, z], with decimal points.")
    return value


def _unit(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    largest = max(map(abs, vector))
    if largest == 0:
        raise SettingError("", "points nowhere.", "Give a direction that is not [0, 0, 0].")
    x, y, z = (part / largest for part in vector)  # so that the length cannot overflow
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def one_of(section: Section, keys: tuple[str, ...]) -> str:
    """The one of `keys` that a section gives. None of them, or two, is an error."""
    given = [key for key in keys if getattr(section, key) is not None]
    if not given:
        raise SettingError("", "is incomplete.", f"Add one of: {', '.join(keys)}.")
    if len(given) > 1:
        raise SettingError(
            given[1],
            f"{given[1]} cannot be given together with {given[0]}.",
            "Keep one of the two.",
        )
    return given[0]


# For names in any letter case: Annotated[Literal["keep", "mute"], lowercase].
lowercase = BeforeValidator(_lower)

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
SampleRate = Annotated[int, Field(ge=1, le=limits.SAMPLE_RATE)]
Vector = Annotated[tuple[float, float, float], BeforeValidator(_three)]
Direction = Annotated[Vector, AfterValidator(_unit)]
