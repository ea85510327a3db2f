"""XML as elements that remember their lines. Entities are refused, so nothing can expand."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from rtfield.errors import InputError, limits
from rtfield.formats.config.numbers import parse_number


@dataclass(slots=True)
class Element:
    """Tags and the names of attributes are in lower case, with no namespace."""

    tag: str
    attributes: dict[str, str]
    place: str  # the file and the line
    children: list["Element"] = field(default_factory=list)

    def find(self, *tags: str) -> "Element | None":
        """The first element along a path of tags."""
        child = next((child for child in self.children if child.tag == tags[0]), None)
        return child.find(*tags[1:]) if child and tags[1:] else child

    def number(self, name: str, default: float | None = None) -> float:
        text = self.attributes.get(name)
        value = default if text is None else parse_number(text)
        if value is None:
            problem = f"has no {name}" if text is None else f"has {name}={text[:40]!r}"
            raise self.error(f"<{self.tag}> {problem}.", "Give a number, with a decimal point.")
        return value

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(f"{self.place}: {problem}\n{remedy}")


def parse(text: str, label: str) -> Element:
    # The text is already decoded, and expat knows only version 1.0.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    parser, stack = expat.ParserCreate("utf-8"), [Element("", {}, label)]

    def refuse(problem: str) -> InputError:
        return InputError(
            f"{label}, line {parser.CurrentLineNumber}: {problem}.\nCheck that it is the layout."
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > limits.DOCUMENT_DEPTH:
            raise refuse(f"this is nested more than {limits.DOCUMENT_DEPTH} levels deep")
        plain = {_plain(name): value for name, value in attributes.items()}
        stack.append(Element(_plain(tag), plain, f"{label}, line {parser.CurrentLineNumber}"))
        stack[-2].children.append(stack[-1])

    def entity(*_: object) -> None:
        raise refuse("XML entities are not allowed")

    if text.count("<") + text.count("=") > limits.DOCUMENT_NODES // 2:
        raise refuse(f"the file holds more than {limits.DOCUMENT_NODES // 2} tags and attributes")
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{label}, line {error.lineno}: not valid XML ({expat.ErrorString(error.code)})."
            "\nSave it again from the program that made it."
        ) from None
    return stack[0].children[0]


def _plain(name: str) -> str:
    return name.rpartition(":")[2].lower()
