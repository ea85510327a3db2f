import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtfield.bank import Factors
from rtfield.engine.realtime.partitioning import plan_levels, schedule, transform_sizes


@given(st.integers(1, 200_000), st.integers(1, 2048), st.booleans())
def test_the_levels_cover_every_tap_once_and_in_time(length, block, powers_of_two):
    factors = Factors.dense(np.ones((2, 2, length), np.float32))
    levels = plan_levels(factors, block, transform_sizes(powers_of_two))
    assert [level.start for level in levels] == [0] + [level.stop for level in levels[:-1]]
    assert levels[-1].stop == length
    for level in levels:
        assert level.hop % block == 0
        assert level.start >= 2 * (level.hop - block)
        assert level.size >= level.hop + level.length - 1
        steps = schedule(level, block, feeds=2, terms=4, buses=2, product=3)
        assert (steps[0], steps[-1]) == (0, 2 + level.chunks + 2)
        assert np.all(np.diff(steps) >= 0)
