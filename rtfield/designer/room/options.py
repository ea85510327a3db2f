"""The keys of a method that takes measured responses."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rtfield.errors import SettingError
from rtfield.formats.config.schema import Section

_File = Annotated[str, Field(min_length=1)]


class RoomOptions(Section):
    responses: _File | Annotated[list[_File], Field(min_length=1, max_length=64)] | None = None
    measured_at: Any = None  # an array, or one for each file: checked by their own reader
    temperature_range_k: Annotated[float, Field(ge=0, le=30)] | None = None

    @model_validator(mode="after")
    def _check_room(self) -> Self:
        for key in ("measured_at", "temperature_range_k"):
            if self.responses is None and getattr(self, key) is not None:
                raise SettingError(key, f"{key} needs responses.", "Add those, or remove it.")
        if isinstance(self.responses, list) and self.measured_at is not None:
            arrays = self.measured_at if isinstance(self.measured_at, list) else []
            if len(arrays) != len(self.responses):
                raise SettingError(
                    "measured_at",
                    f"measured_at does not list {len(self.responses)} arrays.",
                    "Give one for each file of responses, in the same order.",
                )
        return self

    @property
    def files(self) -> list[str]:
        return [self.responses] if isinstance(self.responses, str) else self.responses or []

    @property
    def array_keys(self) -> list[str]:
        """Where in the recipe each file's microphones are, if it gives them."""
        if self.measured_at is None:
            return []
        if isinstance(self.responses, str):
            return ["method.measured_at"]
        return [f"method.measured_at.{index}" for index in range(len(self.files))]
