import numpy as np
import pytest
from scipy.special import hankel1

import rtfield
from rtfield.acoustics.uniform_arrays import find_wall
from rtfield.acoustics.wfr import wfr_matrices
from tests.support import fields, koyama
from tests.support.koyama import LONG, design, line, long_bank, towards, wave_error_db, wave_ratio


def wall(across, upward, spacing):
    return np.concatenate(
        [line(across, spacing) + np.array([0, 0, z]) for z in line(upward, spacing)[:, 0]]
    )


def test_the_multipole_papers_experiment_gives_its_figures_on_both_sides_of_the_aliasing_limit():
    with pytest.warns(rtfield.RtfieldWarning, match="alias above about 2900 Hz"):
        bank = koyama.wide_bank()
    found = [koyama.sdrr_db(bank, frequency) for frequency in koyama.FREQUENCIES]
    np.testing.assert_allclose(found, koyama.REFERENCE, atol=1)


@pytest.mark.parametrize("frequency", [150, 1000, 4000])
def test_the_integral_is_the_limit_of_the_padded_dft(frequency):
    k, size = 2 * np.pi * frequency / 343, 1 << 14
    kx = 2 * np.pi * np.fft.fftfreq(size, 0.06)
    kx = kx[np.abs(kx) < k]
    ky = np.sqrt(k**2 - kx**2)
    arrays = koyama.MICROPHONES, koyama.LOUDSPEAKERS
    heard, played = (np.exp(1j * np.outer(array[:, 0], kx)) for array in arrays)
    papers = 0.04 / size * (played * -4j * np.exp(1j * ky) / hankel1(0, ky)) @ heard.conj().T
    actual = wfr_matrices(*map(find_wall, arrays), np.array([k]), 1)[0]
    assert np.linalg.norm(actual - papers.conj()) < 0.01 * np.linalg.norm(papers)


@pytest.mark.parametrize("degrees", [0, 15, -25])
def test_long_lines_reproduce_plane_waves_on_the_reference_line_with_no_fitted_gain(degrees):
    for frequency in (500, 1000, 1500, 2000):
        error = wave_error_db(long_bank(), LONG, line(41, 0.025, 1), towards(degrees), frequency)
        assert error < -18


@pytest.mark.parametrize("degrees", [0, 10])
def test_the_papers_short_lines_do_so_from_1600_hz_up(degrees):
    bank, arrays = koyama.shipped_bank(), (koyama.MICROPHONES, koyama.LOUDSPEAKERS)
    for frequency in (1600, 2000, 2400, 2800):
        assert wave_error_db(bank, arrays, line(41, 0.015, 1), towards(degrees), frequency) < -18


def test_the_level_is_right_at_the_reference_distance_and_not_elsewhere():
    bank = design(*LONG, {"name": "wfr", "reference_distance": 0.5})
    ratios = wave_ratio(bank, LONG, [[0, 0.5, 0], [0, 2, 0]], towards(0), 1500)
    np.testing.assert_allclose(np.abs(ratios), [1, 0.5], rtol=0.05)


@pytest.mark.parametrize("behind", [0.5, 1, 2])
def test_a_point_source_is_too_loud_by_the_documented_factor(behind):
    original, copy = fields.reproduced(long_bank(), *LONG, [0, 1, 0], (0, -behind, 0), 1200)
    assert copy / original == pytest.approx(np.sqrt((behind + 1) / behind), rel=0.05)


@pytest.mark.parametrize("degrees", [0, 12, -25])
def test_octaves_above_the_band_keep_their_level(degrees):
    bank, arrays = koyama.shipped_bank(), (koyama.MICROPHONES, koyama.LOUDSPEAKERS)
    for low in (2800, 5600, 8000):
        ratios = [
            wave_ratio(bank, arrays, line(21, 0.025, 1), towards(degrees), frequency)
            for frequency in np.geomspace(low, 2 * low, 12)
        ]
        assert abs(fields.db(np.mean(np.abs(ratios) ** 2))) < 3


def test_the_shipped_line_needs_less_than_five_milliseconds():
    assert koyama.shipped_bank().delay < 0.005 * 48000


