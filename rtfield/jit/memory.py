"""Raw memory for compiled code: aligned allocation, records and typed pointers.

Compiled code receives one address, that of a record which Python filled in beforehand. All
its other memory hangs from that record, so it never touches a Python object.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import ArrayLike, DTypeLike, NDArray

_I64, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()
_HUGE_PAGE = 2 << 20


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

    def hold(self, other: "Arena") -> None:
        """Keep another's memory for as long as this one's."""
        self._kept += other._kept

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
