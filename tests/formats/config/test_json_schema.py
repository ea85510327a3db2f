import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from rtfield.formats.config.documents import read_document
from rtfield.schemas import json_schema
from tests.support.commands import succeed

ROOT = Path(__file__).parents[3]
FILES = {
    "recipe": "filters",
    "array": "devices",
    "scenario": "scenarios",
    "scene": "tests/simulation/fixtures",
}


@pytest.mark.parametrize("kind", FILES)
def test_every_shipped_file_fits_its_schema(kind):
    Draft202012Validator.check_schema(schema := json_schema(kind))
    paths = list((ROOT / FILES[kind]).glob("*.yaml"))
    paths = [path for path in paths if "+" not in path.name]  # ITU's are in another program's form
    assert paths
    for path in paths:
        Draft202012Validator(schema).validate(read_document(path).data)


def test_the_scenarios_schema_knows_changes_and_arrays_without_positions():
    validator = Draft202012Validator(json_schema("scenario"))
    keys = {
        "sample_rate": 8000,
        "microphones": {"channels": "1-4"},
        "controller": "fxlms",
        "loudspeaker_response": {"high_pass": 80},
        "changes": [{"at_seconds": 2, "warmer_k": 10}],
    }
    validator.validate(keys)
    assert not validator.is_valid(keys | {"changes": [{"warmer_k": 10}]})


def test_the_published_schema_has_every_key_and_catches_a_slip():
    published = json.loads((ROOT / "docs/recipe.schema.json").read_text())

    def keys(schema):
        return {
            name: set(part["properties"]) for name, part in {"": schema, **schema["$defs"]}.items()
        }

    assert keys(published) == keys(json.loads(succeed("schema")))
    good, validator = (
        read_document(ROOT / "filters/line-wfr.yaml").data,
        Draft202012Validator(published),
    )
    assert validator.is_valid(good | {"microphones": {"file": "a.csv", "channels": "1-32"}})
    assert not validator.is_valid(good | {"method": {"name": "wfr", "order": 3}})
