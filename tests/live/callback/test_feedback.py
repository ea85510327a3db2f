"""The feedback guard, with a simulated room around the compiled callback."""

import numpy as np
import pytest

from tests.support import loops

RATE = 16000
SATURATIONS = {  # the gain in rtfield, and the microphone's input stage
    "limiter": (10, loops.converter),
    "clipping converter": (0.1, loops.converter),
    "soft preamplifier": (1, loops.preamp(0.2)),
}


@pytest.mark.parametrize("saturation", SATURATIONS)
@pytest.mark.parametrize(
    ("loop_gain_db", "reverberation", "round_trip", "channels"),
    [(3, 0, 0.016, 1), (6, 0, 0.08, 2), (12, 0.3, 0.03, 1), (12, 0.6, 0.03, 2), (20, 0.3, 0.1, 1)],
)
def test_a_howl_is_muted_within_three_seconds(
    saturation, loop_gain_db, reverberation, round_trip, channels
):
    gain, microphone = SATURATIONS[saturation]
    taps = loops.paths(RATE, loop_gain_db, reverberation, channels) / gain
    state = loops.wire(RATE, channels, gain=gain)
    run = loops.play(state, loops.hiss(15, RATE, channels), taps, round_trip, microphone)
    levels = np.abs(run.played).max(axis=1)
    began = np.argmax(levels > levels.max() / 10) / RATE
    assert run.muted_at - began < 3
    assert (state.status().limited_seconds > 0) == (saturation == "limiter")
    assert state.status().feedback_mutes == 1


def test_a_howl_is_muted_behind_a_programme():
    sound = loops.programme("organ", 10, RATE, -20)
    run = loops.play(loops.wire(RATE), sound, loops.paths(RATE, 12, 0.3), 0.03)
    assert run.muted_at < 3.5


@pytest.mark.parametrize("name", loops.PROGRAMMES)
@pytest.mark.parametrize(("peak_db", "gain"), [(-0.9, 1), (-6, 4), (3, 1)])
def test_loud_programme_with_no_loop_plays_for_a_minute(name, peak_db, gain):
    sound = loops.programme(name, 60, RATE, peak_db, seed=7)
    assert loops.play(loops.wire(RATE, gain=gain), sound).muted_at is None


@pytest.mark.parametrize("name", ["held note", "organ", "beats", "melody", "plucked", "rhythm"])
def test_ordinary_programme_is_never_dipped(name):
    state = loops.wire(RATE)
    run = loops.play(state, loops.programme(name, 20, RATE, -3, seed=7))
    assert state.status().feedback_dips == 0
    assert np.abs(run.played - run.heard).max() < 1e-6


def test_a_stable_loop_under_a_limited_programme_is_not_muted():
    sound = loops.programme("organ", 30, RATE, -6)
    state = loops.wire(RATE, gain=4)
    assert loops.play(state, sound, loops.paths(RATE, -6, 0.3) / 4, 0.03).muted_at is None
    assert state.status().feedback_dips
