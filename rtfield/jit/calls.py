"""Call C functions by address from compiled code, without the GIL."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I64 = ir.IntType(64)


@intrinsic
def call(_: Any, function: Any, arguments: Any) -> Any:
    """`call(address, (a, ...))` calls a C function of pointers or integers.

    The result is the whole return register, so it has a meaning only if the function returns a
    pointer or an int64.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(_I64, [_I64] * arguments.count)
        target = builder.inttoptr(values[0], prototype.as_pointer())
        return builder.call(target, cgutils.unpack_tuple(builder, values[1]))

    return types.int64(types.int64, types.UniTuple(types.int64, arguments.count)), emit
