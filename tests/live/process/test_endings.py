"""Recordings and input files, and every way that a run can end."""

import os
import resource
import signal
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtfield
from rtfield.formats.audio.growing import GrowingFile
from rtfield.jit.memory import Arena
from rtfield.live.callback.ring_buffer import RingBuffer
from rtfield.live.process.disk import Recorder
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, jack_server, playing
from tests.support.signals import convolve, error_db, noise, splatter_db, tone

TAPS = noise(2, 2, 300) / 200


@pytest.fixture
def bank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rtfield.FilterBank(TAPS).save("bank.npz")
    return "bank.npz"


def recordings():
    return [
        soundfile.read(f"take-{side}.wav", dtype="float32")[0] for side in ("inputs", "outputs")
    ]


def seconds_reported(run):
    return float(run.await_line('{"seconds"').split()[1].rstrip(","))


def test_sigterm_fades_out_and_finishes_the_recordings(server, bank):
    with Room(server, 2, 2) as room, playing(server, bank, "room", "--record", "take.wav") as run:
        room.begin(tone(2 * 48000) * [1, 0])
        seconds_reported(run)
        run.stop()
        heard = room.heard()[2400:, 0]
    assert np.abs(heard[:2400]).max() > 0.01
    assert not heard[-4800:].any()
    assert splatter_db(heard, 1000, 200, 4096) < -80
    inputs, outputs = recordings()
    assert len(inputs) == len(outputs) == 256 * run.summary["blocks"]
    assert np.abs(inputs[:, 0]).max() == 0.5
    assert error_db(outputs[2400:-4800], convolve(TAPS, inputs)[2400 : len(inputs) - 4800]) < -110
    assert run.summary["recording_lost_seconds"] == 0


@pytest.mark.parametrize(("fault", "words"), [("kill", "has stopped"), ("freeze", "has stalled")])
@pytest.mark.jack
def test_a_dead_or_frozen_server_ends_the_run_with_status_3(bank, fault, words):
    with (
        jack_server(may_stall=True) as server,
        playing(server, bank, "system", "--record", "take") as run,
    ):
        getattr(server, fault)()
        run.finish()
    assert (run.status, run.summary["ended"]) == (3, "fault")
    assert f"'system' {words}" in run.errors
    assert [len(side) for side in recordings()] == [256 * run.summary["blocks"]] * 2


@pytest.mark.jack
def test_reconnect_waits_for_a_new_server_and_carries_on_recording(bank):
    options = "--reconnect", "--record", "take.wav"
    with jack_server() as server, ExitStack() as stack:
        with Room(server, 2, 2):  # left alive, it would take the wake-ups meant for the next one
            run = stack.enter_context(playing(server, bank, "room", *options))
            server.kill()
            run.await_line("Waiting for it to return")
        server.start()
        with Room(server, 2, 2) as room:
            run.await_line("is back")
            heard = room.play(np.pad(noise(2000, 2), [(0, 1000), (0, 0)]))
            run.stop()
    assert error_db(heard[256:2555], convolve(TAPS, noise(2000, 2))) < -100
    assert (run.summary["reconnects"], run.summary["ended"]) == (1, "signal")
    inputs, _ = recordings()
    assert len(inputs) == 256 * run.summary["blocks"]
    assert np.array_equal(inputs[inputs.any(axis=1)], noise(2000, 2))


@pytest.mark.jack
def test_a_signal_ends_the_wait_for_a_frozen_server(bank):
    with (
        jack_server(may_stall=True) as server,
        playing(server, bank, "system", "--reconnect") as run,
    ):
        server.freeze()
        run.await_line("Waiting for it to return")
        run.stop(signal.SIGINT)
    assert run.summary["ended"] == "signal"


def test_a_full_disk_stops_the_recording_and_not_the_audio(server, bank):
    with Room(server, 2, 2) as room, playing(server, bank, "room", "--record", "take.wav") as run:
        size = Path("take-inputs.wav").stat().st_size + 200_001
        resource.prlimit(audio_process(run), resource.RLIMIT_FSIZE, (size, size))
        assert "File too large" in run.await_line("the recording has stopped")
        heard = room.play(np.pad(noise(2000, 2), [(0, 1000), (0, 0)]))
    assert error_db(heard[256:2555], convolve(TAPS, noise(2000, 2))) < -100
    summary = run.summary
    assert [len(side) for side in recordings()] == [round(48000 * summary["recorded_seconds"])] * 2
    assert summary["recording_lost_seconds"] > 0
    assert summary["recorded_seconds"] + summary["recording_lost_seconds"] == pytest.approx(
        summary["seconds"]
    )


