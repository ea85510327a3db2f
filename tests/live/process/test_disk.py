"""The thread that reads an input file ahead of the callback."""

import time

import numpy as np
import pytest

import rtfield
from rtfield.jit.memory import Arena
from rtfield.live.callback.ring_buffer import RingBuffer
from rtfield.live.process.disk import Player
from rtfield.live.program import convolution
from tests.support.recordings import save
from tests.support.signals import noise


@pytest.mark.parametrize("start", [0, 30, 730])
def test_a_looped_file_repeats_without_a_gap_from_where_it_was(tmp_path, start):
    save(path := tmp_path / "short.wav", sound := noise(100, 1) / 10, 48000)
    ring = RingBuffer(Arena(), 450, 1, 0)
    player = Player(ring, path, convolution(rtfield.FilterBank([[[1.0]]])), False, start, True)
    while ring.written < 450 and not player.is_over:
        time.sleep(0.01)
    player.stop()
    np.testing.assert_array_equal(ring.since(0)[1], np.tile(sound, (12, 1))[start:][:450])
