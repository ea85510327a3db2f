import json
import time

import numpy as np
import pytest

import rtfield
from rtfield.live.program import convolution
from tests.support.callbacks import faded_in, hand_over
from tests.support.jack_room import Room, playing
from tests.support.signals import convolve, error_db, noise, splatter_db, tone

OLD, NEW = noise(1, 1, 900, seed=1) / 100, noise(1, 1, 3000, seed=2) / 150


def amplitude(taps):
    return 0.5 * abs(taps[0, 0] @ np.exp(-2j * np.pi * np.arange(taps.shape[2]) / 48))


def test_a_swap_goes_from_one_exact_convolution_to_the_other():
    state, sound = faded_in(convolution(rtfield.FilterBank(OLD)), (1, 1)), noise(12800, 1) / 4
    before = hand_over(state, sound[:2560])
    state.crossfade.begin(convolution(rtfield.FilterBank(NEW)).build(256, 1), 3000, 4800)
    assert not state.crossfade.is_idle()
    output = np.concatenate([before, hand_over(state, sound[2560:])])
    assert state.crossfade.is_idle()
    assert error_db(output[:5560], convolve(OLD, sound)[:5560]) < -110
    assert error_db(output[10360:], convolve(NEW, sound)[10360:12800]) < -110


def test_a_swap_fades_smoothly_and_keeps_the_sum_of_the_two_shares():
    old, new = (convolution(rtfield.FilterBank(taps)) for taps in ([[[1]], [[0]]], [[[0]], [[1]]]))
    state = faded_in(old, (1, 2))
    state.crossfade.begin(new.build(256, 1), 0, 4800)
    shares = 2 * hand_over(state, np.full((5120, 1), 0.5))
    assert shares[[0, 2400, 4800], 1] == pytest.approx([0, 0.5, 1], abs=1e-5)
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert np.abs(np.diff(shares[:, 1])).max() < 2 / 4800


@pytest.fixture
def python_reaches(server, monkeypatch):
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.usefixtures("python_reaches")
def test_a_swap_during_a_tone_makes_no_click(server):
    with Room(server, 1, 1) as room, rtfield.Live(rtfield.FilterBank(OLD), device="room") as live:
        room.begin(tone(3 * 48000))
        while live.status.output_levels_db[0] < -60:
            assert live.wait(0.2)
        live.wait(0.3)
        with pytest.raises(rtfield.InputError, match="at 44100 Hz, and the running one"):
            live.swap(rtfield.FilterBank(NEW, 44100))
        live.swap(rtfield.FilterBank(NEW))
        heard = room.heard()[2400:, 0]
    assert splatter_db(heard, 1000, 100, 4096) < -80
    levels = [np.sqrt(2) * part.std() for part in (heard[:4800], heard[-4800:])]
    assert levels == pytest.approx([amplitude(OLD), amplitude(NEW)], rel=1e-4)
    assert (live.status.swaps, live.status.is_connected) == (1, False)


@pytest.mark.usefixtures("python_reaches")
def test_gain_and_mute_are_heard_and_a_feedback_mute_can_be_lifted(server, caplog):
    def level():
        return np.abs(room.play(tone(7200))[4800:]).max()

    with (
        Room(server, 1, 1) as room,
        rtfield.Live(rtfield.FilterBank([[[1]]]), device="room") as live,
    ):
        live.set_gain(-20)
        assert level() == pytest.approx(0.05)
        live.set_muted(True)
        assert level() == 0
        live.set_muted(False)
        live.set_gain(0)
        room.play(1e-4 * noise(144_000, 1), feedback=[[2.0]])
        assert level() == 0
        assert live.status.is_muted
        assert "acoustic feedback" in caplog.text
        live.set_muted(False)
        time.sleep(0.3)
        assert level() == pytest.approx(0.5)


def test_watch_plays_a_changed_recipe_and_outlives_a_broken_one(server, tmp_path):
    def write(gain_db):
        point = {"positions": [[0, 0, 0]]}
        recipe = {"sample_rate": 48000, "microphones": point, "method": "kernel"}
        recipe |= {"points": point | {"gain_db": gain_db}, "fir": {"band": [100, 4000]}}
        path.write_text(json.dumps(recipe))

    def level():
        return np.abs(room.play(tone(9600))[4800:]).max()

    path = tmp_path / "recipe.yaml"
    write(0)
    with Room(server, 1, 1) as room, playing(server, path, "room", "--watch") as run:
        first = level()
        path.write_text("sample_rate: [")
        assert "recipe.yaml" in run.await_line("The old bank plays on")
        assert level() == pytest.approx(first)
        write(-20)
        run.await_line("Now playing the new")
        assert level() == pytest.approx(first / 10, rel=0.01)
    assert first == pytest.approx(0.5, rel=0.05)
    assert run.summary["swaps"] == 1
