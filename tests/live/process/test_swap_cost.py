import itertools

import pytest

import rtfield
from rtfield.live.process import host, swap_cost
from rtfield.live.program import Settings, convolution
from tests.support.callbacks import faded_in, hand_over
from tests.support.signals import convolve, error_db, noise

OLD, NEW = noise(1, 1, 90, seed=1) / 100, noise(1, 1, 700, seed=2) / 150


@pytest.fixture
def swap_at(monkeypatch):
    """Swaps an idle bank for one whose blocks, by a made-up clock, take a given share of theirs."""

    def swap(load, may_dip):
        ticks = itertools.count(0, load * 256 / 48000)
        monkeypatch.setattr(swap_cost, "_clock", lambda: next(ticks))
        monkeypatch.setattr(host, "_wait", play_until)
        return audio.swap(convolution(rtfield.FilterBank(NEW)), may_dip), audio

    def play_until(is_done):
        while not is_done():
            hand_over(audio._state, 0 * noise(256, 1))

    monkeypatch.setattr(host.sound_servers, "tag_streams", lambda: None)
    audio = host.Host()
    audio._state = faded_in(convolution(rtfield.FilterBank(OLD)), (1, 1))
    audio._state.record["recent_load"], audio._settings, audio._gain = 0.1, Settings(), 1.0
    return swap


def test_a_bank_that_fits_beside_the_old_one_is_crossfaded_and_starts_at_rest(swap_at):
    has_swapped, audio = swap_at(0.7, may_dip=False)
    sound = noise(2560, 1) / 4
    assert has_swapped
    assert error_db(hand_over(audio._state, sound), convolve(NEW, sound)[:2560]) < -110


def test_a_heavy_bank_dips_though_the_old_one_is_light(swap_at):
    assert not swap_at(0.8, may_dip=False)[0]
    has_swapped, audio = swap_at(0.8, may_dip=True)
    assert has_swapped
    assert "dips to silence" in audio.notices[0]


def test_a_bank_that_would_overload_alone_is_refused(swap_at):
    with pytest.raises(rtfield.InputError, match="would take 150% of each block"):
        swap_at(1.5, may_dip=True)
