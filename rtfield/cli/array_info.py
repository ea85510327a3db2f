"""rtfield info ARRAY: how an array file was read."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtfield.arrays.loading import read_array
from rtfield.bank.channels import format_channels
from rtfield.cli.console import say, say_json, say_rows
from rtfield.errors import InputError, counted
from rtfield.formats.config import shipped
from rtfield.formats.config.text import read_text
from rtfield.formats.signatures import kind_of_file
from rtfield.playback.opening import is_bank_file

_RECIPE_KEY = re.compile(
    r"""(^|[{,])\s*["']?(sample_rate|microphones|method)["']?\s*:""", re.I | re.M
)


def is_array(name: str) -> bool:
    """Whether this names an array, and not a bank or a recipe."""
    with suppress(InputError):
        path = shipped.find("devices", name, Path())
        if is_bank_file(path) and path.suffix.lower() not in (".xlsx", ".ods"):
            return False
        is_yaml = path.suffix.lower() not in (".csv", ".tsv") and kind_of_file(path) is None
        return path.is_file() and not (is_yaml and _RECIPE_KEY.search(read_text(path)))
    return False


def describe(name: str, as_json: bool) -> None:
    array, reading = read_array(name)
    x, y, z = array.offsets.T
    columns = {
        **dict(zip("xyz", array.positions.T, strict=True)),
        "azimuth_deg": np.degrees(np.arctan2(y, x)),
        "elevation_deg": np.degrees(np.arctan2(z, np.hypot(x, y))),
        "radius": np.linalg.norm(array.offsets, axis=1),
        "gain_db": array.gain_db,
        "delay_ms": array.delay_ms,
    }
    elements = [
        {"channel": channel, **{key: float(values[n]) for key, values in columns.items()}}
        | {"inverted": bool(array.inverted[n]), "enabled": bool(array.enabled[n])}
        for n, channel in enumerate(array.channels)
    ]
    if as_json:
        how = {label.lower().replace(" ", "_"): text for label, text in reading.items()}
        say_json({**how, "elements": elements})
        return
    say(f"{name}: {counted(len(array), 'element')}, on channels {format_channels(array.channels)}")
    say_rows(reading)
    say(f"\nIn metres:\n  channel{''.join(f'{key:>{max(len(key), 7) + 2}}' for key in columns)}")
    for element in elements:
        cells = (
            f"{round(element[key], 4) + 0.0:>{max(len(key), 7) + 2}.{1 if 'deg' in key else 4}f}"
            for key in columns
        )
        marks = "  inverted" * bool(element["inverted"]) + "  disabled" * (not element["enabled"])
        say(f"  {element['channel']:>7}{''.join(cells)}{marks}")
