"""Two heavy banks share their input stages, and the outputs move over a group at a time."""

import gc
from dataclasses import replace

import numpy as np
import pytest

import rtfield
from rtfield.bank import Branch, Factors, Network, Rotatable
from rtfield.live.process import host, swap_cost
from rtfield.live.program import Settings, convolution
from tests.support.banks import bank_of
from tests.support.callbacks import faded_in, hand_over
from tests.support.signals import error_db, noise

BLOCK, WIDTH = 64, 24


def dense(seed, length=700, inputs=WIDTH):
    return Factors.dense(noise(WIDTH, inputs, length, seed=seed) / 2000)


def network(seed):
    low = Branch(dense(seed + 9, 200), 4, np.hanning(20).astype("f") / 10)
    return Network((Branch(dense(seed, 128)), low), 1000, delays=np.arange(WIDTH) * 5)


def mixed(seed):
    return replace(dense(seed), output_mix=np.eye(WIDTH, dtype="f")[::-1] / 2)


def rotatable(seed):
    return Rotatable(Factors.dense(noise(16, WIDTH, 1) / 5), dense(seed, 2000, 16), 0)


def swapped(monkeypatch, old, new, load, threads=1):
    """The sound, what was heard, and the groups. Both banks seem to have that load."""
    sound, heard, groups = noise(1500 * BLOCK, WIDTH, seed=7), [], []

    def play_until(is_done):
        while not is_done():
            start = BLOCK * len(heard)
            heard.append(hand_over(audio._state, sound[start : start + BLOCK]))

    def noting(is_done):
        groups.append(int(audio._state.crossfade._record["stop"]))
        play_until(is_done)

    monkeypatch.setattr(host.sound_servers, "tag_streams", lambda: None)
    monkeypatch.setattr(swap_cost, "load_of", lambda *_: load)
    monkeypatch.setattr(host, "_wait", noting)
    audio, settings = host.Host(), {"block": BLOCK, "threads": threads}
    audio._state = faded_in(replace(convolution(old), bank=None), (WIDTH, WIDTH), **settings)
    audio._settings = Settings(**settings)
    play_until(lambda: len(heard) == 37)
    audio._state.record["recent_load"] = load
    assert audio.swap(convolution(new), may_dip=False)
    gc.collect()  # the old engine has gone, and the new one must have kept what they shared
    end = len(heard) + 60
    play_until(lambda: len(heard) == end)
    return sound[: end * BLOCK], np.concatenate(heard), groups


@pytest.mark.parametrize(
    ("make", "load", "threads"),
    [(dense, 0.6, 1), (dense, 0.55, 2), (network, 0.52, 1), (mixed, 0.55, 1), (rotatable, 0.45, 1)],
)
def test_each_output_fades_from_one_exact_convolution_to_the_other(
    monkeypatch, make, load, threads
):
    old, new = bank_of(make(1)), bank_of(make(2))
    sound, heard, groups = swapped(monkeypatch, old, new, load, threads)
    before, after = (rtfield.Convolver(bank, BLOCK).process(sound) for bank in (old, new))
    assert len(groups) > 1
    step = -(-(new.shape[2] + 2 * BLOCK + 4801) // BLOCK) * BLOCK
    starts = 39 * BLOCK + new.shape[2] + step * np.searchsorted(groups, np.arange(WIDTH), "right")
    progress = np.clip((np.arange(len(sound))[:, None] - starts) / 4801, 0, 1)
    is_steady = (progress == 0) | (progress == 1)
    assert error_db(heard[is_steady], np.where(progress == 1, after, before)[is_steady]) < -110
    assert np.all(heard > np.minimum(before, after) - 1e-5)
    assert np.all(heard < np.maximum(before, after) + 1e-5)


def test_banks_that_share_nothing_also_move_in_groups(monkeypatch):
    plain = dense(1, 60)
    doubled = replace(plain.scaled(0.5), input_mix=2 * np.eye(WIDTH, dtype="f"))
    old, new = bank_of(plain), bank_of(doubled)
    sound, heard, groups = swapped(monkeypatch, old, new, 0.48)
    assert len(groups) > 1
    assert error_db(heard, rtfield.render(old, sound)[: len(sound)]) < -110
