"""Units, and where a table's titles and notes state one."""

import math
import re
from dataclasses import dataclass

from rtfield.arrays.layouts.cells import Row

LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
ANGLES = {"deg": 1.0, "rad": 180 / math.pi}
_SPELLINGS = {
    "m": "metre metres meter meters metern mètres",
    "cm": "centimetre centimetres centimeter centimeters zentimeter zentimetern centimètres",
    "mm": "millimetre millimetres millimeter millimeters millimetern millimètres",
    "ft": "feet foot",
    "in": "inch inches zoll",
    "deg": "° º degree degrees grad",
    "rad": "radian radians rads",
    "s": "sec seconds",
    "ms": "msec milliseconds",
    "us": "µs μs usec microseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNSUPPORTED = ("dm", "km", "yd", "yards", "um", "µm", "decimetres", "decimeters")
_WORD = re.compile(r"[^\W\d_]+")
_INTRODUCTION = re.compile(r"(?:[(\[/=:]|\b(?:in|en|units?|einheit|are|is)\b\W*)\s*$", re.I)


def unit_named(text: str) -> str:
    word = re.sub(r"^in\s+", "", text.strip("()[] .").lower())
    return _UNITS.get(word, word)


def is_unit(text: str) -> bool:
    return unit_named(text) in (*LENGTHS, *ANGLES, *_UNSUPPORTED)


@dataclass(frozen=True)
class Mention:
    """A unit in a row of text."""

    row: Row
    unit: str
    is_stated: bool  # as in "positions in mm" or "(mm)"
    is_quantity: bool  # as in "a 42 mm sphere"


def mentions(rows: list[Row]) -> list[Mention]:
    found = []
    for row in rows:
        text = " ".join(row.cells)[:1000]
        for word in filter(lambda word: is_unit(word[0]), _WORD.finditer(text)):
            unit, before = unit_named(word[0]), text[max(word.start() - 20, 0) : word.start()]
            is_stated = bool(_INTRODUCTION.search(before)) or text.strip() == word[0]
            # "in" and "m" are also a word and an initial.
            is_closed = not re.match(r"\.?\s*\w", text[word.end() :]) or word[0] == "m"
            if word[0].lower() in ("in", "m") and not (is_stated and is_closed):
                continue
            is_quantity = bool(re.search(r"[0-9][\s-]*$", before))
            found.append(Mention(row, unit, is_stated, is_quantity))
    return found
