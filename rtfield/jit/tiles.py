"""The inner kernels of a matrix product and of a transposition, each on a tile held in registers.

Their vectors are narrower than those of `simd`, so that a whole tile fits AVX2's 16 registers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS, COLUMNS = 6, 16  # of a product's tile: twelve sums in flight, and two loads for six gains
SQUARE = 8  # the side of a transposed tile

_FLOAT, _I32, _I64 = ir.FloatType(), ir.IntType(32), ir.IntType(64)


def _at(builder: Any, kind: Any, address: Any, offset: Any = 0) -> Any:
    offset = _I64(offset) if isinstance(offset, int) else offset
    return builder.inttoptr(builder.add(address, offset), kind.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


@intrinsic
def product_tile(
    _: Any, target: Any, rows: Any, source: Any, offsets: Any, gains: Any, count: Any
) -> Any:
    """COLUMNS floats at target + rows[r] = Σ gains[i, r] times those at source + offsets[i].

    `rows` holds ROWS int64, `offsets` holds `count` int64, and `gains` is (count, ROWS) floats.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, rows, source, offsets, gains, count = arguments
        vector = ir.VectorType(_FLOAT, COLUMNS)
        zero = ir.Constant(vector, None)
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(ROWS)]
        with cgutils.for_range(builder, count) as loop:
            offset = builder.load(_at(builder, _I64, offsets, builder.mul(loop.index, _I64(8))))
            signal = builder.load(_at(builder, vector, source, offset), align=4)
            weights = builder.add(gains, builder.mul(loop.index, _I64(4 * ROWS)))
            for row, cell in enumerate(sums):
                gain = builder.load(_at(builder, _FLOAT, weights, 4 * row))
                first = builder.insert_element(zero, gain, _I32(0))
                spread = _shuffle(builder, first, first, [0] * COLUMNS)
                product = builder.fmul(spread, signal, flags=["contract"])
                builder.store(builder.fadd(product, builder.load(cell), flags=["contract"]), cell)
        for row, cell in enumerate(sums):
            offset = builder.load(_at(builder, _I64, rows, 8 * row))
            builder.store(builder.load(cell), _at(builder, vector, target, offset), align=4)
        return context.get_dummy_value()

    return types.void(*[types.int64] * 6), emit


@intrinsic
def transpose_tile(_: Any, target: Any, stride: Any, starts: Any, offset: Any) -> Any:
    """Row r of a square is at starts[r] + offset. Its column c goes to target + c stride."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, stride, starts, offset = arguments
        half, vector = ir.VectorType(_FLOAT, 4), ir.VectorType(_FLOAT, SQUARE)
        places = [builder.add(each, offset) for each in cgutils.unpack_tuple(builder, starts)]
        for side in (0, 1):
            # Rows r and r + 4 share a vector, so no later shuffle has to cross its middle.
            parts = [builder.load(_at(builder, half, each, 16 * side), align=4) for each in places]
            rows = [_shuffle(builder, parts[r], parts[r + 4], list(range(8))) for r in range(4)]
            for column in range(4):
                pair, single = column & 2, 2 * (column & 1)
                zipped = [pair + n for n in (0, 8, 1, 9, 4, 12, 5, 13)]
                upper, lower = (_shuffle(builder, rows[r], rows[r + 1], zipped) for r in (0, 2))
                lanes = [single + n for n in (0, 1, 8, 9, 4, 5, 12, 13)]
                place = _at(builder, vector, target, builder.mul(stride, _I64(4 * side + column)))
                builder.store(_shuffle(builder, upper, lower, lanes), place, align=4)
        return context.get_dummy_value()

    return types.void(
        types.int64, types.int64, types.UniTuple(types.int64, SQUARE), types.int64
    ), emit
