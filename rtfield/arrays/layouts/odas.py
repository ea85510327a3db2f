"""The microphones in a configuration of ODAS, which is written in libconfig's syntax."""

import re

from rtfield.arrays.layouts.base import Layout, patching
from rtfield.errors import InputError, limits
from rtfield.formats.config.numbers import parse_number

_COMMENT = re.compile(r'"[^"\n]*"|(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
MICROPHONES = re.compile(r"\bmics\s*[=:]\s*\(")
_GROUP = re.compile(r"\s*,?\s*\{([^{}]*)\}")


def read(text: str, label: str) -> Layout:
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    start = MICROPHONES.search(text)
    at, positions = start.end() if start else 0, list[list[float]]()

    def error(problem: str) -> InputError:
        line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
        return InputError(f"{label}, line {line}: {problem}.\nCheck that ODAS itself reads it.")

    while (group := _GROUP.match(text, at)) and len(positions) <= limits.CHANNELS:
        if len(position := _numbers("mu", group[1]) or []) != 3:
            raise error("this microphone has no mu of three numbers")
        positions.append(position)
        at = group.end()
    if not re.match(r"\s*,?\s*\)", text[at:]):
        raise error("the list of ODAS's microphones is not closed")
    if (channels := _numbers("map", text)) is None:
        return Layout(positions)
    if len(channels) != len(positions) or not all(0 < n < 65536 and not n % 1 for n in channels):
        raise error(f"map does not give a channel to each of the {len(positions)} microphones")
    return Layout(positions, patching([*map(int, channels)], [1] * len(channels), label))


def _numbers(name: str, text: str) -> list[float] | None:
    """None if there is no such list, and empty if it holds anything but numbers."""
    if not (found := re.search(rf"\b{name}\s*[=:]\s*[(\[]([^()\[\]]*)[)\]]", text)):
        return None
    numbers = [parse_number(word) for word in found[1].strip().rstrip(",").split(",")]
    return [] if None in numbers else [number or 0.0 for number in numbers]
