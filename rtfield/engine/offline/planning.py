"""Choose the algorithm, transform size and batch size for a bank, by a cost model.

Each choice is kept for the banks on which it wins by a quarter or more. The figures are its best
rival's CPU time over its own, from `tools/benchmark.py offline`, for inputs x outputs x taps:

    simd      2.3  64 x 64 x 2048, dense
    blas      1.7  16 x 16 x 96000, dense, where simd would pass the memory limit
    sparse    2.3  256 x 256 x 1024, diagonal
    factored  4.0  64 x 256 x 1024, through 16 modes
    expanded  2.4  63 x 48 x 2048, rings
"""

import math
from dataclasses import dataclass
from typing import Literal

from rtfield.bank import Factors
from rtfield.engine.offline.cyclic import SIGNALS_AT_ONCE
from rtfield.engine.offline.products import LANES, ROWS, Routing, padded

# The cost model, in nanoseconds. Only the ratios matter.
_TRANSFORM_SAMPLE = 5.0  # one sample of one channel, copies included
_MIX_ENTRY = 0.03  # one sample through one entry of a mixing matrix
_MATRIX_CALL = 300.0  # one bin, once for each batch
_MATRIX_FETCH = 0.8  # one entry of one bin, once for each batch
_MATRIX_ENTRY = 0.12  # one entry of one bin
_ROUTE = 3.0  # one filter in one bin
_SIMD_SAMPLE = 2.5  # as _TRANSFORM_SAMPLE
_SIMD_ENTRY = 0.2  # as _MATRIX_ENTRY, its fetch included
_COMPILING = 50.0  # building the code, spread over a minute of frames

_SHORTEST_TRANSFORM = 512
MEMORY_BYTES = 512 << 20  # past this, transforms shrink from four filter lengths to two
_BATCH_BYTES = 32 << 20  # of each of the few arrays that hold a batch
_BATCH_SAMPLES = 1 << 18
_FRAME_ARRAYS = 6


@dataclass(frozen=True)
class Plan:
    """One way to run a bank."""

    is_expanded: bool  # the mixing matrices are multiplied into the filters
    algorithm: Literal["simd", "blas", "sparse"]
    size: int  # points in a transform
    transforms: int  # in a batch
    memory: int  # bytes of the filters' spectra and of one transform's work
    cost: float  # nanoseconds for each frame


def plans(factors: Factors, routing: Routing) -> list[Plan]:
    """The ways to run a bank that is not silent, the best first."""
    feeds, buses = len(routing.feeds), len(routing.buses)
    mixing = 0 if factors.input_mix is None else feeds * factors.inputs
    mixing += 0 if factors.output_mix is None else buses * factors.outputs
    found = [
        _numpy_plan(factors, feeds, buses, None, mixing),
        _numpy_plan(factors, feeds, buses, len(routing.rows), mixing),
        _simd_plan(factors, feeds, buses, mixing),
    ]
    if mixing:
        found.append(
            _numpy_plan(factors, factors.inputs, factors.outputs, None, 0, is_expanded=True)
        )
        found.append(_simd_plan(factors, factors.inputs, factors.outputs, 0, is_expanded=True))
    allowed = max(MEMORY_BYTES, min(plan.memory for plan in found))
    return sorted(found, key=lambda plan: (plan.memory > allowed, plan.cost))


def _numpy_plan(
    factors: Factors,
    feeds: int,
    buses: int,
    routes: int | None,
    mixing: int,
    is_expanded: bool = False,
) -> Plan:
    """Sparse with a number of `routes`, and else a dense matrix of feeds x buses for BLAS."""
    filters = feeds * buses if routes is None else routes
    width = max(feeds, buses, factors.inputs, factors.outputs)
    for lengths in (4, 3, 2):
        size = _fast_size(max(lengths * factors.length, _SHORTEST_TRANSFORM))
        memory = 4 * size * (filters + _FRAME_ARRAYS * width)
        if memory <= MEMORY_BYTES:
            break
    # Every batch reads all the filters' spectra, so a huge bank gets a longer one.
    batch_bytes = max(_BATCH_BYTES, size * filters // 4)
    batch_samples = min(batch_bytes // (4 * width), max(_BATCH_SAMPLES, SIGNALS_AT_ONCE * size))
    transforms = max(1, batch_samples // size)
    if routes is None:
        product = filters * _MATRIX_ENTRY + (_MATRIX_CALL + filters * _MATRIX_FETCH) / transforms
    else:
        product = filters * _ROUTE
    cost = size * ((feeds + buses) * _TRANSFORM_SAMPLE + product / 2)
    cost = cost / (size - factors.length + 1) + mixing * _MIX_ENTRY
    return Plan(is_expanded, "blas" if routes is None else "sparse", size, transforms, memory, cost)


def _simd_plan(
    factors: Factors, feeds: int, buses: int, mixing: int, is_expanded: bool = False
) -> Plan:
    """A matrix of feeds x buses in SIMD code, which works in whole vectors and rows."""
    filters = feeds * padded(buses, LANES)
    width = padded(max(feeds, buses, factors.inputs, factors.outputs), LANES)
    for lengths in (3, 2):
        size = 1 << (max(lengths * factors.length, _SHORTEST_TRANSFORM) - 1).bit_length()
        memory = 4 * size * (filters + _FRAME_ARRAYS * ROWS * width)
        if memory <= MEMORY_BYTES:
            break
    transforms = padded(max(1, min(_BATCH_BYTES // (4 * width), _BATCH_SAMPLES) // size), ROWS)
    channels = padded(feeds, LANES) + padded(buses, LANES)
    cost = size * (channels * _SIMD_SAMPLE + filters * _SIMD_ENTRY / 2)
    cost = cost / (size - factors.length + 1) + mixing * _MIX_ENTRY + _COMPILING
    return Plan(is_expanded, "simd", size, transforms, memory, cost)


def _fast_size(least: int) -> int:
    """The next 2^n times 1, 3 or 5."""
    return min(odd << math.ceil(math.log2(least / odd)) for odd in (1, 3, 5))
