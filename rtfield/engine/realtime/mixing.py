"""Mix a block of channels by a real matrix, and move it between frames and rows.

Rows of the matrix that read much the same columns go through a blocked product, six at a time and
over only the columns that they use. Any other row sums its few entries alone. `mixing_state`
builds what this reads. Addresses and strides count bytes.
"""

import numpy as np

from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import floats, layout, longs, record_reader
from rtfield.jit.simd import VECTOR_BYTES, load, multiply_add, splat, store
from rtfield.jit.tiles import COLUMNS, SQUARE, product_tile, transpose_tile

# The first `tile_count` strips have six rows each, and the others one.
MIX = layout("strips tile_count strip_count")
# `rows` and `offsets` give the places of its targets and of its `count` sources.
STRIP = layout("is_awake rows offsets gains count")
_mix, _strip = record_reader(MIX), record_reader(STRIP)


@compiled
def _sum_row(strip: Native, target: int, source: int, is_wide: bool) -> None:
    """Two vectors keep eight sums in flight, enough to hide the multiplier's latency."""
    offsets, gains = longs(strip.offsets), floats(strip.gains)
    low = high = splat(np.float32(0))
    for entry in range(strip.count):
        at, gain = source + offsets[entry], splat(gains[entry])
        low = multiply_add(gain, load(at), low)
        if is_wide:
            high = multiply_add(gain, load(at + VECTOR_BYTES), high)
    row = target + longs(strip.rows)[0]
    store(row, low)
    if is_wide:
        store(row + VECTOR_BYTES, high)


@compiled
def apply_mix(address: int, target: int, source: int, frames: int) -> None:
    """Rows have room for a whole number of vectors."""
    mix = _mix(address, 0)
    # A few frames of every source stay in the first cache, while the gains stream past.
    for start in range(0, 4 * frames, VECTOR_BYTES):
        for index in range(mix.tile_count):
            tile = _strip(mix.strips, index)
            if not tile.is_awake:
                continue
            for at in range(start, min(start + VECTOR_BYTES, 4 * frames), 4 * COLUMNS):
                product_tile(
                    target + at, tile.rows, source + at, tile.offsets, tile.gains, tile.count
                )
    for at in range(0, 4 * frames, 2 * VECTOR_BYTES):
        is_wide = 4 * frames - at > VECTOR_BYTES
        for index in range(mix.tile_count, mix.strip_count):
            strip = _strip(mix.strips, index)
            if strip.is_awake:
                _sum_row(strip, target + at, source + at, is_wide)


@compiled
def _start(source: int, stride: int, skews: int, row: int) -> int:
    return source + row * stride + (longs(skews)[row] if skews else 0)


@compiled
def transpose(
    target: int, target_stride: int, source: int, stride: int, skews: int, rows: int, columns: int
) -> None:
    """target[column, row] = source[row, column]. `skews`, if not 0, moves each row's start."""
    if min(rows, columns) < SQUARE:
        for row in range(rows):
            origin = floats(_start(source, stride, skews, row))
            for column in range(columns):
                floats(target + column * target_stride)[row] = origin[column]
        return
    # The last tiles overlap their neighbours, so that none runs over.
    for first in range(0, rows, SQUARE):
        row = min(first, rows - SQUARE)
        starts = (
            _start(source, stride, skews, row),
            _start(source, stride, skews, row + 1),
            _start(source, stride, skews, row + 2),
            _start(source, stride, skews, row + 3),
            _start(source, stride, skews, row + 4),
            _start(source, stride, skews, row + 5),
            _start(source, stride, skews, row + 6),
            _start(source, stride, skews, row + 7),
        )
        for left in range(0, columns, SQUARE):
            column = min(left, columns - SQUARE)
            place = target + column * target_stride + 4 * row
            transpose_tile(place, target_stride, starts, 4 * column)
