"""`rtfield live` on a private PipeWire, through ALSA's plug-ins and through its libjack."""

import json
from contextlib import contextmanager

import numpy as np
import pytest

import rtfield
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, jack_server, playing
from tests.support.pipewire_server import PipeWireServer, aux
from tests.support.signals import convolve, error_db, noise

STEREO, SURROUND = ["FL", "FR"], ["FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"]
PERIOD = 8192  # long, since PipeWire drops what is late, and cannot be made to wait


@pytest.fixture
def desktop():
    with PipeWireServer(PERIOD) as running:
        yield running


def saved(folder, outputs, inputs, rate=48000):
    """A dense bank, since an identity would hide a reordering."""
    taps = noise(outputs, inputs, 16) / 100
    rtfield.FilterBank(taps, rate).save(folder / "bank.npz")
    return folder / "bank.npz", taps


@contextmanager
def room_behind(desktop, inputs, outputs):
    """The default source and sink, with a room that feeds the one and hears the other."""
    desktop.add("mics", "source", inputs)
    desktop.add("speakers", "sink", outputs)
    with Room(desktop, len(inputs), len(outputs)) as room:
        wire(
            desktop, [f"mics:input_{n}" for n in inputs], [f"speakers:monitor_{n}" for n in outputs]
        )
        yield room


def wire(desktop, inputs, outputs):
    desktop.connect((f"room:microphone_{n}", port) for n, port in enumerate(inputs, 1))
    desktop.connect((port, f"room:loudspeaker_{n}") for n, port in enumerate(outputs, 1))


def worst_error_db(room, taps):
    """Of any loudspeaker against direct convolution, at the one lag at which sound begins."""
    sound = noise(2000, room.microphones, seed=3) / 5
    heard = room.play(np.pad(sound, [(PERIOD, 8 * PERIOD), (0, 0)]))
    expected = convolve(taps, sound[:, : taps.shape[1]])
    first = np.flatnonzero(np.abs(heard).max(axis=1) > 1e-6)[0]
    assert not heard[:, len(taps) :].any()
    return max(map(error_db, heard[first:][: len(expected)].T, expected.T))


def test_32_channels_reach_their_own_ports_through_alsas_default(desktop, tmp_path):
    path, taps = saved(tmp_path, 32, 32)
    with (
        room_behind(desktop, aux(32), aux(32)) as room,
        playing(desktop, path, None, "--block", PERIOD) as run,
    ):
        assert worst_error_db(room, taps) < -100
    assert run.summary["output_device"] == "default, ALSA"


def test_32_channels_reach_their_own_ports_through_a_named_client(desktop, tmp_path):
    path, taps = saved(tmp_path, 32, 32)
    with (
        Room(desktop, 32, 32) as room,
        playing(desktop, path, None, "--jack", "dome", env=desktop.jack_environment) as run,
    ):
        wire(desktop, *([f"dome:{side}_{n}" for n in range(1, 33)] for side in ("in", "out")))
        assert worst_error_db(room, taps) < -100
        desktop.set_clock("force-quantum", 4096)
        run.await_line("period has changed from 8192 to 4096")
        assert worst_error_db(room, taps) < -100
        desktop.set_clock("force-rate", 44100)
        run.finish()
    assert run.status == 3
    assert "'dome' has changed to 44100 Hz" in run.errors


def test_one_microphone_of_a_stereo_pair_is_not_mixed_with_the_other(desktop, tmp_path):
    path, taps = saved(tmp_path, 3, 1)
    with (
        room_behind(desktop, STEREO, aux(4)) as room,
        playing(desktop, path, "pulse", "--block", PERIOD),
    ):
        assert worst_error_db(room, taps) < -100


@pytest.mark.parametrize(
    ("device", "source", "sink", "shape", "rate", "words"),
    [
        ("default", STEREO, STEREO, (6, 2), 48000, "'speakers', behind 'default', has 2 outputs"),
        ("pipewire", STEREO, SURROUND, (8, 2), 48000, "output 3 would be port 5 (playback_RL)"),
        ("pulse", aux(12), STEREO, (2, 12), 48000, "input 1 would be port 5 (capture_AUX4)"),
        ("default", STEREO, STEREO, (2, 2), 44100, "48000 Hz, so the sound server would resample"),
        ("default", None, STEREO, (2, 2), 48000, "would be the monitor of 'speakers'"),
    ],
    ids=["too few ports", "7.1", "pulse", "rate", "monitor"],
)
def test_what_would_not_arrive_unchanged_is_refused(
    desktop, tmp_path, device, source, sink, shape, rate, words
):
    if source:
        desktop.add("mics", "source", source)
    desktop.add("speakers", "sink", sink)
    path, _ = saved(tmp_path, *shape, rate)
    assert words in refuse("live", path, "--device", device, "--check", env=desktop.environment)


def test_a_removed_sink_or_a_new_rate_is_a_fault_and_a_reconnection_says_why_it_waits(
    desktop, tmp_path
):
    desktop.add("laptop", "sink", STEREO)
    desktop.add("mics", "source", STEREO)
    desktop.add("speakers", "sink", STEREO)
    with playing(desktop, saved(tmp_path, 2, 2)[0], None, "--reconnect", "--block", PERIOD) as run:
        desktop.remove("speakers")
        assert "'speakers' has stopped" in run.await_line("Waiting for it to return")
        run.await_line("Still waiting. The default output is now 'laptop'")
        desktop.add("speakers", "sink", STEREO)
        run.await_line("is back")
        desktop.set_clock("force-rate", 44100)
        assert "has changed to 44100 Hz" in run.await_line("Waiting for it to return")
        run.await_line("Still waiting. The bank needs 48000 Hz")
    assert run.summary["reconnects"] == 1


def test_devices_shows_the_real_ports_and_no_monitors(desktop):
    desktop.add("mics", "source", aux(3))
    desktop.add("Array (USB) [1]", "sink", aux(5))
    listed = json.loads(succeed("devices", "--json", env=desktop.jack_environment))
    counts = {device["name"]: (device["inputs"], device["outputs"]) for device in listed}
    assert counts["default"] == (3, 5)
    assert counts["Array (USB) [1]"] == (0, 5)
    assert counts["mics"][0] == 3


@pytest.mark.jack
def test_two_servers_have_two_clocks_and_the_input_is_resampled(desktop, tmp_path):
    rtfield.FilterBank(np.eye(2)[..., None]).save(path := tmp_path / "bank.npz")
    tones = 0.25 * np.sin(2 * np.pi * np.outer(np.arange(3840) / 48000, [300, 900]))
    desktop.add("speakers", "sink", STEREO)
    with jack_server() as studio, Room(studio, 2, 1, "stage") as stage, Room(desktop, 1, 2) as room:
        wire(desktop, [], [f"speakers:monitor_{n}" for n in STEREO])
        options = "--input-device", "stage", "--block", PERIOD
        with playing(
            desktop, path, None, *options, env=desktop.environment | studio.variables
        ) as run:
            stage.begin(tones, loops=1 << 30)
            heard = room.play(np.zeros((144000, 1)))[-96000:]
            stage.interrupt()
    peaks = np.abs(np.fft.rfft(heard.reshape(-1, 480, 2), axis=1) / 240)
    amplitudes = np.median(peaks, axis=0)
    assert amplitudes.argmax(axis=0).tolist() == [3, 9]
    assert amplitudes.max(axis=0) == pytest.approx(0.25, rel=0.01)
    assert run.summary["drift_ppm"] is not None
