"""What pydantic finds wrong with a document, in plain words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from rtfield.errors import SettingError, suggest

Steps = tuple[str | int, ...]

_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "path": "a file name",
    "list": "a list",
    "tuple": "a list",
    "dict": "keys with values",
    "model": "keys with values",
}
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


@dataclass(frozen=True)
class Fault:
    steps: Steps
    message: str  # the problem, then the remedy on a line of its own


def split_key(key: str) -> Steps:
    """The steps of a dotted key such as sources.0.tone, where a number indexes a list."""
    return tuple(int(s) if re.fullmatch("[0-9]{1,9}", s) else s for s in key.split(".") if s)


def name_of(steps: Steps) -> str:
    """A key as people read it. An ordinal leaves no doubt about where counting starts."""
    parts = (f"[{_ordinal(step + 1)}]" if isinstance(step, int) else f".{step}" for step in steps)
    return "".join(parts).removeprefix(".") or "the document"


def first_fault(error: ValidationError, data: Any, base: Steps) -> Fault:
    """The fault to report, for `data` that lies at `base` in its document."""
    found = [(base + _steps(detail, data), detail) for detail in error.errors()]
    # Each branch of a union complains. The one that got furthest is the one that was meant.
    first = found[0][0]
    rivals = [(steps, detail) for steps, detail in found if steps[: len(first)] == first]
    steps, detail = max(rivals, key=lambda rival: (len(rival[0]), _kind(rival[1]) is None))
    if _kind(detail):
        return _wrong_kind(steps, [detail for place, detail in rivals if place == steps])
    return _wrong_value(steps, detail)


def _steps(detail: Mapping[str, Any], data: Any) -> Steps:
    """pydantic's location, less the names that it gives to the branches of unions."""
    steps = []
    for step in detail["loc"]:
        is_item = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if is_item or (isinstance(data, dict) and step in data):
            steps.append(step)
            data = data[step]
    return tuple(steps)


def _kind(detail: Mapping[str, Any]) -> str | None:
    """What was expected, if the complaint is about the kind of value."""
    if detail["type"] in ("literal_error", "enum"):
        return re.sub(r"\b(True|False)\b", lambda word: word[0].lower(), detail["ctx"]["expected"])
    if detail["type"] in ("string_too_short", "int_parsing_size"):
        return None
    return _KINDS.get(detail["type"].split("_")[0])


def _wrong_kind(steps: Steps, details: list[Any]) -> Fault:
    name, value = name_of(steps), details[0]["input"]
    expected = " or ".join(dict.fromkeys(str(_kind(detail)) for detail in details))
    if value is None:
        return Fault(steps, f"{name} is empty.\nGive {expected}, or remove it.")
    choices = re.findall("'([^']*)'", expected)
    if isinstance(value, str) and choices:
        remedy = suggest(value, choices)
    elif isinstance(value, str) and "number" in expected:
        remedy = "Write the number alone, with no unit or separator but a decimal point."
    elif "a list" in expected:
        remedy = "Put the values in square brackets, or each on a line that starts with '- '."
    elif "keys" in expected:
        remedy = "Write 'name: value' pairs in braces, or indented on the lines below."
    elif expected == "text" and isinstance(value, int | float):
        remedy = "Put it in quotes."
    else:
        remedy = "Correct the value."
    return Fault(steps, f"{name} must be {expected}, not {_shown(value)}.\n{remedy}")


def _wrong_value(steps: Steps, detail: Mapping[str, Any]) -> Fault:
    kind, context, name = detail["type"], detail.get("ctx", {}), name_of(steps)
    if isinstance(cause := context.get("error"), SettingError):
        return _from_setting(steps, cause)
    if cause is not None:
        text = (
            str(cause) if "\n" in str(cause) else f"{str(cause).rstrip('.')}.\nCorrect the value."
        )
        return Fault(steps, f"{name}: {text}")
    if kind == "missing":
        key = detail["loc"][-1]
        if isinstance(key, int):
            return Fault(steps, f"{name} has too few entries.\nAdd what is missing.")
        return Fault(steps, f"{name_of((*steps, key))} is missing.\nAdd it.")
    if kind in _BOUNDS:
        (limit,) = context.values()
        return Fault(
            steps,
            f"{name} must be {_BOUNDS[kind]} {_shown(limit)}, not {_shown(detail['input'])}.\n"
            "Check the value and its unit.",
        )
    if kind in ("too_short", "string_too_short"):
        problem = "has too few entries" if detail["input"] else "is empty"
        return Fault(steps, f"{name} {problem}.\nAdd what is missing.")
    if kind == "too_long":
        return Fault(steps, f"{name} has too many entries.\nGive at most {context['max_length']}.")
    if kind.startswith("union_tag"):
        steps += tuple(re.findall(r"^'(\w+)'", context["discriminator"]))
        if "tag" not in context:
            return Fault(steps, f"{name_of(steps)} is missing.\nAdd it.")
        remedy = suggest(context["tag"], re.findall("'([^']*)'", context["expected_tags"]))
        return Fault(steps, f"{name_of(steps)} cannot be {_shown(context['tag'])}.\n{remedy}")
    return Fault(steps, f"{name} cannot be {_shown(detail['input'])}.\nCorrect the value.")


def _from_setting(base: Steps, error: SettingError) -> Fault:
    """A validator knows only its own part of the key, so the rest is put in front."""
    text = str(error)
    if not error.key:
        return Fault(base, f"{name_of(base)} {text}")
    first, *rest = split_key(error.key) or (error.key,)
    steps = (*base, str(first), *rest)
    if text.startswith(error.key):
        text = name_of(steps) + text.removeprefix(error.key)
    return Fault(steps, text)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "keys with values"
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < number % 100 < 14 else number % 10, "th")
    return f"{number}{ending}"
