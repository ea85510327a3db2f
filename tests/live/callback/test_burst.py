"""A test signal on one output, through the compiled callback."""

import numpy as np

import rtfield
from rtfield.live.program import convolution
from tests.support.callbacks import faded_in, hand_over
from tests.support.signals import noise

BANK = rtfield.FilterBank(np.ones((3, 1, 1)))
SIGNAL = noise(100) / 20


def test_a_burst_is_added_once_to_its_own_output():
    state, programme = faded_in(convolution(BANK), (1, 3), block=32), noise(160, 1, seed=1) / 20
    assert state.burst.play(1, SIGNAL)
    assert not state.burst.play(2, SIGNAL)
    added = hand_over(state, programme) - programme
    np.testing.assert_allclose(added, np.outer(np.pad(SIGNAL, (0, 60)), [0, 1, 0]), atol=1e-6)
    assert state.burst.play(2, SIGNAL)


def test_a_burst_is_limited_and_obeys_the_mute():
    state, silence = faded_in(convolution(BANK), (1, 3), block=32), np.zeros((3200, 1))
    state.burst.play(0, 1000 * SIGNAL)
    assert 0.8 < np.abs(hand_over(state, silence)).max() <= 10 ** (-1 / 20)
    state.guard.set_gain(0)
    hand_over(state, silence)
    state.burst.play(0, SIGNAL)
    assert not hand_over(state, silence).any()
