"""Layouts as other programs save them. Each reader gives the keys of an array.

`read_array_file` tells the format from the content. Tables take several files: `cells` splits
them, `table_rows` and `columns` find what is what, `table_values` applies `units`, and
`table_doubts` asks about the rest.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtfield.acoustics.geometry import unit
from rtfield.arrays.layouts import acoular, decoders, ear, iem, matrices, odas, sofa, ssr, table
from rtfield.arrays.layouts.base import Hints, Layout
from rtfield.errors import InputError, limits, warn
from rtfield.formats.config import xmltree, yamltree
from rtfield.formats.config.documents import Document, document_of
from rtfield.formats.config.text import check_regular, read_text
from rtfield.formats.signatures import kind_of_file, wrong_kind

__all__ = ["Hints", "read_array_file"]

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat")
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")
_YAML_KEY = re.compile(
    r"""^[-{\s]*["']?(positions|line|circle|rings|plane|sphere|ambisonics|file|speakers|channel|names)["']?"""
    r"[ \t]*:\s*([\[{#-]|\S+\s*$|$)",
    re.MULTILINE,
)
_TABLE, _NUMPY, _MATLAB, _SOFA = "table", "NumPy array", "MATLAB file", "SOFA file"
_HINTED = {  # the formats that each hint applies to
    "columns": (_TABLE, _NUMPY, _MATLAB),
    "unit": (_TABLE, _NUMPY, _MATLAB),
    "part": (_SOFA,),
    "variable": (_MATLAB,),
}


def read_array_file(path: Path, hints: Hints) -> tuple[Document, dict[str, str]]:
    """An array file, or another program's layout as if it were one; and how it was read."""
    name, layout = _read(path, hints)
    for hint, formats in _HINTED.items():
        if getattr(hints, hint) is not None and name not in formats:
            raise InputError(f"{path}: {hint} does not apply to this kind of file.\nRemove it.")
    if isinstance(layout, Document):
        if hints.radius is not None:
            raise InputError(f"{path}: radius applies only to other programs' layouts.\nRemove it.")
        return layout, {"Format": name}
    count = len(layout.positions)
    if not count and hints.role == "subwoofers":
        raise InputError(
            f"{path}: this layout holds no subwoofer.\n"
            "Give the recipe's subwoofers positions: [[x, y, z], ...], and their channels."
        )
    if not 0 < count <= limits.CHANNELS:
        raise InputError(
            f"{path}: this layout has {count} elements.\nUse one of 1 to {limits.CHANNELS}."
        )
    positions = np.array(layout.positions, float)
    if not np.abs(positions).max() < 1e100:
        raise InputError(f"{path}: a position is absurdly large.\nGive positions in metres.")
    if hints.radius is not None:
        if np.size(hints.radius) not in (1, count):
            raise InputError(
                f"{path}: radius does not fit {count} elements.\nGive one, or one each."
            )
        positions = unit(positions) * np.reshape(hints.radius, (-1, 1))
    elif layout.has_no_radius:
        warn(
            f"{path}: a radius of 1 m is probably a placeholder.\n"
            f"Give the real one: {{file: {path.name}, radius: 2.5}}. radius: 1 ends this warning."
        )
    document = Document({"positions": positions.tolist(), **layout.keys}, str(path), path)
    return document, {"Format": name, **layout.reading}


def _read(path: Path, hints: Hints) -> tuple[str, Layout | Document]:
    """A file's ending decides only where its content does not."""
    if not path.is_fifo():
        check_regular(path)
    kind, suffix = None if path.is_fifo() else kind_of_file(path), path.suffix.lower()
    if kind == "numpy":
        return _NUMPY, matrices.read_numpy(path, hints)
    if kind == "matlab":
        return _MATLAB, matrices.read_matlab(path, hints)
    if kind == "hdf5":
        return _SOFA, sofa.read(path, hints)
    if kind is not None:
        raise wrong_kind(path, "workbook" if suffix in _WORKBOOKS else kind, "a layout")
    return _read_text(read_text(path), path, hints)


def _read_text(text: str, path: Path, hints: Hints) -> tuple[str, Layout | Document]:
    label, suffix, first = str(path), path.suffix.lower(), text.lstrip()[:200]
    if re.match(r"<[?!A-Za-z]", first) or (suffix in (".xml", ".asd") and "," not in first):
        root = xmltree.parse(text, label)
        if root.tag == "asdf":
            return "SoundScape Renderer set-up", ssr.read(root, hints)
        return "Acoular geometry", acoular.read(root)
    if re.search(r"^[ \t]*(add_spkr\s|/dec/speakers)", text, re.MULTILINE):
        return "AmbDec configuration", decoders.read_ambdec(text, label)
    if re.search(r"^[ \t]*#DECODERMATRIX", text, re.MULTILINE):
        return "ambix decoder configuration", decoders.read_ambix(text, label)
    if odas.MICROPHONES.search(text):
        return "ODAS configuration", odas.read(text, label)
    is_iem = re.search(r'"\s*(\w*Layout|Elements|Loudspeakers|Decoder)\s*"\s*:', text, re.I)
    is_json = first.startswith("{") and (is_iem or suffix == ".json")
    if is_json and (layout := iem.read(text, label)):
        return "IEM or SPARTA layout", layout
    if not is_json and _is_table(text, suffix):
        return _TABLE, table.read(text, label, hints)
    if suffix in (".sofa", *_WORKBOOKS) and not _YAML_KEY.search(text):
        remedy = "Copy it again." if suffix == ".sofa" else "Save the sheet as CSV."
        noun = "SOFA file" if suffix == ".sofa" else "workbook"
        raise InputError(f"{path}: not a usable {noun}.\n{remedy}")
    tree = yamltree.parse(text, label)
    if isinstance(tree.value, list) and all(isinstance(each, dict) for each in tree.value):
        tree = replace(tree, value={"speakers": tree.value}, children={"speakers": tree})
    document = document_of(tree, path)
    if "speakers" in document.data:
        return "EBU ADM renderer's loudspeakers", ear.read(document, hints)
    return "rtfield array", document


def _is_table(text: str, suffix: str) -> bool:
    rows = re.findall(r"^[^:\[\]{}#\n]*[0-9]\W*[,;\t |]\W*[0-9][^:\[\]{}\n]*$", text[:20000], re.M)
    if suffix in _TABLES:
        return bool(rows) or not _YAML_KEY.search(text)
    return bool(rows) and not re.search(r"^[^#\n]*:(\s*[\[{]|\s*$)|^\s*- ", text, re.MULTILINE)
