import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtfield
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.grid import Grid
from tests.support import fields, okamoto


def design(**fir):
    return rtfield.design(okamoto.recipe(fir=fir))


def gains_db(bank, size=16384):
    spectra = np.moveaxis(np.fft.rfft(bank.taps, size), 2, 0)
    squares = np.linalg.eigvalsh(spectra @ spectra.conj().mT)[:, -1]
    return np.fft.rfftfreq(size, 1 / bank.sample_rate), fields.db(squares)


@given(st.integers(1, 60), st.integers(0, 59), st.integers(2, 65), st.sampled_from([3, 200]))
def test_the_fit_is_the_weighted_least_squares_solution(length, delay, bins, count):
    grid, rng = Grid(8000, 128, (300.0, 1500.0)), np.random.default_rng(0)
    targets = rng.standard_normal((bins, count)) + 1j * rng.standard_normal((bins, count))
    turns = np.arange(65)[:, None] / 128
    roots = np.sqrt(grid.weights * np.r_[0.5, np.ones(63), 0.5])[:, None]
    model = roots * np.exp(-2j * np.pi * turns * np.arange(length))
    wanted = roots * np.exp(-2j * np.pi * turns * delay) * np.pad(targets, ((0, 65 - bins), (0, 0)))
    expected = np.linalg.lstsq(np.r_[model.real, model.imag], np.r_[wanted.real, wanted.imag])[0]

    fit = Fit(grid, length)
    np.testing.assert_allclose(fit.taps(targets, delay), expected.T, atol=1e-4)
    at_probes = np.exp(-2j * np.pi * turns[grid.probes] * (np.arange(length) - delay)) @ expected
    np.testing.assert_allclose(fit.at_probes(targets, delay), at_probes, atol=1e-4)


def test_given_settings_are_kept_and_the_rest_are_reported_as_chosen():
    bank = design(taps=1500, delay_ms=7.5)
    assert (bank.taps.shape, bank.delay) == ((21, 83, 1500), 360)
    assert bank.taps.dtype == np.float32
    assert bank.recipe["fir"]["band"] == [100, 1000]


def test_the_chosen_delay_and_length_are_short_and_lose_little():
    chosen, generous = okamoto.shipped_bank(), design(taps=8192, delay_ms=60, above_band="mute")
    assert chosen.delay <= 0.008 * 48000
    assert chosen.taps.shape[2] <= 1024
    for frequency in okamoto.FREQUENCIES:
        errors = [okamoto.error_db(bank, (2, 2, 0), frequency) for bank in (chosen, generous)]
        assert errors[0] < errors[1] + 0.75


@pytest.mark.parametrize("cap", [20, 6, -10])
def test_the_gain_cap_holds_at_every_frequency(cap):
    _, gains = gains_db(design(max_gain_db=cap))
    assert cap - 2.5 < gains.max() <= cap


def test_the_gain_cap_holds_for_filters_that_are_far_too_short():
    with pytest.warns(rtfield.RtfieldWarning, match="Raise fir.delay_ms"):
        bank = design(max_gain_db=10, taps=48, delay_ms=0)
    assert gains_db(bank)[1].max() <= 10


def test_mute_leaves_next_to_nothing_above_the_skirt():
    frequencies, gains = gains_db(design(above_band="mute"))
    in_band = gains[frequencies <= 1000].max()
    assert gains[frequencies >= 2000].max() < in_band - 40
    assert gains[frequencies >= 6000].max() < in_band - 70


def test_the_range_below_the_band_is_still_reproduced():
    assert max(okamoto.error_db(okamoto.shipped_bank(), (2, 2, 0), f) for f in (20, 50)) < -20


def test_a_band_past_the_aliasing_limit_gets_a_warning():
    with pytest.warns(rtfield.RtfieldWarning, match="alias above about 1000 Hz"):
        design(band=[100, 2000], above_band="mute")


def test_gains_and_delays_of_elements_are_applied_to_their_channels():
    rng, fir = np.random.default_rng(1), {"taps": 2048, "delay_ms": 12, "max_gain_db": 60}
    trims = {
        side: {"file": name, "gain_db": rng.uniform(-3, 3, n), "delay_ms": rng.uniform(-1, 1, n)}
        for side, name, n in (("microphones", "rings-83", 83), ("loudspeakers", "circle-21", 21))
    }
    plain, trimmed = design(**fir), rtfield.design(okamoto.recipe(**trims, fir=fir))
    for frequency in (200, 900, 5000):
        inputs, outputs = (
            10 ** (trim["gain_db"] / 20) * np.exp(-2j * np.pi * frequency * trim["delay_ms"] / 1000)
            for trim in trims.values()
        )
        expected = outputs[:, None] * fields.response(plain, frequency) * inputs
        difference = np.linalg.norm(fields.response(trimmed, frequency) - expected)
        assert difference < 0.01 * np.linalg.norm(expected)


def test_disabled_elements_are_silent_and_the_others_make_up_for_them():
    bank = rtfield.design(
        okamoto.recipe(
            microphones={"file": "rings-83", "disabled": [3, 40, 80]},
            loudspeakers={"file": "circle-21", "disabled": [4]},  # the one nearest the source
            fir={"above_band": "mute"},
        )
    )
    assert not bank.taps[3].any()
    assert not bank.taps[:, [2, 39, 79]].any()
    for frequency in (100, 500, 1000):
        whole = okamoto.error_db(okamoto.shipped_bank(), (2, 2, 0), frequency)
        assert okamoto.error_db(bank, (2, 2, 0), frequency) < whole + 1


HALL = {"sample_rate": 4000, "microphones": {"positions": fields.rings((7, 0.2), (3, 0.1))}}
HALL |= {"loudspeakers": {"circle": {"count": 9, "radius": 12}}, "method": "kernel"}


def test_distant_loudspeakers_get_their_head_start_within_the_stated_taps():
    bank = rtfield.design(HALL | {"fir": {"band": [100, 500], "taps": 192, "max_gain_db": 60}})
    arrays = HALL["microphones"]["positions"], fields.circle(9, 12), fields.disc(0.09)
    assert fields.reproduction_error_db(bank, *arrays, [20, 3, 0], 300) < -20


def test_a_default_gain_cap_that_spoils_the_field_is_warned_of():
    with pytest.warns(rtfield.RtfieldWarning, match="Raise fir.max_gain_db"):
        rtfield.design(HALL | {"fir": {"band": [100, 500]}})
