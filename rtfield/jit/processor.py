"""Instructions that only x86 needs: the spin-wait hint, and flushing denormals to zero."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_I32, _I64, _BYTES = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()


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
