"""What compiled audio code needs and numba lacks: raw memory, C calls, atomics, the FPU mode.

Compiled code receives one address, that of a record which Python filled in beforehand. All
its other memory hangs from that record, so it never touches a Python object.
"""

import platform
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, sigutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rtfield.jit.cache import CodeCache

Native = Any  # a pointer, record or vector: types that exist only inside compiled code

IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_I32, _I64, _BYTES = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()
_HUGE_PAGE = 2 << 20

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


class Arena:
    """Owns the memory that compiled code knows only by address."""

    def __init__(self) -> None:
        self._kept: list[NDArray[Any]] = []
        self._spare = np.empty(0, np.uint8)  # of the last huge page

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
        """Aligned to a cache line, and written once so that the audio thread takes no faults."""
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        room = size + 64 - size % 64
        if size < _HUGE_PAGE // 32:
            raw = self._allocate(room, 64)
        else:
            if room > len(self._spare):
                self._spare = self._allocate(room + -room % _HUGE_PAGE, _HUGE_PAGE)
            raw, self._spare = self._spare[:room], self._spare[room:]
        raw.fill(0)
        return raw[:size].view(dtype).reshape(shape)

    def _allocate(self, size: int, alignment: int) -> NDArray[np.uint8]:
        # numpy asks for huge pages from 4 MB up. They spare the kernel most of its TLB misses.
        raw = np.empty(size + alignment, np.uint8)
        self._kept.append(raw)
        return raw[-raw.ctypes.data % alignment :][:size]

    def reserve(self, count: int, dtype: DTypeLike = np.float32) -> int:
        return self.zeros(count, dtype).ctypes.data

    def keep(self, values: ArrayLike, dtype: DTypeLike) -> int:
        array = self.zeros(np.shape(values), dtype)
        array[...] = values
        return array.ctypes.data

    def record(self, dtype: np.dtype[Any], **fields: Any) -> NDArray[Any]:
        """One record, as an array of no dimensions: `record["name"]` reads and writes it."""
        record = self.zeros((), dtype)
        for name, value in fields.items():
            record[name] = value
        return record


def layout(whole: str, real: str = "") -> np.dtype[Any]:
    """A record type from the names of its int64 and float64 fields. Addresses are int64."""
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


def _pointer_to(element: Any) -> Any:
    @intrinsic
    def pointer(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), emit

    return pointer


floats = _pointer_to(types.float32)
doubles = _pointer_to(types.float64)
ints = _pointer_to(types.int32)
longs = _pointer_to(types.int64)


def record_reader(dtype: np.dtype[Any]) -> Any:
    """`read(address, index)` for compiled code: the index-th record at an address, in place."""
    record_type = numba.from_dtype(dtype)

    @intrinsic
    def read(_: Any, address: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            start = builder.add(arguments[0], builder.mul(arguments[1], _I64(dtype.itemsize)))
            return builder.inttoptr(start, context.get_value_type(record_type))

        return record_type(types.int64, types.int64), emit

    return read


def _caller(result: Any, count: int) -> Any:
    @intrinsic
    def call(_: Any, function: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            prototype = ir.FunctionType(result, [_I64] * count)
            target = builder.inttoptr(values[0], prototype.as_pointer())
            builder.call(target, cgutils.unpack_tuple(builder, values[1]))
            return context.get_dummy_value()

        return types.void(types.int64, types.UniTuple(types.int64, count)), emit

    return call


# callN(address, (a, ...)) calls a C function of N pointers or integers, and drops its result.
call1 = _caller(_I32, 1)
call2 = _caller(_I32, 2)
call3 = _caller(ir.VoidType(), 3)


@intrinsic
def copy_floats(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy `count` floats between two addresses."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (builder.inttoptr(address, _BYTES) for address in arguments[:2])
        cgutils.raw_memcpy(builder, to, origin, arguments[2], 4)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), emit


@intrinsic
def clear_floats(_: Any, target: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = builder.mul(arguments[1], _I64(4))
        cgutils.memset(builder, builder.inttoptr(arguments[0], _BYTES), size, 0)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit


@intrinsic
def acquire(_: Any, address: Any) -> Any:
    """Read an int64 that another thread publishes, and see all that it wrote before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(arguments[0], _I64.as_pointer()), "acquire", 8)

    return types.int64(types.int64), emit


@intrinsic
def publish(_: Any, address: Any, value: Any) -> Any:
    """Write an int64 for another thread, after all that was written before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], _I64.as_pointer())
        builder.store_atomic(arguments[1], pointer, "release", 8)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit


def _x86(builder: Any, name: str, *arguments: Any) -> None:
    prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


@intrinsic
def relax(_: Any) -> Any:
    """Tell the processor that this thread is spinning."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if IS_X86:
            _x86(builder, "llvm.x86.sse2.pause")
        return context.get_dummy_value()

    return types.void(), emit


FLUSH_DENORMALS = 0x9FC0  # MXCSR: flush to zero, denormals are zero, every exception masked


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Set this thread's MXCSR and return the old one. Denormals are slow on x86 alone."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not IS_X86:
            return arguments[0]
        cell = cgutils.alloca_once(builder, _I32)
        _x86(builder, "llvm.x86.sse.stmxcsr", builder.bitcast(cell, _BYTES))
        before = builder.load(cell)
        builder.store(builder.trunc(arguments[0], _I32), cell)
        _x86(builder, "llvm.x86.sse.ldmxcsr", builder.bitcast(cell, _BYTES))
        return builder.zext(before, _I64)

    return types.int64(types.int64), emit
