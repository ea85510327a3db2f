"""`rtfield live` on a JACK server that has no sound card."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import rtfield
from tests.support import okamoto
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, playing
from tests.support.patched import patched_bank
from tests.support.signals import convolve, error_db, noise

QUIET = 0.25  # the loudest output sample in any test, far below full scale
LEAD_IN = 12000  # frames of silence before each signal


def saved(folder, bank):
    bank.save(folder / "bank.npz")
    return folder / "bank.npz"


@pytest.fixture
def stereo(tmp_path):
    return saved(tmp_path, rtfield.FilterBank(noise(2, 2, 500), 48000, delay=480))


def answer(room, path, sound, *options):
    """What the loudspeakers play, from the moment that the reported latency says they start."""
    with playing(room.server, path, room.name, *options) as run:
        heard = room.play(np.pad(sound, [(LEAD_IN, LEAD_IN), (0, 0)]))
    lag = round(run.summary["latency"]["buffers_ms"] * run.summary["sample_rate"] / 1000)
    return heard[LEAD_IN + lag :], lag


def test_the_papers_system_plays_live_what_offline_rendering_gives(server, tmp_path):
    bank, sound = okamoto.shipped_bank(), noise(24000, 83)
    sound *= QUIET / np.abs(rtfield.render(bank, sound)).max()
    offline = rtfield.render(bank, sound)
    with Room(server, microphones=83, loudspeakers=21) as room:
        heard, lag = answer(room, saved(tmp_path, bank), sound)
    assert error_db(heard[: len(offline)], offline) < -100
    assert lag == server.period


@pytest.fixture
def shuffled(tmp_path):
    """A bank that passes five channels, the options that patch it, and the channels they name."""
    path = saved(tmp_path, rtfield.FilterBank(np.eye(5)[..., None]))
    options = "--input-channels", "9,2-4,12", "--output-channels", "7-6,1,10,3"
    return path, options, np.array([9, 2, 3, 4, 12]), np.array([7, 6, 1, 10, 3])


def test_shuffled_and_gapped_channel_maps_carry_each_sample(server, shuffled):
    path, options, inputs, outputs = shuffled
    sound = QUIET * noise(6000, 12) / 5
    with Room(server, microphones=12, loudspeakers=10) as room:
        heard, _ = answer(room, path, sound, *options)
    assert np.abs(heard[:6000, outputs - 1] - sound[:, inputs - 1]).max() < 1e-6 * QUIET
    assert not np.delete(heard, outputs - 1, axis=1).any()


def test_two_clients_of_one_server_are_joined_without_resampling(server, shuffled):
    path, options, inputs, outputs = shuffled
    sound = QUIET * noise(2560, 12) / 5
    with (
        Room(server, microphones=12, loudspeakers=1) as room,
        Room(server, microphones=1, loudspeakers=10, name="hall") as hall,
        playing(server, path, "hall", "--input-device", "room", *options) as run,
    ):
        hall.begin(np.zeros((256, 1)), loops=1 << 30)
        room.play(np.pad(sound, [(LEAD_IN, LEAD_IN), (0, 0)]))
        heard = hall.interrupt()
    first = np.flatnonzero(np.abs(heard).max(axis=1) > 1e-6)[0]
    assert error_db(heard[first:][:2560, outputs - 1], sound[:, inputs - 1]) < -120
    assert not np.delete(heard, outputs - 1, axis=1).any()
    assert run.summary["input_device"].startswith("room")
    assert run.summary["output_device"].startswith("hall")
    assert run.summary["drift_ppm"] is None


@pytest.mark.parametrize(
    ("block", "threads", "added"), [(64, 2, 0), (100, 1, 100), (512, 1, 512)], ids=str
)
def test_gapped_channels_are_patched_and_the_rest_stay_silent(
    server, tmp_path, block, threads, added
):
    inputs, outputs = np.array([2, 3, 9, 12]), np.array([2, 5, 7])
    taps, sound = noise(3, 4, 700) / 1000, noise(6000, 12, seed=1)
    path = saved(tmp_path, patched_bank(taps, inputs.tolist(), outputs.tolist()))
    with Room(server, microphones=12, loudspeakers=10) as room:
        heard, lag = answer(room, path, sound, "--block", block, "--threads", threads)
    expected = convolve(taps, sound[:, inputs - 1])
    assert error_db(heard[: len(expected), outputs - 1], expected) < -100
    assert not np.delete(heard, outputs - 1, axis=1).any()
    assert lag == server.period + added


def test_a_click_goes_round_a_room_with_feedback_once_in_each_period(server, tmp_path):
    path = saved(tmp_path, rtfield.FilterBank([[[0.5]]]))
    sound = np.zeros((LEAD_IN + 4 * server.period, 1))
    sound[LEAD_IN] = QUIET
    with Room(server, microphones=1, loudspeakers=1) as room, playing(server, path, "room"):
        heard = room.play(sound, feedback=[[-1.0]])
    echoes = heard[LEAD_IN :: server.period, 0]
    assert echoes == pytest.approx(QUIET * np.array([0, 0.5, -0.25, 0.125]), abs=1e-6)


def test_audio_flows_while_python_never_lets_go_of_the_gil(server, stereo):
    # With this switch interval the loop yields to nobody: a callback that wanted the GIL
    # would never run, and the loop would never end.
    script = """
