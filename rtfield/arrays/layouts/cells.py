"""The rows and the numbers of a table, however a spreadsheet or a person wrote them."""

import csv
import re
from dataclasses import dataclass

from rtfield.errors import InputError, limits, warn
from rtfield.formats.config.numbers import parse_number

_DELIMITERS = ("\t", ";", "|", ",", " ")
# Spaces that do not break, and the wide letters and digits of East Asian keyboards.
_PLAIN = {0xA0: " ", 0x202F: " ", 0x200B: ""} | {n + 0xFEE0: chr(n) for n in range(0x21, 0x7F)}
_SAMPLED_LINES = 200
_MOST_COLUMNS = 256
_VALUE = re.compile(r"([-+\N{MINUS SIGN}]?[.,]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s*([^\W\d]*|°)")
# A spreadsheet's errors, such as #REF!, #N/A and ####, begin no comment.
_COMMENT = re.compile(r"^\s*(?!(#[A-Z/0]+[!?]|#N/?[AV]|###+)[,;\t][-+ ]*[0-9])(#+|%+|//) ?")
_GROUPED = re.compile(r"[-+\N{MINUS SIGN}]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line
    cells: list[str]
    is_comment: bool = False
    line: str = ""  # as it was written

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numbers(self) -> int:
        return sum(bool(split_value(cell)) for cell in self.cells)

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(f"{self.place}: {problem}\n{remedy}")

    def warn(self, problem: str, remedy: str) -> None:
        warn(f"{self.place}: {problem}\n{remedy}")


def split_value(cell: str) -> tuple[str, str] | None:
    """A cell's digits and its unit, if it is a number."""
    found = _VALUE.fullmatch(cell) if len(cell) < 80 else None
    return (found[1], found[2].lower()) if found else None


def read_rows(text: str, label: str, most: int = limits.CHANNELS) -> tuple[list[Row], str]:
    """All that are not blank, and the delimiter. Far more than `most` are refused."""
    text = text.translate(_PLAIN)
    if text.count("\n") > 8 * most or len(text) > 256 * most:
        raise InputError(f"{label}: this table is far too long.\nCheck that it is the right file.")
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):  # as Excel reads it
        lines[0], delimiter = "", stated[1]
    else:
        sample = [line for line in lines if line.strip()][:_SAMPLED_LINES]
        delimiter = max(_DELIMITERS, key=lambda mark: _score(sample, mark))
    try:
        return _split(lines, delimiter, label, most), delimiter
    except (csv.Error, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{label}: this is not a table ({error}).\nSave it as CSV.") from None


def _score(lines: list[str], delimiter: str) -> tuple[float, bool]:
    """The rows that hold two numbers, less the cells that are numbers run together."""
    try:
        rows = [row for row in _split(lines, delimiter, "") if not row.is_comment]
    except (csv.Error, InputError):
        return -1, False
    is_junk = re.compile(r"[-+0-9.,eE]*[0-9,][;|\t ]+[-+0-9.,;|\t eE]*|[-+0-9.eE]+,").fullmatch
    good = [row.numbers >= 2 and not any(map(is_junk, row.cells)) for row in rows]
    return sum(good), any(len(row.cells) > 1 for row in rows)


def _split(lines: list[str], delimiter: str, label: str, most: int = limits.CHANNELS) -> list[Row]:
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        lines = [re.sub(r"\s+(?=[(\[])", "", " ".join(line.split())) for line in lines]
    is_comment = [bool(_COMMENT.match(line)) for line in lines]
    bare = (_COMMENT.sub("", line) + "\n" for line in lines)
    reader = csv.reader(bare, delimiter=delimiter, skipinitialspace=True)
    rows, start = list[Row](), 0
    for cells in reader:
        place, cells = f"{label}, line {start + 1}", [" ".join(cell.split()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > _MOST_COLUMNS or len(rows) > most + _SAMPLED_LINES:
            raise InputError(
                f"{place}: this table is far too large.\nCheck that it is the right file."
            )
        if cells:
            rows.append(Row(place, cells, is_comment[start], lines[start]))
        start = reader.line_num
    return rows


def check_marks(cells: list[tuple[Row, str]], delimiter: str, may_be_large: bool) -> None:
    """Refuse numbers whose points or commas might group thousands."""
    marked = {mark: [(row, cell) for row, cell in cells if mark in cell] for mark in ".,"}
    suspects = min(marked.values(), key=len)
    if not suspects and may_be_large:
        suspects = marked[","] or (marked["."] if delimiter == ";" else [])
        suspects *= all(_GROUPED.fullmatch((split_value(cell) or ("",))[0]) for _, cell in suspects)
    for row, cell in suspects[:1]:
        raise row.error(
            f"in '{cell[:40]}', it is not clear which mark is the decimal one.",
            "Use one decimal mark throughout, and none between thousands.",
        )


def to_number(digits: str) -> float | None:
    return parse_number(digits.replace(",", "."))


def plain_numbers(rows: list[Row], column: int) -> list[float | None]:
    """Each row's number in a column, without its unit."""
    return [to_number((split_value(row.at(column)) or ("",))[0]) for row in rows]
