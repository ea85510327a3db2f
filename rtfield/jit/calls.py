"""Call C functions by address from compiled code, without the GIL."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I32, _I64 = ir.IntType(32), ir.IntType(64)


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
