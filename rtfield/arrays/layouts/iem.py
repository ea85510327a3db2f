"""The JSON layouts of the IEM Plug-in Suite and of SPARTA."""

import json
import math
from typing import Any

from rtfield.acoustics.geometry import from_spherical
from rtfield.arrays.layouts.base import Layout, elevation, patching
from rtfield.errors import InputError, limits
from rtfield.formats.config.numbers import parse_number

_LAYOUTS, _LISTS = ("loudspeakerlayout", "genericlayout"), ("loudspeakers", "elements")
_TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def read(text: str, label: str) -> Layout | None:
    """None for JSON that holds the keys of an array of rtfield's own."""
    root = _parse(text, label)
    holders = [root[key] for key in _LAYOUTS if key in root]
    if not holders and "decoder" in root:
        raise InputError(
            f"{label}: this holds only a decoder, and no positions.\n"
            "Export it again with the loudspeaker layout included."
        )
    if not holders and not root.keys() & _LISTS:
        return None
    lists = [h[key] for h in holders or [root] if isinstance(h, dict) for key in _LISTS if key in h]
    if len(lists) != 1 or not isinstance(lists[0], list) or len(lists[0]) > 2 * limits.CHANNELS:
        raise InputError(
            f"{label}: this needs exactly one list of Loudspeakers or Elements, of at most "
            f"{limits.CHANNELS}.\nExport the layout again."
        )
    rows = [_element(entry, f"{label}, element {n}", n) for n, entry in enumerate(lists[0], 1)]
    real = [row for row in rows if row is not None]
    return Layout(
        [from_spherical(*row[:3]) for row in real],
        patching([int(row[3]) for row in real], [row[4] for row in real], label),
        has_no_radius=all(row[2] == 1 for row in real),
        reading={"Left out": f"{len(rows) - len(real)} imaginary"} if rows != real else {},
    )


def _parse(text: str, label: str) -> dict[str, Any]:
    def pairs(items: list[tuple[str, Any]]) -> dict[str, Any]:
        result = {key.strip().lower(): value for key, value in items}
        if len(result) < len(items):
            keys = [key.strip().lower() for key, _ in items]
            twice = next(
                key for key, again in zip(keys, [*result, None], strict=False) if key != again
            )
            raise InputError(f"{label}: '{twice[:40]}' is given twice.\nKeep one of the two.")
        return result

    if text.count(",") > limits.DOCUMENT_NODES:
        raise InputError(
            f"{label}: the file holds more than {limits.DOCUMENT_NODES} values.\n"
            "Check that it is the right file."
        )
    try:
        root = json.loads(text, object_pairs_hook=pairs, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{label}, line {error.lineno}: this is not valid JSON ({error.msg}).\n"
            "Check the commas, quotes and brackets. JSON has no comments."
        ) from None
    except RecursionError:
        root = None
    if not isinstance(root, dict):
        raise InputError(f"{label}: this JSON is not a layout.\nCheck that it is the right file.")
    return root


def _element(entry: Any, place: str, index: int) -> tuple[float, ...] | None:
    """Azimuth, elevation, radius, channel and gain; or None for an imaginary loudspeaker."""
    if not isinstance(entry, dict):
        raise InputError(f"{place}: this is not keys with values.\nExport the layout again.")
    is_imaginary = _TRUTHS.get(str(entry.get("isimaginary", False)).strip().lower())
    if is_imaginary is None:
        raise InputError(f"{place}: IsImaginary is neither true nor false.\nWrite one of them.")
    if is_imaginary:
        return None
    values = []
    for name, default, low, high in (
        ("Azimuth", None, -math.inf, math.inf),
        ("Elevation", None, -90.001, 90.001),
        ("Radius", 1, 0, math.inf),
        ("Channel", index, 1, limits.CHANNEL_NUMBER),
        ("Gain", 1, -1e6, 1e6),
    ):
        given = entry.get(name.lower(), default)
        value = parse_number(str(given)) if isinstance(given, str | int | float) else None
        if value is None or not low <= value <= high or (name == "Channel" and value % 1):
            problem = "is missing" if given is None else f"cannot be {str(given)[:40]}"
            raise InputError(f"{place}: {name} {problem}.\nCorrect it, and export it again.")
        values.append(value)
    return values[0], elevation(values[1], place), *values[2:]
