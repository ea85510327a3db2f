import json

import numpy as np
import pytest
import soundfile

import rtfield
from rtfield.bank import contents_of
from rtfield.bank.shards import sharded
from tests.support import jump, koyama
from tests.support.banks import bank_of, ring_factors
from tests.support.commands import refuse, succeed
from tests.support.jack_room import Room, jack_server, playing
from tests.support.recordings import save
from tests.support.signals import convolve, error_db, noise


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_shards_side_by_side_equal_the_whole():
    sound = noise(2000, 32) / 100
    save("in.wav", sound, 48000)
    koyama.shipped_bank().save("whole.npz")
    report = json.loads(
        succeed("design", "line-wfr", "--outputs", "1-10", "-o", "first.npz", "--json")
    )
    succeed("render", "first.npz", "in.wav", "-o", "a.wav")
    succeed("render", "whole.npz", "in.wav", "--outputs", "11-48", "-o", "b.wav")
    together = np.hstack([soundfile.read(name)[0] for name in ("a.wav", "b.wav")])
    assert error_db(together, convolve(koyama.shipped_bank().taps, sound)) < -110
    assert (report["delay"], report["design"]["shard"]) == (koyama.shipped_bank().delay, "1-10")
    assert "on channels 1-48" in refuse(
        "render", "whole.npz", "in.wav", "--outputs", "40-50", "-o", "c.wav"
    )


def test_a_shard_holds_its_share_of_the_filters():
    for bank in (koyama.shipped_bank(), rtfield.FilterBank(noise(48, 5, 9))):
        whole, part = (contents_of(each).stages.filters for each in (bank, sharded(bank, "1-6")))
        assert part.base is None
        assert part.size <= whole.size * 0.27  # mirror symmetry halves only the whole


def test_gaps_and_order_are_those_of_the_list():
    bank = bank_of(ring_factors(3, 4, 20), inputs=(1, 2, 3), outputs=(2, 9, 1, 5))
    part = sharded(bank, "5-2")
    assert part.output_channels == (1, 4)
    assert error_db(part.taps, bank.taps[[3, 0]]) < -130


def test_adapting_shards_equal_the_whole():
    save("in.wav", jump.recording(0.3))
    for name, options in (("whole.wav", []), ("part.wav", ["--outputs", "25-48"])):
        succeed("render", "line-sparse", "in.wav", "-o", name, "--adapt", *options)
    assert error_db(soundfile.read("part.wav")[0], soundfile.read("whole.wav")[0][:, 24:]) < -110


@pytest.mark.jack
def test_two_live_shards_on_one_server_play_the_whole():
    taps, sound = noise(8, 3, 200) / 100, np.pad(noise(3000, 3) / 4, [(0, 1000), (0, 0)])
    rtfield.FilterBank(taps).save("bank.npz")
    with (
        jack_server() as server,
        Room(server, 3, 8) as room,
        playing(server, "bank.npz", "room", "--outputs", "1-4"),
        playing(server, "bank.npz", "room", "--outputs", "5-8", "--output-channels", "5-8"),
    ):
        heard = room.play(sound)
    assert error_db(heard[256:], convolve(taps, sound)[: len(heard) - 256]) < -110
