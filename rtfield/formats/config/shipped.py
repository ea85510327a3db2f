"""The arrays, recipes and scenarios that ship with rtfield, found by name."""

import os
from pathlib import Path
from typing import Literal

from rtfield.errors import InputError, suggest
from rtfield.formats.config.documents import resolve
from rtfield.formats.config.text import read_text

Kind = Literal["devices", "filters", "scenarios"]

_NOUNS = {"devices": "array", "filters": "recipe", "scenarios": "scenario"}
_PACKAGE = Path(__file__).resolve().parents[2]


def find(kind: Kind, name: str | os.PathLike[str], folder: Path) -> Path:
    """The file `name` in `folder` if there is one, or else the shipped file of that name."""
    name = os.fspath(name)
    path = resolve(name, folder)
    # A folder of results is often named after its recipe, and must not hide it.
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if os.path.lexists(path) and not is_folder:
        return path
    files = _files(kind)
    if name.lower() in files:
        return files[name.lower()]
    problem = "this is a folder" if is_folder else "no such file"
    remedy = suggest(Path(name).stem, files)
    if not remedy.startswith("Did you mean"):
        remedy = "Check the path, or see `rtfield presets` for the shipped names."
    raise InputError(f"{path}: {problem}, and no shipped {_NOUNS[kind]} has that name.\n{remedy}")


def listing(kind: Kind) -> dict[str, str]:
    """Each shipped name, with the first comment line of its file."""
    return {name: _description(path) for name, path in _files(kind).items()}


def _files(kind: Kind) -> dict[str, Path]:
    in_wheel = _PACKAGE / "_shipped" / kind
    home = in_wheel if in_wheel.is_dir() else _PACKAGE.parent / kind
    return {path.stem.lower(): path for path in sorted(home.glob("*.yaml"))}


def _description(path: Path) -> str:
    comments = (line for line in read_text(path).splitlines() if line.startswith("#"))
    return next(comments, "").lstrip("#").strip()
