import ctypes
import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rtfield
from rtfield.live.program import Processor, convolution
from tests.support.callbacks import faded_in, hand_over, silent_state
from tests.support.jack_room import Room, playing
from tests.support.signals import convolve, error_db, noise, splatter_db, tone

CEILING = 10 ** (-1 / 20)
WIRE = convolution(rtfield.FilterBank(np.eye(2)[..., None]))


def giving(frames):
    """A program whose every block is `frames`, bit for bit."""
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(
        lambda _, __, target: ctypes.memmove(target, frames.ctypes.data, frames.nbytes) and None
    )
    address = ctypes.cast(function, ctypes.c_void_p).value
    return replace(WIRE, build=lambda *_: Processor(address, 0, function))


def test_up_to_the_ceiling_no_bit_changes():
    frames = np.clip(noise(256, 2), -0.8912, 0.8912)
    state = faded_in(giving(frames), (2, 2))
    assert np.array_equal(hand_over(state, np.zeros((256, 2))), frames)


@given(arrays(np.float32, (64, 2), elements=st.floats(width=32)), st.floats(0, 1000))
def test_nothing_that_a_processor_gives_passes_the_ceiling(frames, gain):
    state = silent_state(giving(frames), (2, 2), block=64)
    state.guard.set_gain(gain)
    assert np.all(np.abs(hand_over(state, np.zeros((2560, 2))), dtype=float) <= CEILING)


def test_the_limiter_keeps_the_ratio_of_the_outputs_and_then_lets_go_entirely():
    sound = np.concatenate([tone(4800, amplitude=4), tone(43200, amplitude=0.1)]) * [1, 0.01]
    state = faded_in(WIRE, (2, 2), block=64)
    output = hand_over(state, sound)
    assert np.abs(output).max() == pytest.approx(CEILING, rel=1e-6)
    assert np.abs(output[:, 1] - 0.01 * output[:, 0]).max() < 1e-7
    assert error_db(output[-9600:], sound[-9600:]) < -120
    status = state.status()
    assert (status.limiter_db, status.deepest_limiter_db) == (0, -13.0)
    assert not status.is_feedback


def test_a_steady_tone_is_limited_by_its_gain_and_not_by_clipping():
    state = faded_in(WIRE, (2, 2), block=64)
    state.guard.record["feedback"] = 0  # which would dip a tone that holds the limiter down
    output = hand_over(state, tone(48000, 997, 2) * [1, 1])
    assert splatter_db(output[4800:, 0], 997, 100, 4096) < -60


@pytest.mark.parametrize("poison", [np.nan, np.inf, -3e38])
def test_a_bad_input_sample_counts_as_silence_and_leaves_no_trace(poison):
    taps, sound = noise(2, 2, 700) / 300, noise(2048, 2, seed=1)
    state = faded_in(convolution(rtfield.FilterBank(taps)), (2, 2))
    sound[300, 1] = poison
    output = hand_over(state, sound)
    sound[300, 1] = 0
    assert error_db(output, convolve(taps, sound)[:2048]) < -110
    assert state.status().bad_samples == 1


def test_the_sound_fades_in_and_out_without_a_click():
    state, sound = silent_state(WIRE, (2, 2), block=64), tone(9600) * [1, 1]
    pieces = []
    for gain in (0, 1, 0.1, 0):
        state.guard.set_gain(gain)
        pieces.append(hand_over(state, sound))
        assert state.guard.is_settled
        assert np.allclose(pieces[-1][2400:], gain * sound[2400:], rtol=0, atol=1e-6 * gain)
    assert splatter_db(np.concatenate(pieces)[:, 0], 1000, 200, 4096) < -80


def test_the_meters_show_each_channels_peak():
    state = faded_in(convolution(rtfield.FilterBank([[[0.1], [0]], [[0], [0]]])), (2, 2))
    hand_over(state, tone(256) * [1, 0.1])
    assert state.status().input_levels_db == (-6.0, -26.0)
    assert state.status().output_levels_db == (-26.0, -200.0)


def test_the_limiter_comes_down_ahead_of_a_peak_and_not_in_one_step():
    sound = np.full((256, 2), 0.5)
    sound[200, 0] = 10 * CEILING
    gains_db = 20 * np.log10(hand_over(faded_in(WIRE, (2, 2)), sound)[:201, 1] / 0.5)
    assert gains_db[[0, 100, 200]] == pytest.approx([0, 0, -20], abs=1e-4)
    assert np.abs(np.diff(gains_db)).max() < 0.26


def test_on_jack_nan_a_burst_and_feedback_stay_under_the_ceiling(server, tmp_path):
    rtfield.FilterBank(noise(2, 2, 64)).save(tmp_path / "bank.npz")
    sound = np.zeros((36000, 2))
    sound[1000:1300], sound[2000:2100], sound[4000:9000] = np.nan, np.inf, np.sign(noise(5000, 2))
    with Room(server, 2, 2) as room, playing(server, tmp_path / "bank.npz", "room") as run:
        heard = room.play(sound)
        howl = room.play(1e-4 * noise(168_000, 2), feedback=np.eye(2))
        os.kill(int(run.await_line("To unmute: kill -USR1").split()[-1]), signal.SIGUSR1)
        after = room.play(1e-4 * noise(48000, 2))
    for played in (heard, howl):
        assert 0.99 * CEILING < np.abs(played, dtype=float).max() <= CEILING
    assert not howl[-24000:].any()
    assert run.summary["bad_samples"] == 800
    assert (run.summary["feedback_mutes"], run.summary["is_feedback"]) == (1, False)
    assert after[-4800:].any()
    assert any("acoustic feedback" in notice for notice in run.summary["notices"])