def test_a_click_from_the_left_leaves_the_left_loudspeakers_first():
    early = LONG[0] @ towards(-30) / 343
    seconds = np.arange(400)[:, None] / 8000 - 0.025 + early
    played = rtfield.render(long_bank(), np.exp(-((seconds / 4e-4) ** 2)))
    slope = np.polyfit(LONG[1][10:-10, 0], played[:, 10:-10].argmax(axis=0) / 8000, 1)[0]
    assert slope == pytest.approx(0.5 / 343, rel=0.03)


@pytest.mark.parametrize("gap", [-0.3, 0.4])
def test_shuffled_lines_anywhere_and_at_different_depths_reproduce_the_same_wave(gap):
    random, center = np.random.default_rng(0), np.array([3, -2, 1.5])
    microphones = random.permutation(LONG[0]) + center
    loudspeakers = random.permutation(LONG[1]) + center + [0.13, gap, 0]
    arrays = microphones, loudspeakers
    listeners = line(21, 0.05, 1 + gap) + center
    assert wave_error_db(design(*arrays), arrays, listeners, towards(15), 1200) < -25


def test_sparse_loudspeakers_set_the_band():
    recipe = koyama.recipe(sample_rate=8000, loudspeakers={"line": {"count": 12, "spacing": 0.17}})
    assert rtfield.design(recipe).recipe["fir"]["band"][1] == 1000


def test_disabled_elements_are_silent_and_their_neighbours_stand_in():
    bank = design(
        {"positions": LONG[0], "disabled": [32]}, {"positions": LONG[1], "disabled": [40]}
    )
    assert not bank.taps[:, 31].any()
    assert not bank.taps[39].any()
    assert wave_error_db(bank, LONG, line(21, 0.025, 1), towards(0), 1000) < -25


def test_planes_reproduce_a_raised_point_source_at_its_own_level_at_any_distance():
    arrays = wall(16, 14, 0.1), wall(13, 12, 0.12)
    bank = design(*arrays, top=1400)
    for distance in (0.2, 0.4):
        points = wall(4, 4, 0.08) + np.array([0, distance, 0])
        for frequency in (700, 1000):
            error = fields.reproduction_error_db(
                bank, *arrays, points, (0.05, -0.3, 0.1), frequency
            )
            assert error < -18


def test_the_shipped_plane_passes_a_near_source_at_its_own_level():
    bank = koyama.shipped_bank("plane-wfr")
    arrays = [rtfield.load_array(bank.recipe[k]).positions for k in ("microphones", "loudspeakers")]
    points = wall(3, 3, 0.08) + np.array([0, 0.3, 0])
    for frequency in (800, 1200, 1600):
        original, copy = fields.reproduced(bank, *arrays, points, (0, -0.3, 0), frequency)
        assert abs(fields.db(np.mean(np.abs(copy / original) ** 2))) < 2


def test_positions_rounded_to_the_millimetre_are_still_a_wall():
    found = find_wall(wall(9, 5, 0.04237).round(3))
    assert (found.x.count, found.z.count) == (9, 5)
    assert found.x.spacing == pytest.approx(0.04237, rel=2e-3)


@pytest.mark.parametrize(
    ("side", "array"),
    [
        ("microphones", {"circle": {"count": 8, "radius": 0.1}}),
        ("microphones", {"positions": np.delete(line(9, 0.1), 3, axis=0)}),
        ("microphones", {"positions": line(9, 0.1)[:, [1, 0, 2]]}),
        ("microphones", {"positions": wall(4, 4, 0.1)[1:]}),
        (
            "microphones",
            {"positions": line(9, 0.1), "directivity": "cardioid", "facing": [0, -1, 0]},
        ),
        ("loudspeakers", {"positions": [[0, 0, 0]]}),
        ("loudspeakers", {"positions": wall(4, 4, 0.1)}),
        ("loudspeakers", {"positions": line(9, 0.1), "center": [0, 0, 0.5]}),
        ("loudspeakers", {"positions": line(9, 0.1), "center": [5, 0, 0]}),
    ],
)
def test_other_arrays_are_refused_with_a_method_that_suits_them(side, array):
    with pytest.raises(rtfield.InputError, match=rf"(?s){side}.*'kernel'"):
        rtfield.design(koyama.recipe(**{side: array}))
