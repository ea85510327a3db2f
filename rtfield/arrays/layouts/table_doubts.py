"""Ask about whatever in a table was passed over, and could have changed the result."""

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import from_spherical, unit
from rtfield.arrays.layouts.cells import plain_numbers, split_value
from rtfield.arrays.layouts.columns import SCALES, Column, words_of
from rtfield.arrays.layouts.table_rows import Table
from rtfield.arrays.layouts.table_values import Quantities

_HARMLESS = {"serial", "sn", "kg", "year", "price", "impedance", "nx", "ny", "nz"}
_LABELS = ("name", "label", "note", "comment", "id", "type", "model", "serial", "descr", "weight")
_SWITCHES = {
    *("mute", "muted", "enabled", "disabled", "active", "used", "imaginary", "polarity"),
    *("invert", "inverted", "phase"),
}
_LIST_THEM = "Rename it, remove it, or say what each column is under columns."


def of_columns(table: Table, quantities: Quantities, positions: Points) -> None:
    header, roles = table.header or table.body[0], {c.index: c for c in table.columns}
    first = min(c.index for c in quantities.columns if c.role in ("x", "y", "azimuth"))
    missing = _missing(quantities)
    redundant = _redundant(table, quantities, positions)
    for index in sorted(set(range(table.width)) - quantities.indices - redundant):
        words, stated = words_of(header.at(index))
        numbers = [n for n in plain_numbers(table.body, index) if n is not None]
        texts = {row.at(index).lower() for row in table.body}
        name = f"the column {table.heading(index)}"
        is_label = header.at(index).lower().startswith(_LABELS) or not header.at(index)
        if _SWITCHES.intersection(words) and len(texts) > 1:
            header.warn(f"{name} is ignored.", "Set such channels beside file, as with disabled.")
        elif _HARMLESS.intersection([*words, stated]) or not any(numbers) or _counts(numbers):
            if index in roles and not numbers and texts != {""}:
                header.warn(f"{name} is ignored, since it holds no plain numbers.", _LIST_THEM)
        elif missing and index > first and index not in roles and not is_label:
            raise header.error(
                f"{name} may be the missing {missing}.",
                "Rename it, or add that column, or list the columns under columns.",
            )
        elif index in roles or 2 * len(numbers) >= len(table.body):
            perhaps = roles[index].role if index in roles else "a channel, a gain or a delay"
            perhaps = f"the missing {missing}, or {perhaps}" if missing else perhaps
            header.warn(f"{name} is ignored, though it may give {perhaps}.", _LIST_THEM)


def _missing(quantities: Quantities) -> str:
    found = {role.replace("colatitude", "elevation") for role in quantities.values}
    return " or ".join(sorted(({"z"} if "x" in found else {"elevation", "radius"}) - found))


def _counts(numbers: list[float]) -> bool:
    """Whether these only number the rows."""
    return numbers[0] in (0, 1) and numbers == [numbers[0] + n for n in range(len(numbers))]


def _redundant(table: Table, quantities: Quantities, positions: Points) -> set[int]:
    """Columns of polar coordinates that say again what the positions say."""
    radii = np.linalg.norm(positions, axis=1)
    x, y, z = unit(positions).T
    agreeing = set()
    for column in table.columns:
        given = np.array(plain_numbers(table.body, column.index), float)
        if column.role == "radius":
            scales = [SCALES["radius"].get(column.unit) or s for s in (1, 0.01, 0.001)]
            fits = any(np.allclose(given * scale, radii, rtol=0.02) for scale in scales)
        else:
            kinds = (
                ("azimuth", "elevation", "colatitude") if column.role == "angle" else [column.role]
            )
            fits = any(_agrees(kind, given * s, x, y, z) for kind in kinds for s in (1, 57.29578))
        if fits and column.index not in quantities.indices:
            agreeing.add(column.index)
    return agreeing


def _agrees(kind: str, degrees: Reals, x: Reals, y: Reals, z: Reals) -> bool:
    if kind == "azimuth":
        level = from_spherical(degrees, 0, np.hypot(x, y))
        return np.allclose(level[:, :2], np.stack([x, y], 1), atol=0.02)
    height = {"elevation": np.sin, "colatitude": np.cos}.get(kind)
    return height is not None and np.allclose(height(np.radians(degrees)), z, atol=0.02)


def of_rows(table: Table, used: list[Column], positions: Points) -> None:
    for row in table.text:
        if all(split_value(row.at(column.index)) for column in used):
            why = "a comment" if row.is_comment else "above the headings"
            row.warn(
                f"this row looks like an element, and is left out since it is {why}.",
                "Delete it, or make it a plain row of the table.",
            )
            break
    others, last = positions[:-1], positions[-1]
    # The far corner of a grid that starts at the origin is such a sum too.
    if len(others) >= 3 and others.any(axis=1).all() and last.any():
        labels = [[not split_value(cell) and bool(cell) for cell in r.cells] for r in table.body]
        is_unlabelled = all(map(any, labels[:-1])) and not any(labels[-1])
        for total in [others.sum(axis=0), *[others.mean(axis=0)] * is_unlabelled]:
            if np.allclose(last, total, rtol=0, atol=2e-3 * np.abs(last).max()):
                table.body[-1].warn(
                    "this row is read as an element, but is the total or the mean of the rest.",
                    "If that is what it is, delete it.",
                )


def of_bare_table(table: Table, positions: Points) -> None:
    first = table.body[0]
    if first.cells == ["0", "1", "2"][: table.width] and len(positions) > 1:
        first.warn(
            "this row is read as an element, but it may number the columns.",
            "Head the columns x, y and z.",
        )
    elif (
        table.width == 3
        and len(positions) > 2
        and _counts([n or 0 for n in plain_numbers(table.body, 0)])
        and all(row.at(0).isdigit() for row in table.body)
        and np.ptp(np.diff(positions[:, 1:], axis=0), axis=0).any()
    ):
        first.warn(
            "the first column is read as x, but it may number the rows.",
            "Head the columns, as in channel, x, y.",
        )
