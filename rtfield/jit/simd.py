"""A SIMD vector of 32 floats for compiled code.

The inner loops are written in vectors, so they do not depend on an optimiser's choice to
vectorise them. LLVM splits each into the registers that the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from rtfield.jit import LANES

VECTOR_BYTES = 4 * LANES
_I32 = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    pass


_vector = _VectorType(name="rtfield_vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emitter(build: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = build(builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.void else result

    return emit


def _at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _VECTOR.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def _swap_pairs(builder: Any, a: Any) -> Any:
    return _shuffle(builder, a, a, [lane ^ 1 for lane in range(LANES)])


@intrinsic
def load(_: Any, address: Any) -> Any:
    return _vector(types.int64), _emitter(lambda b, at: b.load(_at(b, at), align=4))


@intrinsic
def store(_: Any, address: Any, vector: Any) -> Any:
    emit = _emitter(lambda b, at, value: b.store(value, _at(b, at), align=4))
    return types.void(types.int64, _vector), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(builder: Any, number: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), number, _I32(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _vector(types.float32), _emitter(build)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the processor can."""

    def build(builder: Any, x: Any, y: Any, z: Any) -> Any:
        return builder.fadd(builder.fmul(x, y, flags=["contract"]), z, flags=["contract"])

    return _vector(_vector, _vector, _vector), _emitter(build)


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    return _vector(_vector, _vector), _emitter(lambda builder, x, y: builder.fmul(x, y))


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def build(builder: Any, x: Any) -> Any:
        while half := x.type.count // 2:
            parts = (_shuffle(builder, x, x, list(range(n, n + half))) for n in (0, half))
            x = builder.fadd(*parts)
        return builder.extract_element(x, _I32(0))

    return types.float32(_vector), _emitter(build)


@intrinsic
def negate(_: Any, vector: Any) -> Any:
    return _vector(_vector), _emitter(lambda builder, x: builder.fneg(x))


def _rearranger(order: list[int]) -> Any:
    """Two vectors in, and two out with their lanes in another order."""

    @intrinsic
    def rearrange(_: Any, a: Any, b: Any) -> Any:
        def build(builder: Any, x: Any, y: Any) -> Any:
            halves = (order[:LANES], order[LANES:])
            return cgutils.pack_array(builder, [_shuffle(builder, x, y, half) for half in halves])

        return types.UniTuple(_vector, 2)(_vector, _vector), _emitter(build)

    return rearrange


interleave = _rearranger([n // 2 + LANES * (n % 2) for n in range(2 * LANES)])
deinterleave = _rearranger([*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)])


@intrinsic
def swap_pairs(_: Any, vector: Any) -> Any:
    """Exchange the real and imaginary parts of interleaved complex numbers."""
    return _vector(_vector), _emitter(_swap_pairs)


@intrinsic
def complex_sum(_: Any, straight: Any, crossed: Any) -> Any:
    """The complex sum of h x, from the lane-wise sums of h x and of h swap_pairs(x)."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        real = builder.fsub(a, _swap_pairs(builder, a))
        imaginary = builder.fadd(b, _swap_pairs(builder, b))
        return _shuffle(builder, real, imaginary, [n + LANES * (n % 2) for n in range(LANES)])

    return _vector(_vector, _vector), _emitter(build)


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Start to fetch the two cache lines of a vector. Any address is safe."""

    def build(builder: Any, at: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        prototype = ir.FunctionType(ir.VoidType(), [pointer, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        for offset in (0, 64):
            line = builder.inttoptr(builder.add(at, at.type(offset)), pointer)
            builder.call(function, [line, _I32(0), _I32(3), _I32(1)])

    return types.void(types.int64), _emitter(build)
