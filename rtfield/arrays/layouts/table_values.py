"""The numbers in a table's columns, in metres, degrees, decibels and milliseconds."""

from dataclasses import dataclass, replace

import numpy as np

from rtfield.acoustics import Reals
from rtfield.arrays.layouts.cells import Row, check_marks, plain_numbers, split_value, to_number
from rtfield.arrays.layouts.columns import SCALES, Column, words_of
from rtfield.arrays.layouts.table_rows import Table
from rtfield.arrays.layouts.units import ANGLES, LENGTHS, is_unit, mentions, unit_named

_SMALLEST_ARRAY = 0.005  # metres: a unit in a title that gives less is about something else
_RADIANS = {"azimuth": 6.3, "elevation": 1.58, "colatitude": 3.15}  # the most that each can be


@dataclass(frozen=True)
class Quantities:
    values: dict[str, Reals]  # by role
    columns: list[Column]  # each with the unit that it was read in
    indices: set[int]  # of these, and of any columns of units
    is_length_unit_stated: bool


def read_quantities(
    table: Table, columns: list[Column], delimiter: str, length_unit: str | None
) -> Quantities:
    """A cell's own unit comes first, then its row's, its heading's, `length_unit` and a title's."""
    unit_columns = _unit_columns(table, columns)
    lengths, angles = ([c for c in columns if SCALES[c.role] is each] for each in (LENGTHS, ANGLES))
    length_unit = length_unit or _usual_unit(table, lengths, unit_columns, is_length=True)
    angle_unit = _usual_unit(table, angles, unit_columns, is_length=False)
    cells = [(row, row.at(column.index)) for row in table.body for column in columns]
    check_marks(cells, delimiter, may_be_large="mm" in (length_unit, *(c.unit for c in lengths)))
    values, resolved = {}, []
    for column in columns:
        usual = (length_unit or "m") if column in lengths else ""
        usual = (angle_unit or "deg") if column in angles else usual
        read = [_value(row, column, unit_columns, usual) for row in table.body]
        values[column.role] = np.array([value for value, _ in read])
        resolved.append(replace(column, unit=" or ".join(sorted({unit for _, unit in read}))))
    is_stated = bool(length_unit) or any(c.unit != "m" for c in resolved if c.role in "xyz")
    return Quantities(values, resolved, {c.index for c in columns} | {*unit_columns}, is_stated)


def _unit_columns(table: Table, used: list[Column]) -> list[int]:
    """Those that give each row's unit. One that gives it once gives it for all."""
    found = []
    width = max(len(row.cells) for row in table.body)
    for index in sorted(set(range(width)) - {column.index for column in used}):
        words = words_of(table.header.at(index))[0] if table.header else []
        cells = [cell for row in table.body if (cell := row.at(index))]
        is_named = bool({"unit", "units", "uom", "einheit", "unité"}.intersection(words))
        # In a column of something else, M and In are names.
        are_units = all(map(is_unit, cells)) and (is_named or not {*cells} & {"M", "In", "in"})
        if cells and are_units:
            found.append(index)
            for row in table.body if len({*cells}) == 1 else ():
                row.cells.extend([""] * (index + 1 - len(row.cells)))
                row.cells[index] = cells[0]
        elif cells and is_named and not any(map(split_value, cells)):
            row = next(row for row in table.body if row.at(index) and not is_unit(row.at(index)))
            row.warn(
                f"the column {table.heading(index)} is ignored: '{row.at(index)[:20]}' is no unit "
                "that rtfield knows.",
                f"Give one of {', '.join(LENGTHS)}, deg or rad, or remove the column.",
            )
    return found


def _row_unit(row: Row, column: Column, unit_columns: list[int]) -> str:
    """From the nearest column of units to the right that suits this one, or else to the left."""
    if (scales := SCALES[column.role]) not in (LENGTHS, ANGLES):
        return ""
    for index in sorted(unit_columns, key=lambda n: (n < column.index, abs(n - column.index))):
        unit = unit_named(row.at(index))
        if unit and (unit in ANGLES) == (scales is ANGLES):
            return unit
    return ""


