"""Clients by their exact names, and `--jack`, on a JACK server that has no sound card."""

import json
import re

import numpy as np
import pytest

import rtfield
from rtfield.bank import Branch, Factors, Network
from tests.support.banks import bank_of
from tests.support.commands import refuse
from tests.support.jack_room import Room, jack_server, playing
from tests.support.patched import patched_bank
from tests.support.signals import convolve, error_db, noise

TAPS, SOUND = noise(2, 2, 300) / 200, np.pad(noise(2000, 2), [(0, 4000), (0, 0)])


@pytest.fixture
def bank(tmp_path):
    rtfield.FilterBank(TAPS, delay=100).save(tmp_path / "bank.npz")
    return tmp_path / "bank.npz"


def assert_exact(room, lag=256):
    assert error_db(room.play(SOUND)[lag:][:2299], convolve(TAPS, SOUND)[:2299]) < -100


def wire(server, name, inputs=(1, 2), outputs=(1, 2)):
    for index, channel in enumerate(inputs, 1):
        server.run("jack_connect", f"room:microphone_{index}", f"{name}:in_{channel}")
    for index, channel in enumerate(outputs, 1):
        server.run("jack_connect", f"{name}:out_{channel}", f"room:loudspeaker_{index}")


@pytest.mark.parametrize(
    ("name", "other", "typed"),
    [("Array", "Big Array", "Array"), ("A+ (USB) [1", "AA USB 1", "a+ (usb) [1, jack")],
)
def test_a_client_is_found_by_its_whole_name_and_no_other_is_touched(
    server, bank, name, other, typed
):
    with Room(server, 3, 3, other), Room(server, 2, 2, name) as room, playing(server, bank, typed):
        assert_exact(room)
        assert f"   {other}:" not in server.run("jack_lsp", "--connections")


def test_a_client_that_leaves_is_a_fault_and_no_like_name_stands_in_for_it(server, bank):
    with Room(server, 2, 2, "Big Array"):
        leaving = Room(server, 2, 2, "Array").__enter__()
        with playing(server, bank, "Array", "--reconnect") as run:
            leaving.__exit__()
            assert "'Array' has stopped" in run.await_line("Waiting for it to return")
            assert "'Array' is not among the audio devices" in run.await_line("Still waiting")
            with Room(server, 2, 2, "Array") as room:
                run.await_line("is back")
                assert_exact(room)
                run.stop()
    assert (run.summary["reconnects"], run.summary["waiting_for"]) == (1, None)


def test_a_named_client_has_a_port_for_each_channel_and_connects_none(server, tmp_path):
    patched_bank(TAPS, [9, 4], [7, 2], delay=100).save(path := tmp_path / "bank.npz")
    with Room(server, 2, 2) as room, playing(server, path, None, "--jack", "dome (1)"):
        lines = server.run("jack_lsp", "--connections").splitlines()
        own = [line for line in lines if not line.startswith(("system:", "room:"))]
        assert own == [f"dome (1):{port}" for port in ("in_4", "in_9", "out_2", "out_7")]
        wire(server, "dome (1)", (9, 4), (7, 2))
        assert_exact(room)
        taken = refuse("live", path, "--jack", "dome (1)", env=server.environment)
    assert "named 'dome (1)' is running" in taken


@pytest.mark.jack
def test_a_named_client_survives_a_new_period_and_reports_its_latency(bank):
    def capture_latency(port):
        listed = server.run("jack_lsp", "--port-latency", port)
        return int(re.search(r"capture latency = \[ \d+ (\d+) \]", listed)[1])

    with jack_server() as server, playing(server, bank, None, "--jack", "dome") as run:
        server.run("jack_connect", "system:capture_1", "dome:in_1")
        run.await_line('{"seconds"')
        assert capture_latency("dome:out_2") == capture_latency("system:capture_1") + 100
        server.run("jack_disconnect", "system:capture_1", "dome:in_1")
        server.run("jack_bufsize", 128)
        server.period = 128
        run.await_line("period has changed from 256 to 128")
        run.await_line('{"seconds"')
        assert capture_latency("dome:out_2") == 100 + 256  # it now waits for a whole block
        with Room(server, 2, 2) as room:
            wire(server, "dome")
            assert_exact(room, lag=128 + 256)


def test_one_process_plays_832_loudspeakers(server, tmp_path):
    mix, delays = noise(832, 2, seed=1) / 4, np.arange(832) % 97
    hall = bank_of(Network((Branch(Factors.dense(TAPS)),), 400, mix, delays))
    hall.save(path := tmp_path / "hall.npz")
    with Room(server, 2, 832) as room, playing(server, path, "room"):
        heard = room.play(SOUND)[256:]
    late = np.arange(2299)[:, None] - delays
    exact = np.take_along_axis(convolve(TAPS, SOUND) @ mix.T, late, 0) * (late >= 0)
    assert error_db(heard[:2299], exact) < -100


def test_a_measurement_waits_for_the_patchbay(server, tmp_path):
    paths, output = noise(2, 2, 40) / 10, tmp_path / "paths.npz"
    options = "--jack", "probe", "--input-channels", "1-2", "--output-channels", "1-2"
    options += "--sweep", 0.1, "--length", 0.02
    waiting = "Waiting for a patchbay to connect probe:in_1"
    with Room(server, 2, 2) as room:
        room.begin(np.zeros((256, 2)), paths, loops=1 << 30)
        with playing(
            server, f"-o{output}", None, *options, command="measure", first=waiting
        ) as run:
            wire(server, "probe")
            run.finish()
        room.interrupt()
    measured = rtfield.FilterBank.load(output).taps
    at_1_khz = np.exp(-2j * np.pi * np.arange(measured.shape[2]) / 48)
    assert error_db(measured @ at_1_khz, paths @ at_1_khz[256:296]) < -40


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--jack", "a:b"], "cannot name a JACK client"),
        (["--jack", "dome", "--device", "system"], "--jack connects to no device"),
    ],
)
def test_a_senseless_client_is_refused(bank, options, words):
    assert words in refuse("live", bank, *options)


def test_without_a_server_a_named_client_says_how_to_get_one(bank, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "rtfield-absent")
    assert "pw-jack" in refuse("live", bank, "--jack", "dome", status=3)


def test_python_lists_devices_and_plays_without_a_with_block(server, bank, monkeypatch, tmp_path):
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    with Room(server, 2, 2) as room:
        (device,) = (device for device in rtfield.list_devices() if device.name == "room")
        live = rtfield.Live(bank, device=device.label, record=tmp_path / "take.wav")
        with pytest.raises(rtfield.InputError, match="has not started"):
            live.wait(0)
        live.start()
        assert_exact(room)
        live.set_gain(np.float32(-6))
        live.set_gain(np.int64(-3))
        live.stop()
        assert not live.wait()
    assert (device.inputs, device.outputs, device.sample_rate) == (2, 2, 48000)
    assert json.dumps(live.status.gain_db) == "-3.0"
    assert live.status.recorded_seconds == live.status.seconds > 0
