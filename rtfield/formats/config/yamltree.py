"""YAML text as plain values that remember their lines.

The values are built from the parser's events, not by PyYAML's loader, which reads `1e-3` as text,
`no` as false and `010` as 8, lets a repeated key win, and has no limits.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from rtfield.errors import InputError, limits

_WHOLE = re.compile(r"[-+]?[0-9][0-9_]{0,30}")
_REAL = re.compile(r"[-+]?([0-9][0-9_]*(\.[0-9_]*)?|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False} | {
    f"{sign}.{word}": float(sign + word) for sign in ("", "+", "-") for word in ("inf", "nan")
}
_STANDARD = "tag:yaml.org,2002:"
_TEXT_TAGS = {"!", f"{_STANDARD}str"}
_TAGS = {None, *_TEXT_TAGS} | {
    _STANDARD + name for name in ("int", "float", "bool", "null", "seq", "map")
}


@dataclass(slots=True)
class Node:
    value: Any
    line: int
    children: dict[str | int, "Node"] = field(default_factory=dict)
    size: int = 1  # nodes in it, with aliases expanded
    height: int = 0  # levels of nesting in it, with aliases expanded


def parse(text: str, label: str) -> Node:
    """The one document in `text`. `label` names the file in errors."""
    if text.count(",") + text.count("\n") > limits.DOCUMENT_NODES:  # sooner than by parsing
        raise InputError(
            f"{label}, line 1: the file holds more than {limits.DOCUMENT_NODES} values or lines.\n"
            "Check that it is the right file."
        )
    # Text pasted from a web page is spaced with no-break spaces, which YAML takes for letters.
    text = re.sub(r"(?:^|(?<=[:,#-]))[ \xa0]+", lambda m: " " * len(m[0]), text, flags=re.M)
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _Builder(yaml.parse(text, loader), label).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, label) from None
    except (yaml.YAMLError, UnicodeError):
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(
            f"{label}, line {line}: this holds a character that YAML does not allow.\n"
            "Type the line again, and save the file as UTF-8."
        ) from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, label: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    # An unclosed bracket or quote, or a key with no colon, is noticed only on a later line.
    began_earlier = any(word in (error.context or "") for word in ("flow", "quoted", "simple key"))
    mark = error.context_mark if began_earlier else error.problem_mark
    index = min(mark.line if mark else 0, len(lines) - 1)
    if re.match(r" *\t", lines[index]):
        remedy = "Indent with spaces, not tabs."
    elif lines[index].lstrip().startswith("```"):
        remedy = "Remove the lines of backticks, which belong to Markdown."
    elif re.search(r'"[^"]*\\', lines[index]):
        remedy = "Put a path with backslashes in single quotes, or in none."
    else:
        remedy = "Check the indentation, the brackets and quotes, and the space after each colon."
    return InputError(
        f"{label}, line {index + 1}: this is not valid YAML ({error.problem}).\n{remedy}"
    )


def _scalar(event: Any) -> Any:
    if event.tag in _TEXT_TAGS or (event.style and event.tag is None):
        return event.value
    word = event.value.lower().replace("\N{MINUS SIGN}", "-")
    if _WHOLE.fullmatch(word):
        return int(word.replace("_", ""))
    if _REAL.fullmatch(word):
        return float(word.replace("_", ""))
    return _WORDS.get(word, event.value)


class _Builder:
    def __init__(self, events: Iterator[Any], label: str) -> None:
        self._events = events
        self._label = label
        self._anchors: dict[str, Node] = {}
        self._nodes = 0

    def document(self) -> Node:
        root = Node(None, 1)
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            node = self._node(event, 0)
            if root.value is None:
                root = node
            elif node.value is not None:
                raise self._error(
                    node.line, "a second document starts here.", "Remove the '---' above it."
                )
        return root

    def _node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    line,
                    f"*{event.anchor} refers to nothing that is complete above it.",
                    f"Mark an earlier value with &{event.anchor}.",
                )
            node = replace(self._anchors[event.anchor], line=line)
            self._count(node.size, depth + node.height, line)
            return node
        if event.tag not in _TAGS:
            tag = event.tag.replace(_STANDARD, "!!")
            raise self._error(line, f"the tag {tag} is not allowed.", "Write a plain value.")
        before = self._nodes
        self._count(1, depth, line)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(_scalar(event), line)
        else:
            is_list = isinstance(event, yaml.SequenceStartEvent)
            children = self._items(depth + 1) if is_list else self._pairs(depth + 1)
            values = {key: child.value for key, child in children.items()}
            height = max((child.height + 1 for child in children.values()), default=0)
            value = list(values.values()) if is_list else values
            node = Node(value, line, children, self._nodes - before, height)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _items(self, depth: int) -> dict[str | int, Node]:
        return dict(enumerate(self._node(event, depth) for event in self._until_end()))

    def _pairs(self, depth: int) -> dict[str | int, Node]:
        pairs: dict[str | int, Node] = {}
        for event in self._until_end():
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(line, "a key here is not a name.", "Write 'name: value'.")
            if (key := event.value.lower()) in pairs:
                raise self._error(
                    line,
                    f"'{event.value}' is given twice, first on line {pairs[key].line}.",
                    "Keep one of the two.",
                )
            # A value that starts below its key is reported at the key.
            pairs[key] = replace(self._node(next(self._events), depth), line=line)
        if merge := pairs.pop("<<", None):
            for base in merge.children.values() if isinstance(merge.value, list) else [merge]:
                if not isinstance(base.value, dict):
                    raise self._error(
                        merge.line,
                        "'<<' has no keys to merge.",
                        "Refer to a section, or remove it.",
                    )
                for name, child in base.children.items():
                    pairs.setdefault(name, child)
        return pairs

    def _count(self, nodes: int, depth: int, line: int) -> None:
        self._nodes += nodes
        if depth > limits.DOCUMENT_DEPTH:
            raise self._error(
                line,
                f"this is nested more than {limits.DOCUMENT_DEPTH} levels deep.",
                "Check the brackets and the indentation.",
            )
        if self._nodes > limits.DOCUMENT_NODES:
            raise self._error(
                line,
                f"the file holds more than {limits.DOCUMENT_NODES} values, aliases included.",
                "Check that it is the right file.",
            )

    def _error(self, line: int, problem: str, remedy: str) -> InputError:
        return InputError(f"{self._label}, line {line}: {problem}\n{remedy}")
