"""Read and check a recipe. docs/recipes.md describes its keys."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from rtfield.arrays import Array, array_at, array_of
from rtfield.bank import FilterBank, contents_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.fir.options import LONGEST, FirOptions
from rtfield.designer.methods import METHODS, Method
from rtfield.designer.outputs.hrtf import HeadphoneOptions, read_ears
from rtfield.designer.outputs.kinds import KINDS, read_outputs
from rtfield.designer.outputs.subwoofers import read_subwoofers
from rtfield.designer.room.options import RoomOptions
from rtfield.designer.rotation.options import Rotation, RotationOptions
from rtfield.errors import InputError, SettingError, suggest
from rtfield.formats.config import shipped
from rtfield.formats.config.documents import Document, read_document
from rtfield.formats.config.schema import SampleRate, Section, one_of

RecipeSource = str | os.PathLike[str] | Mapping[str, Any]


class RecipeKeys(Section):
    sample_rate: SampleRate
    speed_of_sound: Annotated[float, Field(ge=10, le=20000)] = 343
    # These are checked by their own readers.
    microphones: Any
    loudspeakers: Any = None
    subwoofers: Any = None
    points: Any = None
    ambisonics: Any = None
    method: Any
    fir: FirOptions | None = None
    rotation: Rotation = RotationOptions()
    headphones: HeadphoneOptions | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_headphones(cls, data: Any) -> Any:
        """A bare `headphones:` asks for the defaults, if there is no other output."""
        is_bare = isinstance(data, dict) and data.get("headphones", 0) is None
        is_alone = is_bare and all(data.get(kind) is None for kind in KINDS)
        return data | {"headphones": {}} if is_alone else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.subwoofers is not None and self.loudspeakers is None:
            raise SettingError("subwoofers", "subwoofers need loudspeakers.", "Add those.")
        if self.headphones is None or any(getattr(self, kind) is not None for kind in KINDS[:-1]):
            kind = one_of(self, KINDS[:-1] if self.headphones else KINDS)
            if self.headphones and kind != "loudspeakers":
                raise SettingError(
                    "headphones",
                    f"headphones cannot be given together with {kind}.",
                    "Keep one of the two.",
                )
        return self


@dataclass(frozen=True)
class Recipe:
    document: Document
    files: list[Path]  # all that it was read from
    sample_rate: int
    setup: ArraySetup
    method_name: str
    method: Method
    fir: FirOptions
    headphones: HeadphoneOptions | None
    rotation: RotationOptions
    microphones: Array  # as stated. Those of `setup` are turned with the scene.
    measured_at: list[Array]  # for each file of the method's responses, if the recipe says

    def with_keys(self, keys: dict[str, Any]) -> "Recipe":
        """Another recipe at this rate, whose paths and errors are as if it stood in this file."""
        return _read(replace(self.document, data=keys | {"sample_rate": self.sample_rate}), False)

    @property
    def responses(self) -> list[Path]:
        names = self.method.files if isinstance(self.method, RoomOptions) else []
        return [self.document.resolve(name) for name in names]

    def measuring(self, path: Path) -> Array | None:
        """What `measured_at` gives for this file of responses, which need not exist yet."""
        if len(self.measured_at) < 2:
            return next(iter(self.measured_at), None)
        for named, array in zip(self.responses, self.measured_at, strict=True):
            if os.path.realpath(named) == os.path.realpath(path):
                return array
        raise self.document.error(
            "method.responses",
            f"{path} is not among method.responses, so measured_at does not say which microphones "
            "it is for.",
            "Name one of those files, or add this one and its array.",
        )

    def at_rate(self, sample_rate: int) -> "Recipe":
        """With the same length of filters in seconds, and no more band than the rate holds."""
        taps, band, top = self.fir.taps, self.fir.band, 0.45 * sample_rate
        if sample_rate == self.sample_rate:
            return self
        changes = {
            "taps": taps and min(-(-taps * sample_rate // self.sample_rate), LONGEST),
            "band": (band[0], top) if band and band[0] < top < band[1] else band,
        }
        return replace(self, sample_rate=sample_rate, fir=self.fir.model_copy(update=changes))

    @property
    def speed_of_sound(self) -> float:
        return self.setup.speed_of_sound


def read_recipe(source: RecipeSource, only_listens: bool = False) -> Recipe:
    """If it `only_listens`, it needs no outputs and no method."""
    if isinstance(source, str | os.PathLike):
        document = read_document(shipped.find("filters", source, Path()))
    else:
        document = Document.from_dict(source, "recipe")
    return _read(document, only_listens)


def recipe_of(bank: FilterBank, label: str, is_settled: bool = False) -> Recipe:
    """The recipe of a bank. Unless it `is_settled`, the designer's own choices are left open."""
    if (keys := bank.recipe) is None:
        raise InputError(f"{label}: this bank was not designed from a recipe.\nGive a recipe.")
    chosen = contents_of(bank).summary.get("chosen")
    if isinstance(keys.get("fir"), dict) and isinstance(chosen, list) and not is_settled:
        keys["fir"] = {key: value for key, value in keys["fir"].items() if key not in chosen}
    return _read(Document.from_dict(keys, label), False)


def _read(document: Document, only_listens: bool) -> Recipe:
    if only_listens:
        stand_in = {} if document.data.keys() & KINDS else {"ambisonics": {"order": 0}}
        document = replace(document, data={"method": "sparse", **stand_in, **document.data})
    section = document.validate(RecipeKeys)
    microphones, microphone_files = array_at(document, "microphones")
    kind = next(kind for kind in KINDS if getattr(section, kind) is not None)
    headphones, ears = section.headphones, None
    if headphones and kind == "headphones":
        headphones = headphones.filled(document, microphones.center, np.array([1.0, 0, 0]))
        with document.locating():
            ears = read_ears(headphones)
        outputs, output_files = array_of([[0, 0, 0]] * 2, ears.center), list[Path]()
    else:
        outputs, output_files = read_outputs(document, kind, microphones)
    setup = ArraySetup(
        section.rotation.applied(microphones), outputs, kind, section.speed_of_sound, ears
    )
    if section.subwoofers is not None:
        setup, more = read_subwoofers(document, setup)
        output_files += more
    name, method = _method(document)
    room = method if isinstance(method, RoomOptions) else RoomOptions()
    measured_at = [array_at(document, key) for key in room.array_keys]
    named = [*map(document.resolve, [*room.files, *(headphones.files if headphones else [])])]
    named += [path for _, paths in measured_at for path in paths]
    return Recipe(
        document,
        [*filter(None, [document.path]), *microphone_files, *output_files, *named],
        section.sample_rate,
        setup,
        name,
        method,
        section.fir or FirOptions(),
        headphones,
        section.rotation,
        microphones,
        [array for array, _ in measured_at],
    )


def _method(document: Document) -> tuple[str, Method]:
    given = document.at("method")
    options = dict(given) if isinstance(given, dict) else {"name": given}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise document.error("method", "method has no name.", suggest("", METHODS))
    if name.lower() not in METHODS:
        raise document.error("method.name", f"there is no method '{name}'.", suggest(name, METHODS))
    nameless = replace(document, data={"method": options})
    return name.lower(), nameless.validate(METHODS[name.lower()], "method")
