"""The arrays that `rtfield measure` measures between, from a recipe or a scenario."""

from pathlib import Path

import numpy as np

from rtfield.anc.scenario.reading import is_placed, open_document, read_scenario
from rtfield.arrays import Array
from rtfield.bank import Side
from rtfield.designer import read_recipe
from rtfield.errors import InputError
from rtfield.formats.config import shipped
from rtfield.measurement.responses import Layout

_SCENARIO_KEYS = {"noise", "references", "controller", "latency_ms", "monitors", "responses"}


def read_layout(name: str, output: Path) -> Layout:
    """The arrays of a scenario or of a recipe, for a measurement that is saved as `output`."""
    if name.lower() in shipped.listing("filters") and not Path(name).is_file():
        is_scenario = False
    else:
        data = open_document(name).data
        is_scenario = bool(data.keys() & _SCENARIO_KEYS) or "multipoint" in str(data.get("method"))
    if is_scenario:
        scenario = read_scenario(name)
        listeners = [*filter(None, [scenario.microphones, scenario.references, scenario.monitors])]
        keys, outputs, files = scenario.keys, scenario.loudspeakers, scenario.files
        # The measurement may replace the scenario's own earlier one.
        files = [path for path in files if path != scenario.responses]
        rate, speed = keys.sample_rate, keys.speed_of_sound
    else:
        recipe = read_recipe(name, only_listens=True)
        if recipe.setup.kind != "loudspeakers":
            raise InputError(f"{name}: this recipe has no loudspeakers.\nGive one that has.")
        listeners, outputs = [recipe.measuring(output) or recipe.microphones], recipe.setup.outputs
        files = [path for path in recipe.files if path not in recipe.responses]
        rate, speed = recipe.sample_rate, recipe.speed_of_sound
    return Layout(
        rate,
        _side(listeners),
        _side([outputs]),
        speed,
        _off(listeners),
        _off([outputs]),
        tuple(files),
        listeners[0] if len(listeners) == 1 else None,
    )


def _side(arrays: list[Array]) -> Side:
    channels = tuple(channel for array in arrays for channel in array.channels)
    positions = np.concatenate([array.positions for array in arrays])
    return Side(channels, positions if all(map(is_placed, arrays)) else None)


def _off(arrays: list[Array]) -> tuple[int, ...]:
    """Places among the elements."""
    return tuple(np.flatnonzero(~np.concatenate([array.enabled for array in arrays])).tolist())