def audio_process(run):
    (child,) = (
        int(number)
        for path in Path(f"/proc/{run.process.pid}/task").glob("*/children")
        for number in path.read_text().split()
    )
    return child


@pytest.mark.parametrize("are_both_killed", [False, True], ids=["the command", "both processes"])
@pytest.mark.jack
def test_a_recording_cut_short_by_sigkill_opens_up_to_its_last_second(bank, are_both_killed):
    with jack_server() as server, playing(server, bank, "system", "--record", "take.wav") as run:
        child, played = audio_process(run), seconds_reported(run)
        if are_both_killed:
            os.kill(child, signal.SIGKILL)
        run.process.kill()
        run.process.wait()
        status = Path(f"/proc/{child}/stat")
        for _ in range(600):
            if not status.exists() or " Z " in status.read_text():
                break
            time.sleep(0.1)
        else:
            pytest.fail("the audio process plays on without its supervisor")
    assert min(map(len, recordings())) > 48000 * (played - 0.9)


def test_a_stalled_disk_loses_only_counted_frames_and_keeps_the_rest_in_place(tmp_path):
    ring, gate = RingBuffer(Arena(), 1000, 1, 100), threading.Event()
    file = GrowingFile(tmp_path / "take.wav", 48000, 1)
    append, sound = file.append, 1 + np.arange(5000, dtype=np.float32)[:, None]
    file.append = lambda frames: gate.wait() and append(frames)
    recorder = Recorder(ring, file)
    for block in np.split(sound, 50):
        ring._record["read"] = ring.written  # as in the callback, it never waits for room
        ring.offer(block)
    with pytest.warns(rtfield.RtfieldWarning, match="disk is too slow"):  # noqa: PT031
        gate.set()
        recorder.finish(60)
    saved = soundfile.read(tmp_path / "take.wav", dtype="float32", always_2d=True)[0]
    assert np.array_equal(saved[-1000:], sound[-1000:])
    assert np.count_nonzero(saved != sound) == np.count_nonzero(saved == 0) == recorder.lost


def test_an_input_file_plays_whole_through_the_bank_and_ends_the_run(server, bank):
    sound = noise(20000, 5)
    soundfile.write("in.wav", sound, 48000, "FLOAT")
    options = "--input-file", "in.wav", "--input-channels", "4,2", "--record", "take.wav"
    with playing(server, bank, "system", *options) as run:
        run.finish()
    assert (run.status, run.summary["ended"], run.summary["input_gaps"]) == (0, "file", 0)
    inputs, outputs = recordings()
    expected = convolve(TAPS, sound[:, [3, 1]])
    assert error_db(outputs[inputs[:, 0].nonzero()[0][0] :][: len(expected)], expected) < -110


@pytest.mark.jack
def test_overload_is_reported_with_a_block_that_fits(bank):
    # At this rate and block, the transforms alone take longer than the frames last.
    heavy = rtfield.FilterBank(noise(24, 24, 64), 192000)
    heavy.save(bank)
    with (
        jack_server(sample_rate=192000, inputs=24, outputs=24) as server,
        playing(server, bank, "system", "--block", 1, "--seconds", 0.1) as run,
    ):
        run.finish()
    assert run.summary["is_overloaded"]
    assert run.summary["block_that_fits"] in (None, *(1 << n for n in range(5, 14)))
    assert "Overload" in run.errors


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--record", "old.wav"], "old-outputs.wav: a recording is already there"),
        (["--record", "take.flac"], "recordings are WAV files"),
        (["--record", "nowhere/take.wav"], "does not exist"),
        (["--input-file", "absent.wav"], "absent.wav: no such file"),
        (["--input-channels", "1-3"], "--input-channels lists 3 channels, for 2 inputs"),
        (["--output-channels", "1,1"], "--output-channels: channel 1 is listed twice"),
        (["--gain", "nan"], "The gain is nan dB"),
    ],
)
def test_bad_options_are_refused_before_any_device_is_opened(bank, options, words):
    Path("old-outputs.wav").write_text("precious")
    assert words in refuse("live", bank, *options)
    assert sorted(path.name for path in Path().iterdir()) == ["bank.npz", "old-outputs.wav"]


@pytest.mark.jack
def test_a_wide_stream_leaves_the_server_fit_for_the_next(tmp_path):
    rtfield.FilterBank(noise(2, 100, 4)).save(wide := tmp_path / "wide.npz")
    with jack_server(period=1024, inputs=100) as server:
        succeed("live", wide, "--device", "system", "--seconds", 0.2, env=server.environment)
        assert "system" in succeed("devices", env=server.environment)
