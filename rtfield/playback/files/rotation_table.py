"""A table of time, yaw, pitch and roll, and the orientation that it gives at any moment."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from rtfield.acoustics import Mask, Reals
from rtfield.arrays.layouts.cells import Row, check_marks, read_rows, split_value, to_number
from rtfield.errors import InputError, counted
from rtfield.formats.config.text import check_regular, read_text

_COLUMNS = ("time", "yaw", "pitch", "roll")
_FORM = "Give time in seconds, then yaw, pitch and roll in degrees."
_SYNONYMS = {"t": "time", "timestamp": "time", "seconds": "time", "azimuth": "yaw"}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "milliseconds": 1e-3, "us": 1e-6}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radians"), 180 / np.pi)
_MOST_ROWS, _MOST_SECONDS, _MOST_DEGREES = 1_000_000, 1e6, 1e7
_JUMP_SECONDS = 0.005
_KEYFRAME_SECONDS = 0.5  # rows further apart were typed, and not logged by a tracker


@dataclass(frozen=True)
class RotationTable:
    seconds: Reals  # rising strictly, at least two
    angles: Reals  # (row, yaw or pitch or roll), in degrees

    def __call__(self, seconds: Reals) -> Reals:
        """(n, 3, 3) for rising times. The first and last rows hold before and after."""
        seconds = np.clip(seconds, self.seconds[0], self.seconds[-1])
        rows = np.minimum(np.searchsorted(self.seconds, seconds, "right"), len(self.seconds) - 1)
        near = slice(rows[0] - 1, rows[-1] + 1)
        matrices = Slerp(self.seconds[near], _rotations(self.angles[near]))(seconds).as_matrix()
        before, after = self.angles[rows - 1], self.angles[rows]
        is_literal = (
            (self.seconds[rows] - self.seconds[rows - 1] > _KEYFRAME_SECONDS)
            & (np.abs(after - before).max(axis=1) >= 180)
            & ~_wraps(before, after)
        )
        if is_literal.any():
            angles = [np.interp(seconds, self.seconds[near], each) for each in self.angles[near].T]
            matrices[is_literal] = _rotations(np.transpose(angles)[is_literal]).as_matrix()
        return np.asarray(matrices)


def _wraps(before: Reals, after: Reals) -> Mask:
    """Whether an angle crosses from one end of -180 to 180 to the other."""
    steps = np.abs(after - before)
    is_inside = np.maximum(np.abs(before), np.abs(after)) <= 180
    return np.asarray(np.any(is_inside & (steps > 180) & (steps < 360), axis=1))


def _rotations(angles: Reals) -> Rotation:
    return Rotation.from_euler("ZYX", angles, degrees=True)


def read_rotation_table(path: Path) -> RotationTable:
    check_regular(path)
    rows, delimiter = read_rows(read_text(path), str(path), _MOST_ROWS)
    headed = next((n for n, row in enumerate(rows[:100]) if _is_header(row)), None)
    body = [row for row in rows[0 if headed is None else headed + 1 :] if not row.is_comment]
    while body and not body[-1].numbers:  # notes
        body.pop()
    while body and not body[0].numbers:  # a title, or a row of units
        if any(cell.strip("()[]").lower() in _SECONDS | _DEGREES for cell in body[0].cells):
            raise body[0].error("units have a row of their own.", "Write them as 'time (s)'.")
        if headed is None and len(body[0].cells) > 1:
            raise body[0].error("these headings lack 'time', or an angle.", _FORM)
        body.pop(0)
    if not body:
        raise InputError(f"{path}: this table has no rows of numbers.\n{_FORM}")
    columns = _by_place(body) if headed is None else _by_name(rows[headed])
    cells = [(row, row.at(index)) for row in body for index, _ in columns.values()]
    check_marks(cells, delimiter, may_be_large=False)
    values = np.zeros((len(body), len(_COLUMNS)))
    for name, (index, unit) in columns.items():
        values[:, _COLUMNS.index(name)] = [_value(row, index, name, unit) for row in body]
    seconds = values[:, 0]
    for late in np.flatnonzero(np.diff(seconds) < 0)[:1]:
        raise body[late + 1].error("the time goes back.", "Sort the rows by time.")
    return _with_jumps(seconds, values[:, 1:])


def _with_jumps(seconds: Reals, angles: Reals) -> RotationTable:
    """Of rows with one time, the last follows the first a moment later."""
    times, firsts, counts = np.unique(seconds, return_index=True, return_counts=True)
    later = times + np.minimum(np.diff(times, append=np.inf) / 2, _JUMP_SECONDS)
    is_kept = np.column_stack([counts > 0, (counts > 1) & (later > times) | (len(times) == 1)])
    rows = np.column_stack([firsts, firsts + counts - 1])[is_kept]
    return RotationTable(np.column_stack([times, later])[is_kept], angles[rows])


def _heading(cell: str) -> tuple[str, str]:
    """Its column, if it is one, and the rest of its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()
    words = re.findall(r"[^\W\d_]+|°", spaced)
    for place, word in enumerate(words):
        if (name := _SYNONYMS.get(word, word)) in _COLUMNS:
            return name, " ".join(each for each in words[place + 1 :] if each != "in")
    return "", ""


def _is_header(row: Row) -> bool:
    names = {_heading(cell)[0] for cell in row.cells} - {""}
    return not row.numbers and "time" in names and len(names) > 1


def _by_name(header: Row) -> dict[str, tuple[int, str]]:
    """Each column's place and unit. Others are ignored."""
    columns: dict[str, tuple[int, str]] = {}
    for index, (name, unit) in enumerate(map(_heading, header.cells)):
        if name in columns:
            raise header.error(f"two columns are headed {name}.", "Keep one of them.")
        if name and unit and unit not in _units(name):
            raise header.error(f"'{header.cells[index][:40]}' has no known unit.", _FORM)
        if name:
            columns[name] = index, unit
    return columns


def _by_place(body: list[Row]) -> dict[str, tuple[int, str]]:
    widest = max(body, key=lambda row: len(row.cells))
    if not 2 <= len(widest.cells) <= len(_COLUMNS):
        count = counted(len(widest.cells), "column")
        raise widest.error(f"this has {count}, and no headings.", _FORM)
    return {name: (index, "") for index, name in enumerate(_COLUMNS[: len(widest.cells)])}


def _units(name: str) -> dict[str, float]:
    return _SECONDS if name == "time" else _DEGREES


def _value(row: Row, index: int, name: str, unit: str) -> float:
    digits, own_unit = split_value(cell := row.at(index)) or ("", "")
    number, scale = to_number(digits), _units(name).get(unit := own_unit or unit, not unit)
    if number is None or not scale:
        raise row.error(f"{name} is {repr(cell[:40]) if cell else 'missing'}.", _FORM)
    if abs(number * scale) > (_MOST_SECONDS if name == "time" else _MOST_DEGREES):
        remedy = "Count time from the start of the audio." if name == "time" else _FORM
        raise row.error(f"{name} is {cell}, which is far too large.", remedy)
    return number * scale
