"""A room of four microphones, a reference and three loudspeakers, on a JACK server."""

import json
import re
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

import rtfield
from rtfield import anc
from rtfield.bank import contents_of
from rtfield.measurement import sweeps
from tests.support import fields
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, jack_server, playing
from tests.support.jack_server import PATIENCE_SECONDS
from tests.support.osc import Sender
from tests.support.signals import convolve, error_db, noise

RATE, PERIOD, HERTZ = 8000, 128, 125
MICROPHONES, LOUDSPEAKERS = fields.circle(4, 0.12), fields.circle(3, 1.1)
SOURCE, REFERENCE = (3, 0.3, 0), (2.2, 0.2, 0)
LISTENERS = np.vstack([MICROPHONES, REFERENCE])
SCENARIO = {
    "sample_rate": RATE,
    "microphones": {"positions": MICROPHONES.tolist()},
    "loudspeakers": {"positions": LOUDSPEAKERS.tolist()},
    "references": {"positions": [REFERENCE]},
    "method": "kernel",
}


def responses():
    """The direct sound, and a weak tail that decays."""
    apart = np.linalg.norm(LISTENERS[:, None] - LOUDSPEAKERS, axis=2)[..., None]
    lags = np.arange(400) - apart / 343 * RATE
    tail = 0.004 * noise(5, 3, 400) * np.exp(-lags / 60) * (lags > 8)
    return (np.sinc(lags) * np.exp(-((lags / 8) ** 2)) + tail) / (4 * np.pi * apart)


def late(samples):
    return np.pad(responses(), [(0, 0), (0, 0), (samples, 0)])


def hum(seconds):
    phases = np.exp(2j * np.pi * HERTZ / RATE * np.arange(seconds * RATE))[:, None]
    return (0.5 * phases * fields.green(LISTENERS, SOURCE, HERTZ).T).real


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    folder = tmp_path_factory.mktemp("setup")
    (folder / "room.yaml").write_text(json.dumps(SCENARIO))
    with jack_server(sample_rate=RATE, period=PERIOD) as server, Room(server, 5, 3) as room:

        def measure(taps, *arguments):
            room.begin(1e-6 * noise(2 * RATE, 5), taps, loops=1000)
            options = "--device", "room", "--block", PERIOD, "--sweep", 0.4, "--length", 0.15
            try:
                return succeed("measure", *arguments, *options, cwd=folder, env=server.environment)
            finally:
                room.interrupt()

        report = json.loads(measure(responses(), "room.yaml", "-o", "paths.npz", "--json"))
        yield room, folder, report, measure


@pytest.mark.jack
def test_measure_recovers_the_room_and_its_round_trip(setup):
    _, folder, report, _ = setup
    bank = rtfield.FilterBank.load(folder / "paths.npz")
    true = np.pad(responses(), [(0, 0), (0, 0), (PERIOD, 1200)])[..., : bank.shape[2]]
    assert error_db(bank.taps, true) < -40
    assert abs(bank.delay - PERIOD) <= 1
    assert (report["latency"], report["findings"]) == (bank.delay, [])
    assert np.min(report["snr_db"]) > 40
    assert np.allclose(contents_of(bank).outputs.positions, LISTENERS)


@pytest.mark.jack
def test_dead_channels_are_named_and_the_result_serves_pressure_matching(setup):
    _, folder, _, measure = setup
    taps = responses()
    taps[4] = taps[:, 1] = 0
    channels = "--input-channels", "1-5", "--output-channels", "1-3", "--sample-rate", RATE
    text = measure(taps, *channels, "-o", "dead.npz")
    assert "Input 5 seems dead" in text
    assert "Output 2 seems dead" in text
    recipe = {key: SCENARIO[key] for key in ("sample_rate", "loudspeakers")}
    recipe["microphones"] = {"positions": LISTENERS}
    method = {"name": "pressure-matching", "responses": folder / "paths.npz"}
    assert rtfield.design(recipe | {"method": method}).shape[:2] == (3, 5)


@contextmanager
def controlling(setup, taps, *options):
    """Yields the run, which afterwards has what was `played`."""
    room, folder, *_ = setup
    options = "--responses", "paths.npz", *options
    room.begin(hum(2), taps, loops=1000)
    try:
        with playing(
            room.server, "room.yaml", "room", *options, command="anc live", cwd=folder
        ) as run:
            yield run
    finally:
        played = room.interrupt()
    run.played = played


@pytest.mark.jack
def test_live_control_takes_15_db_off_a_tone_though_the_round_trip_has_changed(setup):
    """By half a period of the tone, which would make it diverge."""
    with controlling(setup, late(32), "-o", "control.npz") as run:
        notice = run.await_line("The round trip")
        start = json.loads(run.await_line('"seconds"'))["seconds"]
        while json.loads(run.await_line('"seconds"'))["seconds"] < start + 4:
            pass
    measured, played = setup[2]["latency"], run.played
    assert re.search(f"is {measured + 32} samples.* measured as {measured} samples", notice)
    assert run.summary["round_trip_shift"] == 32
    end = np.flatnonzero(played.any(axis=1))[-1] - RATE // 2  # before the fade
    noise_alone = np.resize(hum(2), (len(played), 5))[:, :4]
    heard = noise_alone + convolve(late(32)[:4], played)[: len(played)]
    last = np.s_[end - RATE : end]
    change = 20 * np.log10(heard[last].std() / noise_alone[last].std())
    assert change < -15
    assert run.summary["control_db"] == pytest.approx(change, abs=2)
    assert rtfield.FilterBank.load(setup[1] / "control.npz").shape[:2] == (3, 1)


