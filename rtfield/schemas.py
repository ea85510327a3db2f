"""JSON Schemas of the files that people type, made from the models that check them."""

from typing import Any, Literal

from pydantic import BaseModel, create_model
from pydantic.json_schema import GenerateJsonSchema

from rtfield.anc.scenario.keys import ScenarioKeys
from rtfield.arrays.schema import ArraySection
from rtfield.designer.methods import METHODS
from rtfield.designer.outputs.kinds import AmbisonicsOptions
from rtfield.designer.outputs.subwoofers import CrossoverOptions
from rtfield.designer.recipe import RecipeKeys
from rtfield.errors import InputError, suggest
from rtfield.simulation.scene import Scene


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _models() -> dict[str, type[BaseModel]]:
    """The readers leave some keys to others, so here those get their types."""
    literal: Any = Literal
    array: Any = str | ArraySection
    method = literal[tuple(METHODS)]
    for name, options in METHODS.items():
        method |= create_model(
            f"{options.__name__}Method", __base__=options, name=(literal[name], ...)
        )
    arrays: dict[str, Any] = {"microphones": (array, ...), "loudspeakers": (array, None)}
    subwoofers: Any = create_model("Subwoofers", __base__=(ArraySection, CrossoverOptions))
    recipe = create_model(
        "Recipe",
        __base__=RecipeKeys,
        **arrays,
        subwoofers=(str | subwoofers, None),
        points=(array, None),
        ambisonics=(AmbisonicsOptions, None),
        method=(method, ...),
    )
    scenario = create_model(
        "Scenario",
        __base__=ScenarioKeys,
        microphones=(array, None),
        loudspeakers=(array, None),
        references=(array, "source"),
        monitors=(array, None),
    )
    return {"recipe": recipe, "array": ArraySection, "scene": Scene, "scenario": scenario}


def json_schema(kind: str) -> dict[str, Any]:
    models = _models()
    if kind.lower() not in models:
        raise InputError(f"There is no schema for {kind!r}.\n{suggest(kind, models)}")
    schema = models[kind.lower()].model_json_schema(schema_generator=_Untitled)
    return {"$schema": _Untitled.schema_dialect, **schema, "title": f"rtfield {kind.lower()}"}
