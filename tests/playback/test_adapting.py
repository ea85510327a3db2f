import json
import time
import warnings

import numpy as np
import pytest
import soundfile

import rtfield
from rtfield.designer import read_recipe
from rtfield.designer.learning.adaptation import Adaptation
from rtfield.designer.learning.localisation import SourceLocaliser
from rtfield.playback.files.adapting import adapted
from tests.support import fields, jump, koyama, ueno
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, jack_server, playing
from tests.support.jack_server import PATIENCE_SECONDS
from tests.support.recordings import heard, save
from tests.support.signals import convolve, error_db, noise


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def adaptation():
    return Adaptation(read_recipe("line-sparse"))


def test_a_file_follows_a_jump_and_comes_out_the_same_every_time():
    save("in.wav", jump.recording(1))
    for name in ("first.wav", "second.wav"):
        succeed("render", "line-sparse", "in.wav", "-o", name, "--adapt", "--trim")
    played = soundfile.read("first.wav")[0]
    assert np.array_equal(played, soundfile.read("second.wav")[0])
    assert len(played) == 32000
    assert jump.sdrr_db(played[4000:12000], jump.PLACES[0]) > 17.5
    assert jump.sdrr_db(played[20000:24000], jump.PLACES[1]) > 17.5


def test_a_still_source_is_played_by_one_bank_with_no_seams(adaptation):
    sound = np.float32(heard(koyama.MICROPHONES, [koyama.SOURCE], 0.83)[0])
    played = np.concatenate(list(adapted(adaptation, np.array_split(sound, 7))))
    bank = adaptation.update(sound[-adaptation.memory :])
    assert koyama.sdrr_db(bank, 4000) > 17.5
    assert error_db(played, convolve(bank.taps, sound)) < -100


def test_without_a_source_or_a_working_solver_the_plain_bank_plays(adaptation, monkeypatch):
    sound, plain = np.float32(jump.recording(0.25)), adaptation.plain
    assert koyama.sdrr_db(plain, 2000) > 18
    for nothing in (0 * sound, noise(*sound.shape)):
        assert adaptation.update(sound) is not plain
        assert adaptation.update(nothing) is plain
    monkeypatch.setattr(SourceLocaliser, "find", lambda *_: 1 / 0)
    with pytest.warns(rtfield.RtfieldWarning, match="Learning failed"):
        played = np.concatenate(list(adapted(adaptation, [sound])))
    assert error_db(played, convolve(plain.taps, sound)) < -100


def test_the_kernels_prior_adapts_too():
    positions, points = ueno.microphones(0)[:32], ueno.ball(0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rtfield.RtfieldWarning)  # the band is past the aliasing
        adaptation = Adaptation(read_recipe(ueno.recipe(positions, points, ueno.LEARNED)))
    for direction in np.eye(3)[:2]:
        bank = adaptation.update(soundfile.read(ueno.record("a.wav", positions, [direction]))[0])

        def wave(at, direction=direction):
            return fields.plane_wave(at, direction, 500, ueno.SPEED)

        truth = ueno.cardioids(wave, positions), wave(points)
        assert ueno.nmse_db(bank, *truth) < -20 < -6 < ueno.nmse_db(adaptation.plain, *truth)


def test_a_saved_bank_adapts_and_other_banks_are_refused():
    save("in.wav", jump.recording(0.5))
    rtfield.design(koyama.recipe({"name": "sparse", "sources": [[1, -2, 0]]})).save("bank.npz")
    files = "in.wav", "-o", "out.wav", "--adapt"
    assert json.loads(succeed("render", "bank.npz", *files, "--json"))["files"][0]["channels"] == 48
    assert jump.sdrr_db(soundfile.read("out.wav")[0][2000:6000], jump.PLACES[0]) > 17.5
    rtfield.FilterBank(np.ones((1, 32, 1)), 16000).save("plain.npz")
    assert "not designed from a recipe" in refuse("render", "plain.npz", *files)
    assert "cannot adapt" in refuse("render", "line-wfr", *files)


