"""Complex FFTs that compiled code can call without the GIL: FFTW's, or a built-in fallback."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import suppress
from ctypes.util import find_library
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rtfield.errors import warn
from rtfield.jit.memory import Arena

_ESTIMATE = 1 << 6  # measuring takes seconds, and its choice would change the output's last bits
_DESTROY_INPUT = 1 << 0
_NO_BUFFERING = 1 << 11  # a buffered plan calls malloc each time it runs
_SYSTEM_LIBRARIES = ("libfftw3f.so.3", "/opt/homebrew/lib/libfftw3f.3.dylib")

_planning = threading.Lock()  # FFTW's planner is not thread-safe
_tables = Arena()


@dataclass(frozen=True)
class Transform:
    """Addresses for `execute(plan, source, target)`, with the plan `forward` or `inverse`.

    It takes two 64-byte aligned arrays, may overwrite the source, and does not normalise.
    """

    execute: int
    forward: int
    inverse: int


@cache
def fftw_library() -> ctypes.PyDLL | None:
    """The FFTW inside pyFFTW, or else the system's. None where neither can be loaded."""
    for name in _places():
        with suppress(OSError, AttributeError):
            return _load(name)
    return None


def _places() -> Iterator[str]:
    # Importing pyFFTW would load its interfaces to scipy and dask, which takes most of a second.
    package = find_spec("pyfftw")
    folders = list((package and package.submodule_search_locations) or [])
    # On Windows a module does not give the symbols of the libraries that it links to.
    yield from (str(file) for folder in folders for file in Path(folder).glob("*fftw3f*.dll"))
    if (extension := PathFinder.find_spec("pyfftw", folders)) and extension.origin:
        yield extension.origin
    yield from _SYSTEM_LIBRARIES
    if found := find_library("fftw3f"):  # last, since it may start programs
        yield found


def _load(name: str) -> ctypes.PyDLL:
    # PyDLL keeps the GIL, and with it pyFFTW's own users out of the planner.
    library = ctypes.PyDLL(name)
    number, pointer = ctypes.c_int, ctypes.c_void_p
    library.fftwf_execute_dft.restype = None
    library.fftwf_plan_dft_1d.restype = pointer
    library.fftwf_plan_dft_1d.argtypes = [number, pointer, pointer, number, ctypes.c_uint]
    if hasattr(library, "fftwf_init_threads"):  # they need this to come before any plan
        library.fftwf_init_threads()
    return library


@cache
def warn_if_slow() -> None:
    """Say, once in a process, that the built-in transform stands in for FFTW."""
    if fftw_library() is None:
        warn(
            "FFTW was not found, so streaming uses a slow transform, and may overload.\n"
            "Install it with `pip install pyfftw`, or else `sudo apt install libfftw3-single3` "
            "(Debian, Ubuntu), `brew install fftw` (macOS) or `conda install -c conda-forge fftw`."
        )


def transform(count: int) -> Transform:
    """Transforms of `count` points, which must be a power of two if there is no FFTW."""
    library = fftw_library()
    with _planning:
        return _built_in(count) if library is None else _from_fftw(library, count)


@cache
def _from_fftw(library: ctypes.PyDLL, count: int) -> Transform:
    scratch = Arena()
    source, target = scratch.reserve(2 * count), scratch.reserve(2 * count)
    flags = _ESTIMATE | _DESTROY_INPUT | _NO_BUFFERING
    return Transform(
        ctypes.cast(library.fftwf_execute_dft, ctypes.c_void_p).value or 0,
        *(library.fftwf_plan_dft_1d(count, source, target, sign, flags) for sign in (-1, 1)),
    )


@cache
def _built_in(count: int) -> Transform:
    from rtfield.jit import radix2

    def plan(sign: int) -> int:
        twiddles = np.exp(sign * 2j * np.pi * np.arange(count // 2) / count)
        return _tables.keep([count, _tables.keep(twiddles, np.complex64)], np.int64)

    return Transform(radix2.execute.address, plan(-1), plan(1))