def _value(row: Row, column: Column, unit_columns: list[int], usual: str) -> tuple[float, str]:
    digits, own = split_value(cell := row.at(column.index)) or ("", "")
    if (number := to_number(digits)) is None or abs(number) > 1e12:
        problem = f"is '{cell[:40]}'" if cell else "is empty"
        raise row.error(f"{column.role} {problem}.", "Give a plain number.")
    in_row = "" if own else _row_unit(row, column, unit_columns)
    if in_row and column.unit not in ("", in_row):
        raise row.error(
            f"{column.role} is in {column.unit} by its heading, and in {in_row} by this row.",
            "State one unit.",
        )
    scales, unit = SCALES[column.role], unit_named(own) or in_row or column.unit or usual
    if unit not in (scales or [""]):
        problem = f"is in '{unit[:20]}'" if unit else "has no unit"
        raise row.error(
            f"{column.role} {problem}.",
            f"Put one in its heading: {', '.join(scales)}." if scales else "Remove it.",
        )
    return number * scales.get(unit, 1), unit


def _usual_unit(
    table: Table, columns: list[Column], unit_columns: list[int], is_length: bool
) -> str | None:
    """For the lengths or the angles that state none, what the rest of the file says."""
    unstated = {
        column.role: np.array(
            [
                number or 0
                for row, number in zip(
                    table.body, plain_numbers(table.body, column.index), strict=True
                )
                if not (split_value(row.at(column.index)) or "  ")[1].strip()
                and not _row_unit(row, column, unit_columns)
            ]
        )
        for column in columns
        if not column.unit
    }
    largest = max((np.abs(each).max(initial=0) for each in unstated.values()), default=0)
    if not largest:
        return None
    headed = {column.unit for column in columns} - {""}
    if not is_length:
        return _angle_unit(table, unstated, headed)
    stated = _stated_unit(table, is_length, largest)
    if len(headed) == 1 and not stated:
        return headed.pop()
    if len(headed) > 1 and not stated:
        (table.header or table.body[0]).warn(
            f"{' and '.join(unstated)} has no unit, and the others differ. It is read in metres.",
            "Put its unit in its heading.",
        )
    return stated


def _stated_unit(table: Table, is_length: bool, largest: float) -> str | None:
    """What titles, comments, notes and spare headings say. `largest` is of the numbers at stake."""
    rows = list(table.text)
    if header := table.header:
        spare = [
            cell for n, cell in enumerate(header.cells) if not any(r.at(n) for r in table.body)
        ]
        rows.append(Row(header.place, spare))
    found = [each for each in mentions(rows) if (each.unit in ANGLES) != is_length]
    stated = {
        each.unit: each.row
        for each in found
        if each.is_stated and not each.is_quantity
        if largest * LENGTHS.get(each.unit, 1) >= _SMALLEST_ARRAY / 2
    }
    if len(stated) > 1:
        raise [*stated.values()][-1].error(
            f"this file states both {' and '.join(stated)} as its unit.",
            "Put the unit in each heading, as in x (mm).",
        )
    for each in () if stated else found:
        if each.unit not in ("m", "deg") and (largest >= 10 or not each.is_quantity):
            each.row.warn(
                f"this mentions {each.unit}, but the numbers are read in "
                f"{'metres' if is_length else 'degrees'}.",
                "Put the unit in each heading, as in x (mm).",
            )
            break
    return next(iter(stated), None)


def _angle_unit(table: Table, unstated: dict[str, Reals], headed: set[str]) -> str | None:
    stated = _stated_unit(table, False, 1)
    may_be_radians = all(np.abs(v).max(initial=0) <= _RADIANS[role] for role, v in unstated.items())
    are_whole = not any((values % 1).any() for values in unstated.values())
    if not stated and "deg" not in headed and may_be_radians and (headed or not are_whole):
        raise (table.header or table.body[0]).error(
            f"{' and '.join(unstated)} may be in radians or in degrees.",
            "Put the unit in each heading, as in azimuth (rad) or azimuth (deg).",
        )
    return stated