def peak_gain_db(taps):
    spectra = np.fft.rfft(np.float64(taps), 32 * taps.shape[2]).transpose(2, 0, 1)
    return 20 * np.log10(np.linalg.svd(spectra, compute_uv=False).max())


@pytest.mark.filterwarnings("ignore::rtfield.RtfieldWarning")
@pytest.mark.parametrize(
    "fir",
    [
        {"max_gain_db": 0},
        {"max_gain_db": 6, "taps": 24, "delay_ms": 4},
        {"max_gain_db": 6, "above_band": "keep"},
    ],
    ids=str,
)
def test_the_taps_of_every_adapted_bank_stay_under_the_gain_cap(fir):
    """A wave along x asks for 3 to 4 dB more than the cap, once it is fitted with so few taps."""
    positions, cap = ueno.microphones(0)[:16], fir["max_gain_db"]
    recipe = ueno.recipe(positions, ueno.ball(0.5), ueno.LEARNED)
    adaptation = Adaptation(read_recipe(recipe | {"fir": recipe["fir"] | fir}))
    sound = soundfile.read(ueno.record("a.wav", positions, [(1, 0, 0)]), dtype="float32")[0]
    bank = adaptation.update(sound)
    assert peak_gain_db(adaptation.plain.taps) <= cap
    assert cap - 1 < peak_gain_db(bank.taps) <= cap
    played = np.concatenate(list(adapted(adaptation, [sound])))
    assert error_db(played[: len(sound)], convolve(bank.taps, sound)[: len(sound)]) < -100


def is_cut_from(recent, loop):
    start = np.argmin(np.abs(loop - recent[0]).sum(axis=1))
    return np.array_equal(recent, np.resize(np.roll(loop, -start, axis=0), recent.shape))


@pytest.fixture(scope="module")
def room():
    with jack_server(sample_rate=16000) as server, Room(server, 32, 48) as room:
        yield room


@pytest.mark.jack
def test_on_jack_a_source_that_jumps_is_followed(room, monkeypatch):
    """The learner yields to all else, so when it runs is the machine's choice. Here it learns once
    for each place, from the same frames, as soon as all that it is handed is from that place.
    """
    for name, value in room.server.variables.items():
        monkeypatch.setenv(name, value)
    learn, unheard, banks = Adaptation.update, [], []

    def update(self, recent):
        if unheard and len(recent) == self.memory and is_cut_from(recent, unheard[0]):
            banks.append(learn(self, unheard.pop()[: self.memory]))
        return banks[-1] if banks else self.plain

    monkeypatch.setattr(Adaptation, "update", update)
    stays = np.split(np.float32(jump.recording(0.64)), 2)
    with rtfield.Live("line-sparse", device="room", adapt=True) as live:
        for count, (sound, place) in enumerate(zip(stays, jump.PLACES, strict=True), 1):
            unheard.append(sound)
            room.begin(sound, loops=10_000)
            deadline = time.monotonic() + PATIENCE_SECONDS
            while live.status.swaps < count:
                assert live.wait(0.02)
                assert time.monotonic() < deadline
            room.interrupt()
            played, period = room.play(sound), room.server.period
            assert jump.sdrr_db(played[-8000:], place) > 17.5
            expected = convolve(banks[-1].taps, sound)[: len(sound) - period]
            assert error_db(played[-8000:], expected[-8000:]) < -100
    assert live.status.swaps == 2


@pytest.mark.jack
def test_on_jack_the_command_adapts(room):
    with playing(room.server, "line-sparse", "room", "--adapt") as run:
        room.begin(jump.recording(0.64)[:10240], loops=10_000)
        while not (status := json.loads(run.await_line('"seconds"')))["swaps"]:
            assert status["seconds"] < PATIENCE_SECONDS
        room.interrupt()
    assert run.summary["swaps"] >= 1
