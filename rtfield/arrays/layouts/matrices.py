"""Positions saved by NumPy or MATLAB."""

import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.arrays.layouts.base import Hints, Layout
from rtfield.arrays.layouts.cells import Row
from rtfield.arrays.layouts.columns import columns_for
from rtfield.arrays.layouts.table import from_table
from rtfield.arrays.layouts.table_rows import Table
from rtfield.errors import InputError, limits, suggest

_FAULTS = (OSError, ValueError, TypeError, IndexError, EOFError, SyntaxError, zlib.error)
_NUMERIC = re.compile(r"double|single|u?int[0-9]+")  # MATLAB's classes
_ANGLES = re.compile(r"az|elev|dirs|sph|angle|theta|polar|aed", re.IGNORECASE)


def read_numpy(path: Path, hints: Hints) -> Layout:
    try:
        matrix = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # its header is parsed as Python, and fails in many ways
        raise InputError(
            f"{path}: not a NumPy array of numbers ({error}).\nSave an (n, 3) array with np.save."
        ) from None
    return _layout(matrix, str(path), hints)


def read_matlab(path: Path, hints: Hints) -> Layout:
    from scipy.io import matlab

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            listed = matlab.whosmat(stream)
            name = _variable(listed, path, hints)
            matrix = matlab.loadmat(stream, variable_names=[name])[name]
    except InputError:
        raise
    except (*_FAULTS, KeyError, NotImplementedError, matlab.MatReadError) as error:
        raise InputError(f"{path}: not a usable MATLAB file ({error}).\nSave it again.") from None
    if hints.columns is None and _ANGLES.search(name):
        raise InputError(
            f"{path}: by its name, {name} may hold angles.\n"
            "Say what each column is under columns, such as [azimuth (rad), elevation (rad)]."
        )
    layout = _layout(matrix, f"{path}, {name}", hints)
    layout.reading["Variable"] = name
    return layout


def _variable(listed: list[tuple[str, tuple[int, ...], str]], path: Path, hints: Hints) -> str:
    fitting = [
        name
        for name, shape, kind in listed
        if _NUMERIC.fullmatch(kind) and _rows_are_elements(shape, hints) is not None
    ]
    if hints.variable in fitting or (hints.variable is None and len(fitting) == 1):
        return hints.variable or fitting[0]
    if not fitting:
        raise InputError(
            f"{path}: this MATLAB file has no matrix of positions.\nSave an n by 3 matrix in it."
        )
    if hints.variable is not None:
        raise InputError(
            f"{path}: it has no positions called {hints.variable}.\n"
            f"{suggest(hints.variable, fitting)}"
        )
    raise InputError(
        f"{path}: any of {', '.join(fitting[:12])} may hold the positions.\n"
        f"Say which: {{file: {path.name}, variable: {fitting[0]}}}."
    )


def _rows_are_elements(shape: tuple[int, ...], hints: Hints) -> bool | None:
    """False where the columns are, and None where neither can be."""
    if len(shape) != 2 or not 0 < max(shape) <= limits.CHANNELS or not min(shape):
        return None
    for width in [len(hints.columns)] if hints.columns else (3, 2):
        if width in shape:
            return shape[1] == width or (shape == (3, 2) and not hints.columns)
    return None


def _layout(matrix: Any, label: str, hints: Hints) -> Layout:
    by_rows = _rows_are_elements(matrix.shape, hints)
    if by_rows is None or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"{label}: this is {' by '.join(map(str, matrix.shape)) or 'one'} of {matrix.dtype}, "
            "and no list of positions.\nSave real numbers, n by 3, or list its columns."
        )
    noun, elements = ("row", matrix) if by_rows else ("column", matrix.T)
    rows = [
        Row(f"{label}, {noun} {number}", [repr(float(value)) for value in element])
        for number, element in enumerate(elements, 1)
    ]
    layout = from_table(Table(None, columns_for(hints.columns or []), rows, []), ",", label, hints)
    layout.reading["Elements"] = f"one in each {noun}"
    return layout
