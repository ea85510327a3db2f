"""The work that the kernel really does in each block, counted and not timed."""

import ctypes
import math

import numpy as np
import pytest

from rtfield.bank import Factors
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.partitioning import CHUNK, LANES
from rtfield.engine.realtime.state import Engine
from tests.support.banks import ring_factors
from tests.support.signals import noise


def memory(address, count, dtype):
    size = int(count) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(int(address)), dtype)


def operations(factors, block):
    """For each block of the plan's cycle, by the textbook counts and not by the plan's own costs.

    A transform reports itself in place of running. A product shows by the sums that it writes.
    """
    engine, points = Engine(factors, block), []
    execute = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(lambda plan, *_: points.append(plan))
    segments = memory(engine._record["segments"], len(engine.segments), overlap_save.SEGMENT)
    segments["execute"] = ctypes.cast(execute, ctypes.c_void_p).value
    segments["forward"] = segments["inverse"] = segments["size"] // 2
    sums = [
        memory(segment["sums"], segment["chunks"] * LANES, np.float32)[::LANES]
        for segment in segments
    ]
    source, target = (np.zeros((block, n), np.float32) for n in (factors.inputs, factors.outputs))
    mixes = (mix for mix in (factors.input_mix, factors.output_mix) if mix is not None)
    mixing, counts = 2 * block * sum(map(np.count_nonzero, mixes)), []
    for _ in range(math.lcm(*segments["phases"])):
        points.clear()
        for each in sums:
            each[...] = np.nan
        overlap_save.process.ctypes(engine.address, source.ctypes.data, target.ctypes.data)
        products = np.dot([np.isfinite(each).sum() for each in sums], segments["term_count"])
        counts.append(mixing + 8 * CHUNK * products + sum(5 * n * math.log2(n) for n in points))
    return np.array(counts)


@pytest.mark.parametrize(
    ("factors", "block"),
    [
        (lambda: Factors.dense(noise(32, 32, 2048)), 64),
        (lambda: Factors.dense(noise(8, 8, 16384)), 128),
        (lambda: Factors.dense(noise(24, 5, 5000)), 100),
        (lambda: Factors.dense(noise(16, 16, 8192)), 32),
        (lambda: ring_factors(64, 48, 4096), 64),
    ],
)
def test_no_block_has_much_more_work_than_the_mean(factors, block):
    counts = operations(factors(), block)
    assert len(counts) >= 4  # there is something to spread
    assert counts.max() < 1.25 * counts.mean()
