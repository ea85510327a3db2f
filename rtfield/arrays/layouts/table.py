"""Tables of positions: from a spreadsheet, a matrix, or sfs-python.

Nothing that could change the result is passed over in silence: see `table_doubts`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import from_spherical
from rtfield.arrays.layouts import table_doubts as doubts
from rtfield.arrays.layouts.base import Hints, Layout, patching
from rtfield.arrays.layouts.cells import Row, plain_numbers, read_rows, split_value
from rtfield.arrays.layouts.columns import SCALES, Column, columns_for
from rtfield.arrays.layouts.table_rows import Table, drop_totals, restore_numbered_rows, split_table
from rtfield.arrays.layouts.table_values import Quantities, read_quantities
from rtfield.arrays.layouts.units import LENGTHS, unit_named
from rtfield.errors import InputError, limits

_HEADINGS = "Head the columns x, y, z or azimuth, elevation, radius; or list them under columns."
_LARGEST_BARE = 29.0  # in a table with no headings: more may be degrees or millimetres
_LARGEST_TRIM_DB = 40  # a level past this is a sound level, and no correction


def read(text: str, label: str, hints: Hints) -> Layout:
    rows, delimiter = read_rows(text, label)
    if not rows:
        raise InputError(f"{label}: the file is empty.\nSave the table again.")
    table = split_table(rows)
    if hints.columns is not None:
        table.columns = columns_for(hints.columns)
    restore_numbered_rows(table, rows)
    drop_totals(table)
    if not table.body:
        raise InputError(f"{label}: this table has no rows of numbers.\n{_HEADINGS}")
    return from_table(table, delimiter, label, hints)


def from_table(table: Table, delimiter: str, label: str, hints: Hints) -> Layout:
    is_bare = table.header is None and hints.columns is None
    for row in table.body:
        beyond = any(map(split_value, row.cells[table.width :]))
        if beyond or (is_bare and len(row.cells) < table.width):
            raise row.error(
                f"this row has {len(row.cells)} cells, and the first has {table.width}.",
                "Fill every column. With decimal commas, separate the cells by semicolons.",
            )
    used = _bare_columns(table) if is_bare else _chosen(table)
    quantities = read_quantities(table, used, delimiter, hints.unit)
    values = quantities.values
    positions = _positions(table.body, values)
    if is_bare:
        _check_bare(table, quantities, positions)
    elif hints.columns is None:
        doubts.of_columns(table, quantities, positions)
    doubts.of_rows(table, used, positions)
    has_no_radius = "x" not in values and bool(np.all(values.get("radius", 1) == 1))
    return Layout(
        positions.tolist(),
        _keys(table.body, values, label),
        has_no_radius or (is_bare and table.width == 4),
        _reading(table, quantities),
    )


def _chosen(table: Table) -> list[Column]:
    header, columns = table.header or table.body[0], _plausible(table)
    roles = {column.role: column for column in columns}
    if "x" in roles and "y" in roles:
        wanted = {"x", "y", "z"}
    elif "angle" in roles:
        raise header.error(
            "theta and phi may each be an azimuth, an elevation or a colatitude.",
            "Head them by those names, or list the names under columns.",
        )
    elif "azimuth" in roles and not ("z" in roles and roles["z"].is_certain):
        wanted = {"azimuth", "radius", "elevation" if "elevation" in roles else "colatitude"}
    else:
        raise header.error("these headings do not give positions.", _HEADINGS)
    wanted |= {"channel", "gain", "attenuation", "delay"}
    used = [column for column in columns if column.role in wanted]
    for column in used:
        if column != roles[column.role]:
            raise header.error(f"two columns give {column.role}.", "Remove or rename one.")
    return used


def _plausible(table: Table) -> list[Column]:
    """A column whose heading is only likely must fit its role, and be the only one for it."""
    columns = [
        replace(c, role="z", is_certain=False) if c.role == "elevation" and c.unit in LENGTHS else c
        for c in table.columns
    ]
    fitting = [column for column in columns if column.is_certain or _fits(table.body, column)]
    kinds = [column.role.replace("attenuation", "gain") for column in fitting]
    return [
        c for c, kind in zip(fitting, kinds, strict=True) if c.is_certain or kinds.count(kind) == 1
    ]


def _fits(body: list[Row], column: Column) -> bool:
    numbers = [number for number in plain_numbers(body, column.index) if number is not None]
    if len(numbers) < len(body):
        return False
    units = {
        unit_named((split_value(row.at(column.index)) or "  ")[1]) or column.unit for row in body
    }
    if column.role == "channel":
        are_channels = all(1 <= n <= limits.CHANNEL_NUMBER and not n % 1 for n in numbers)
        return units == {""} and are_channels and len(set(numbers)) == len(numbers)
    if column.role in ("gain", "attenuation"):
        low = 0 if column.role == "attenuation" else -_LARGEST_TRIM_DB
        return units == {"db"} and low <= min(numbers) and max(numbers) <= _LARGEST_TRIM_DB
    return units <= {*SCALES[column.role], *([] if column.role == "delay" else [""])}


def _positions(body: list[Row], values: dict[str, Reals]) -> Points:
    zeros = np.zeros(len(body))
    if "x" in values:
        return np.stack([values.get(axis, zeros) for axis in "xyz"], axis=1)
    elevations, radii = values.get("elevation", zeros), values.get("radius", zeros + 1)
    if "colatitude" in values:
        _check(body, values["colatitude"], 0, 180, "a colatitude, in degrees from the top")
        elevations = 90 - values["colatitude"]
    _check(body, elevations, -90, 90, "an elevation, in degrees from the horizon")
    _check(body, radii, 0, 1e12, "a radius")
    return from_spherical(values["azimuth"], elevations, radii)


def _keys(body: list[Row], values: dict[str, Reals], label: str) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if "channel" in values:
        _check(body, values["channel"], 1, limits.CHANNEL_NUMBER, "a channel", is_whole=True)
        channels = values["channel"].astype(int).tolist()
        keys["channels"] = patching(channels, [1] * len(body), label)["channels"]
    if "attenuation" in values:
        keys["gain_db"] = (0 - values["attenuation"]).tolist()
    for role, key in (("gain", "gain_db"), ("delay", "delay_ms")):
        if role in values:
            keys[key] = values[role].tolist()
    return keys


def _check(
    body: list[Row], values: Reals, low: float, high: float, what: str, is_whole: bool = False
) -> None:
    slack = 0.3 if high in (90, 180) else 1e-3  # π/2 may be rounded to 1.57 or 1.571
    is_bad = (values < low - slack) | (values > high + slack) | (is_whole & (values % 1 != 0))
    if is_bad.any():
        raise body[is_bad.argmax()].error(
            f"{values[is_bad][0]:g} is not {what}.", "Correct it, or the column's heading."
        )


def _bare_columns(table: Table) -> list[Column]:
    """With no headings: x, y and z; or one of sfs-python's two forms."""
    if table.width not in (2, 3, 4, 7):
        raise table.body[0].error(
            f"with no headings, {table.width} columns may be anything.", _HEADINGS
        )
    return [Column(index, axis, "") for index, axis in enumerate("xyz"[: table.width])]


def _check_bare(table: Table, quantities: Quantities, positions: Points) -> None:
    first, width = table.body[0], table.width
    if width > 3:  # a position and an inward normal, or a unit vector; and then a weight
        vectors = np.array([plain_numbers(table.body, width - 4 + n) for n in range(3)], float)
        if not np.allclose(np.linalg.norm(vectors, axis=0), 1, atol=0.02):
            raise first.error(f"these {width} columns are not in sfs-python's form.", _HEADINGS)
    elif not quantities.is_length_unit_stated and np.abs(positions).max() > _LARGEST_BARE:
        raise first.error(
            "with no headings, these numbers may be degrees or millimetres.", _HEADINGS
        )
    else:
        doubts.of_bare_table(table, positions)


def _reading(table: Table, quantities: Quantities) -> dict[str, str]:
    used = [
        f"{table.heading(column.index)} as {column.role}"
        + (f" in {column.unit.replace('db', 'dB')}" if column.unit else "")
        for column in quantities.columns
    ]
    ignored = [table.heading(n) for n in range(table.width) if n not in quantities.indices]
    return {"Columns used": ", ".join(used), "Columns ignored": ", ".join(ignored) or "none"}