import sys, rtfield
from rtfield.live import program
from rtfield.live.process import host
audio, settings = host.Host(), program.Settings("system", "system")
audio.find(settings, 48000, [1, 2], [1, 2])
audio.prepare(program.convolution(rtfield.FilterBank.load(sys.argv[1])), settings, None)
audio.start()
audio.play()
sys.setswitchinterval(1000)
state, first = audio._state, audio._state.frames_done
while state.frames_done < first + 12800:
    pass
print(state.frames_done - first)
audio.close()
"""
    command = [sys.executable, "-c", script, stereo]
    assert int(subprocess.check_output(command, env=server.environment, timeout=120)) >= 12800


def test_a_timed_run_says_what_it_plays_and_ends_with_a_summary(server, stereo):
    text = succeed("live", stereo, "--device", "system", "--seconds", 1.1, env=server.environment)
    assert "Playing on system, JACK" in text
    assert "Inputs   1-2" in text
    assert "256 frames at 48000 Hz" in text
    # The dummy driver's ports each claim one period when the server is in lockstep.
    assert "20.7 ms: buffers 10.7 ms + modelling delay 10.0 ms" in text
    assert " s  in silent, out silent, load " in text
    assert "Dropouts" in text


def test_a_timed_run_plays_at_least_that_much_audio(server, stereo):
    with playing(server, stereo, "system", "--seconds", 0.4, "--block", 128) as run:
        run.finish()
    assert (run.status, run.summary["ended"]) == (0, "seconds")
    assert run.summary["blocks"] * 128 == round(run.summary["seconds"] * 48000) >= 19200
    assert run.summary["peak_load"] >= run.summary["mean_load"] > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_ends_the_run_with_a_summary(server, stereo, number):
    with playing(server, stereo, "system") as run:
        run.stop(number)
    assert run.summary["ended"] == "signal"
    assert run.summary["blocks"] > 0


@pytest.mark.parametrize(
    ("shape", "rate", "device", "words"),
    [
        ((2, 3), 48000, "system", "needs 3 inputs, and 'system' has 2 inputs"),
        ((5, 2), 48000, "system", "needs 5 outputs, and 'system' has 2 outputs"),
        ((2, 2), 44100, "system", "needs 44100 Hz, and the input of 'system' offers 48000 Hz"),
        ((2, 2), 48000, "sistem", "No audio device is named 'sistem'"),
    ],
    ids=["inputs", "outputs", "rate", "name"],
)
def test_a_device_that_does_not_fit_is_bad_input(server, tmp_path, shape, rate, device, words):
    path = saved(tmp_path, rtfield.FilterBank(noise(*shape, 4), rate))
    assert words in refuse("live", path, "--device", device, env=server.environment)


@pytest.mark.parametrize(
    ("option", "value"), [("--seconds", "0"), ("--seconds", "nan"), ("--block", "0")]
)
def test_a_senseless_option_is_bad_input(server, stereo, option, value):
    arguments = "live", stereo, "--device", "system", option, value
    assert option in refuse(*arguments, env=server.environment)


def test_devices_lists_a_room_with_its_channels_and_rate(server):
    with Room(server, microphones=7, loudspeakers=3, name="studio"):
        listed = json.loads(succeed("devices", "--json", env=server.environment))
        table = succeed("devices", env=server.environment)
    (studio,) = (device for device in listed if device["name"] == "studio")
    assert (studio["inputs"], studio["outputs"], studio["sample_rate"]) == (7, 3, 48000)
    assert ["studio", "7", "3", "48000"] in [line.split()[:4] for line in table.splitlines()]
