"""Which rows of a table are its headings, its elements, and only text."""

import re
from dataclasses import dataclass, replace

from rtfield.arrays.layouts.cells import Row, split_value
from rtfield.arrays.layouts.columns import SCALES, Column, columns_for
from rtfield.arrays.layouts.units import unit_named

_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|sums?|average|avg|mean|median|min(imum)?|max(imum)?|std(ev| dev)?|"
    r"count|centroid|gesamt\w*|summe|mittelwert|durchschnitt|somme|moyenne|promedio)"
    r"( (of|position|value|all)\b.*)?\W*",
    re.IGNORECASE,
)


@dataclass
class Table:
    header: Row | None
    columns: list[Column]
    body: list[Row]
    text: list[Row]  # titles, comments and notes

    @property
    def width(self) -> int:
        return len((self.header or self.body[0]).cells)

    def heading(self, index: int) -> str:
        """For messages."""
        name = self.header.at(index)[:40] if self.header else ""
        return f"'{name}'" if name else f"number {index + 1}"


def split_table(rows: list[Row]) -> Table:
    header, columns, start = None, list[Column](), 0
    for index, row in enumerate(rows[:100]):
        found = columns_for(row.cells)
        if (
            not row.numbers
            and _weight(found) >= max(_weight(columns), 1 + row.is_comment)
            and len(row.cells) > 1
        ):
            header, columns, start = row, found, index + 1
        elif header and not row.is_comment and row.numbers:
            break
    table = Table(header, columns, [row for row in rows[start:] if not row.is_comment], [])
    used = _without_headings(table) if header is None else _under_headings(table, header)
    while table.body and _is_note(table.body[-1]):
        table.body.pop()
    kept = {id(row) for row in (*table.body, *used, table.header)}
    table.text = [row for row in rows if id(row) not in kept]
    return table


def _weight(columns: list[Column]) -> float:
    return sum(1 if column.is_certain else 0.5 for column in columns)


def _is_note(row: Row) -> bool:
    is_unit_line = row.at(0).lower().startswith("unit") and not row.numbers
    return is_unit_line or (sum(map(bool, row.cells)) == 1 and not row.numbers)


def _without_headings(table: Table) -> list[Row]:
    body = table.body
    first = next((n for n, row in enumerate(body) if row.numbers >= 2), len(body))
    table.body = body[first:]
    if 0 < first < len(body) and (above := body[first - 1]).numbers:
        table.body.insert(0, above)
    elif 0 < first < len(body) and len(above.cells) == len(body[first].cells):
        table.header = above
    elif len(table.body) > 1 and _is_pandas_header(table.body[0], table.body[1:]):
        table.header = table.body.pop(0)
        axes = [n for n, cell in enumerate(table.header.cells) if cell]
        table.columns = [Column(n, axis, "") for n, axis in zip(axes, "xyz", strict=False)]
    return []


def _is_pandas_header(row: Row, rest: list[Row]) -> bool:
    """pandas heads a matrix 0, 1, 2, over its index or not, and writes every float with a point."""
    if row.cells in (["", "0", "1"], ["", "0", "1", "2"]):
        return True
    are_floats = all(re.search("[.,e]", cell) for each in rest for cell in each.cells)
    return row.cells in (["0", "1"], ["0", "1", "2"]) and are_floats


def _under_headings(table: Table, header: Row) -> list[Row]:
    """Take out a row of units, rules, and the headings again as on each printed page."""
    used, body = [], table.body
    if (
        body
        and not body[0].numbers
        and any(unit_named(body[0].at(c.index)) in SCALES[c.role] for c in table.columns)
    ):
        used.append(units := body.pop(0))
        table.columns = [
            replace(c, unit=unit_named(units.at(c.index)).strip("-") or c.unit)
            for c in table.columns
        ]
    used += [r for r in body if not "".join(r.cells).strip("-=:_") or r.cells == header.cells]
    dropped = set(map(id, used))
    table.body = [row for row in body if id(row) not in dropped]
    return used


def restore_numbered_rows(table: Table, rows: list[Row]) -> None:
    """In a first column of names, #1 is a name and no comment."""
    if not table.header or any(column.index == 0 for column in table.columns):
        return
    if any(split_value(row.at(0)) for row in table.body):  # then it puts a number out of use
        return
    numbered = {
        id(row)
        for row in table.text
        if re.match(r"\s*#[0-9]", row.line) and len(row.cells) == table.width and row.numbers > 2
    }
    kept = numbered | set(map(id, table.body))
    table.body = [
        replace(row, cells=[f"#{row.at(0)}", *row.cells[1:]]) if id(row) in numbered else row
        for row in rows
        if id(row) in kept
    ]
    table.text = [row for row in table.text if id(row) not in numbered]


def drop_totals(table: Table) -> None:
    totals = [row for row in table.body if any(map(_TOTAL.fullmatch, row.cells))]
    dropped = set(map(id, totals))
    table.body = [row for row in table.body if id(row) not in dropped]
    for row in totals:
        label = next(filter(_TOTAL.fullmatch, row.cells))
        row.warn(
            f"the row '{label[:40]}' is taken for a total, and left out.",
            "Delete it, or rename it if it is an element.",
        )
