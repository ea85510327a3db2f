"""A recipe, array or scene as it was written, which can say where each of its keys stands."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rtfield.errors import InputError, SettingError, limits
from rtfield.formats.config import yamltree
from rtfield.formats.config.faults import Steps, first_fault, split_key
from rtfield.formats.config.text import read_text

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """Keys are dotted, as in "fir.band" and "sources.0.tone". The empty key is the whole."""

    data: dict[str, Any]
    label: str  # what errors call it
    path: Path | None = None
    tree: yamltree.Node | None = field(default=None, repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], label: str) -> "Document":
        """A copy of `data`, with numpy values, tuples and paths turned into plain values."""
        if not isinstance(data, Mapping):
            raise InputError(
                f"{label}: this is {type(data).__name__}, not keys with values.\n"
                "Pass a name, a path or a dict."
            )
        return cls(_plain(data, label, 0, count(1)), label)

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return Path() if self.path is None else self.path.parent

    def resolve(self, text: str) -> Path:
        return resolve(text, self.folder)

    def at(self, key: str) -> Any:
        """The value at a key, or None if there is none."""
        value: Any = self.data
        for step in split_key(key):
            try:
                value = value[step]
            except (LookupError, TypeError):
                return None
        return value

    def validate(self, model: type[Model], key: str = "") -> Model:
        """The part at `key` as a model. Its first fault is raised as an InputError."""
        data = self.at(key)
        try:
            return model.model_validate(data)
        except ValidationError as error:
            fault = first_fault(error, data, split_key(key))
            raise InputError(f"{self._place(fault.steps)}: {fault.message}") from None

    def place(self, key: str) -> str:
        """The file and the line of a key, or of its nearest parent if it is absent."""
        return self._place(split_key(key))

    def error(self, key: str, problem: str, remedy: str) -> InputError:
        """The refusal of a key. `problem` is a whole sentence, which names the key."""
        return InputError(f"{self.place(key)}: {problem}\n{remedy}")

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to a SettingError raised inside."""
        try:
            yield
        except SettingError as error:
            raise InputError(f"{self.place(error.key)}: {error}") from None

    def _place(self, steps: Steps) -> str:
        node = self.tree
        if node is None:
            return self.label
        for step in steps:
            if step not in node.children:
                break
            node = node.children[step]
        return f"{self.label}, line {node.line}"


def read_document(path: str | os.PathLike[str]) -> Document:
    path = Path(path)
    return document_of(yamltree.parse(read_text(path), str(path)), path)


def document_of(root: yamltree.Node, path: Path) -> Document:
    if not isinstance(root.value, dict):
        problem = "the file is empty" if root.value is None else "this is not keys with values"
        raise InputError(f"{path}, line {root.line}: {problem}.\nWrite lines of 'name: value'.")
    return Document(root.value, str(path), path, root)


def resolve(text: str, folder: Path) -> Path:
    """A path as typed on any system, relative to `folder`."""
    # Unlike their pathlib twins, these two never raise, whatever the text.
    if os.path.lexists(folder / text):
        return folder / text
    return folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111


def _plain(value: Any, label: str, depth: int, nodes: Iterator[int]) -> Any:
    is_numpy = hasattr(value, "tolist") and hasattr(value, "size")
    if (
        depth > limits.DOCUMENT_DEPTH
        or next(nodes) + (value.size if is_numpy else 0) > limits.DOCUMENT_NODES
    ):
        raise InputError(
            f"{label}: this holds more than {limits.DOCUMENT_NODES} values, or is nested more "
            f"than {limits.DOCUMENT_DEPTH} levels deep.\nCheck that it does not contain itself."
        )
    if is_numpy:
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            str(key).lower(): _plain(item, label, depth + 1, nodes) for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [_plain(item, label, depth + 1, nodes) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