@pytest.mark.jack
def test_osc_mutes_it_and_turns_it_down_but_never_up(setup):
    with controlling(setup, responses(), "--osc", 0) as run, Sender.to(run) as osc:
        run.await_line("as measured")
        assert osc.ask("/rtfield/gain", 12).gain_db == 0
        assert osc.ask("/rtfield/gain", -6).gain_db == -6
        osc.until(lambda status: status.output_db > -60)
        assert osc.ask("/rtfield/mute", 1).is_muted
        osc.ask("/rtfield/bank", 1)
        level = osc.ask().output_db
        osc.until(lambda status: status.output_db < level - 10)
    assert (run.summary["is_muted"], run.summary["osc"]["unknown"]) == (True, 1)


@pytest.mark.jack
def test_paths_of_the_wrong_sign_are_refused_before_it_adapts(setup):
    with controlling(setup, -responses(), "-o", "refused.npz") as run:
        run.finish()
    assert (run.status, run.summary["ended"], run.summary["control_db"]) == (2, "fault", None)
    assert "polarity" in run.errors
    assert np.abs(run.played).max() < 10 ** (-20 / 20)
    assert not (setup[1] / "refused.npz").exists()


@pytest.mark.jack
def test_a_reconnection_is_checked_again_and_a_later_divergence_ends_muted(setup, monkeypatch):
    def await_that(holds):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not holds():
            assert control.wait(0.02)
            assert time.monotonic() < deadline

    paths = setup[1] / "paths.npz"
    control = anc.LiveControl(SCENARIO, responses=paths, device="room", reconnect=True)
    with jack_server(sample_rate=RATE, period=PERIOD) as server, ExitStack() as stack:
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        with Room(server, 5, 3) as room:
            room.begin(hum(2), responses(), loops=1000)
            assert control.start() is control
            stack.callback(control.wait)
            stack.callback(control.stop)
            await_that(lambda: control.round_trip_shift == 0)
            room.interrupt()
            server.stop()
        server.start()
        with Room(server, 5, 3) as room:
            room.begin(hum(2), late(11), loops=1000)
            await_that(lambda: control.round_trip_shift == 11)
            room.interrupt()
            room.begin(hum(2), -late(11), loops=1000)
            await_that(lambda: control.status.divergence)
            assert np.abs(room.interrupt()).max() < 10 ** (-3 / 20) + 1e-6
            assert not room.play(hum(1))[RATE // 4 :].any()
            assert (control.status.is_muted, control.status.reconnects) == (True, 1)
            stack.close()
    assert control.bank.shape[:2] == (3, 1)
    assert "rtfield probe" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.jack
def test_a_named_client_adapts_once_it_is_wired_and_checks_again_after_a_new_period(setup):
    options = "--responses", "paths.npz", "--jack", "quiet"
    with (
        jack_server(sample_rate=RATE, period=PERIOD) as server,
        Room(server, 5, 3) as room,
        playing(server, "room.yaml", None, *options, command="anc live", cwd=setup[1]) as run,
    ):
        room.begin(hum(2), responses(), loops=1000)
        for n in range(1, 6):
            server.run("jack_connect", f"room:microphone_{n}", f"quiet:in_{n}")
        for n in range(1, 4):
            server.run("jack_connect", f"quiet:out_{n}", f"room:loudspeaker_{n}")
        run.await_line("as measured")
        room.interrupt()
        server.run("jack_bufsize", PERIOD // 2)
        room.begin(hum(2), responses(), loops=1000)
        run.await_line("The paths are moved to match")
        run.stop()
        room.interrupt()
    # Half a period less in the graph, and a block more that now waits to fill.
    assert run.summary["round_trip_shift"] == PERIOD // 2


def test_live_control_needs_measured_paths(tmp_path):
    assert "rtfield measure" in refuse("anc", "live", "square-kernel")
    rtfield.FilterBank(np.ones((25, 12, 3)), 4000).save(path := Path(tmp_path, "early.npz"))
    assert "sooner than a block" in refuse("anc", "live", "square-kernel", "--responses", path)
    assert "nothing to measure" in refuse("measure", "-o", tmp_path / "paths.npz")


def test_the_signal_to_noise_ratio_is_that_of_the_response():
    true, hiss = noise(2, 1, 50) * [[[1]], [[0.1]]], np.random.default_rng(0)

    def play(signal):
        heard = convolve(true, signal[:, None])[: len(signal)]
        return heard + 1e-3 * hiss.standard_normal(heard.shape)

    found = sweeps.deconvolve(play, sweeps.sweep(RATE, 1), 400)
    actual = [-error_db(found.taps[n], np.pad(true[n, 0], (0, 350))) for n in range(2)]
    assert sweeps.snr_db(found.taps[:, None], found.noise[:, None])[:, 0] == pytest.approx(
        actual, abs=2
    )
