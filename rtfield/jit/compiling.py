"""Compile functions with numba, under options that forbid allocation and exceptions."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import sigutils
from numba.core.ccallback import CFunc

from rtfield.jit.cache import CodeCache

Native = Any  # a pointer, record or vector: types that exist only inside compiled code

# Without numba's runtime (_nrt), code that would allocate fails to compile. The numpy error
# model takes the exceptions out of division.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile and cache a function that Python calls. It releases the GIL."""
    options = {"nogil": True, **_OPTIONS}
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = CodeCache(function, options)
    return dispatcher


def c_function(function: Callable[..., Any], signature: str) -> Any:
    """Compile and cache a function that is called through its `.address`."""
    # As `numba.cfunc` does it, which leaves no moment to change the cache.
    callback: Any = CFunc(function, sigutils.normalize_signature(signature), {}, dict(_OPTIONS))
    callback._cache = CodeCache(function, _OPTIONS)
    callback.compile()
    return callback
