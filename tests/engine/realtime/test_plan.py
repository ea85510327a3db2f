import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtfield.bank import Factors
from rtfield.engine.realtime.partitioning import plan_segments, schedule, transform_sizes


@given(st.integers(1, 200_000), st.integers(1, 2048), st.booleans())
def test_the_segments_cover_every_tap_once_and_in_time(length, block, powers_of_two):
    factors = Factors.dense(np.ones((2, 2, length), np.float32))
    segments = plan_segments(factors, block, transform_sizes(powers_of_two))
    assert [segment.start for segment in segments] == [0] + [
        segment.stop for segment in segments[:-1]
    ]
    assert segments[-1].stop == length
    for segment in segments:
        assert segment.hop % block == 0
        assert segment.start >= 2 * (segment.hop - block)
        assert segment.size >= segment.hop + segment.length - 1
        steps = schedule(segment, block, feeds=2, terms=4, buses=2, product=3)
        assert (steps[0], steps[-1]) == (0, 2 + segment.chunks + 2)
        assert np.all(np.diff(steps) >= 0)
