"""A digest of all that goes into a function's machine code, found by following its names.

It describes the objects that are loaded, which are what numba compiles. A constant thus counts by
its value wherever it was defined, and a process that outlives an upgrade cannot pass its old code
off as the new.
"""

import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_TOOLS = (numba, llvmlite, np)
# What these packages define is known by its name, since their versions are in the digest.
_VERSIONED = {tool.__name__ for tool in _TOOLS} | sys.stdlib_module_names
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, range, slice)
_IDLE_SETTINGS = re.compile("CACHE|THREAD|CUDA")  # of numba's: they leave the code as it is


class OpaqueError(TypeError):
    """The function depends on something whose changes could go unnoticed."""


def fingerprint(function: FunctionType, *context: object) -> str:
    """In hexadecimal. `context` is whatever else matters, such as a signature and a processor."""
    settings = {
        name: value
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and isinstance(value, int | str) and not _IDLE_SETTINGS.search(name)
    }
    versions = [tool.__version__ for tool in _TOOLS]
    digest = _Digest()
    digest.note(sys.version, sys.platform, versions, settings)
    digest.add((function, *context))
    return digest.state.hexdigest()


class _Digest:
    def __init__(self) -> None:
        self.state = hashlib.sha256()
        self._seen: dict[object, int] = {}
        self._files: set[str] = set()

    def note(self, *facts: object) -> None:
        self.state.update(repr(facts).encode())

    def add(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """`names` are the attributes that may be looked up, should the value be a module."""
        if isinstance(value, _PLAIN):
            self.note(value)
        elif isinstance(value, tuple | list):
            self.note(type(value).__name__, getattr(value, "_fields", ()), len(value))
            for item in value:
                self.add(item, names)
        elif isinstance(value, dict):
            self.add(list(value.items()), names)
        elif isinstance(value, set | frozenset):
            self.add(sorted(value, key=repr))
        elif isinstance(value, np.ndarray | np.generic):
            self.note(value.dtype, value.shape, value.strides, value.tobytes())
        elif isinstance(value, np.dtype | ir.Type | ir.Constant | numba.types.Type):
            self.add((type(value), str(value)))
        elif isinstance(value, np.ufunc):
            self.note(value)
        elif isinstance(value, Dispatcher):
            self.add((value.py_func, value.targetoptions, value.locals))
        elif isinstance(value, _Intrinsic):
            self.add(value.__wrapped__)
        elif isinstance(value, CodeType):
            self.note(value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            self.add(value.co_consts)
        elif isinstance(value, ModuleType):
            self._add_module(value, names)
        elif isinstance(value, FunctionType | BuiltinFunctionType | type):
            self._add_definition(value)
        else:
            raise OpaqueError(f"cannot tell when {value!r} changes")

    def _add_module(self, module: ModuleType, names: tuple[str, ...]) -> None:
        self.note(module.__name__)
        if not _is_versioned(module.__name__) and self._is_new((module, names)):
            self.add({name: vars(module)[name] for name in names if name in vars(module)}, names)

    def _add_definition(self, value: Any) -> None:
        self.note(value.__module__, value.__qualname__)
        if _is_versioned(value.__module__) or not self._is_new(value):
            return
        self._add_file(value.__module__)
        if isinstance(value, type):
            members = {name: member for name, member in vars(value).items() if name[:1] != "_"}
            self.add((value.__bases__, members))
        elif isinstance(value, FunctionType):
            self._add_function(value)
        else:
            raise OpaqueError(f"cannot read {value!r}")

    def _add_function(self, function: FunctionType) -> None:
        codes, scope = list(_nested(function.__code__)), function.__globals__
        used = {}
        for step in (step for code in codes for step in dis.get_instructions(code)):
            if step.opname == "LOAD_GLOBAL" and step.argval in scope:
                used[step.argval] = scope[step.argval]
            elif step.opname == "IMPORT_NAME" and not _is_versioned(step.argval):
                raise OpaqueError(f"{function!r} imports {step.argval} as it runs")
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = function.__code__, function.__defaults__, function.__kwdefaults__, cells, used
        self.add(parts, tuple(name for code in codes for name in code.co_names))

    def _add_file(self, module: str) -> None:
        """For what a file registers with numba, such as a type's model, and no name leads to."""
        path = getattr(sys.modules.get(module), "__file__", None)
        if path and path not in self._files:
            self._files.add(path)
            with suppress(OSError):
                self.state.update(Path(path).read_bytes())

    def _is_new(self, value: object) -> bool:
        count = len(self._seen)
        self.note(self._seen.setdefault(value, count))
        return len(self._seen) > count


def _is_versioned(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _VERSIONED


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
