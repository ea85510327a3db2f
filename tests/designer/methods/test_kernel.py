from functools import cache

import numpy as np
import pytest
from scipy.integrate import lebedev_rule
from scipy.special import sph_harm_y

import rtfield
from tests.support import fields, measured, okamoto, ueno
from tests.support.signals import error_db

# A sample of the paper's points; `tools/reproduce.py --full` takes them all.
POINTS = ueno.ball()[::17]


def ueno_error_db(method, field, seeds=(0, 1, 2)):
    errors = []
    for seed in seeds:
        positions = ueno.microphones(seed)
        bank = rtfield.design(ueno.recipe(positions, POINTS, method))
        errors.append(ueno.nmse_db(bank, ueno.cardioids(field, positions), field(POINTS)))
    return np.mean(errors)


# With 64 microphones, a sphere of 1 m aliases at 500 Hz unless a prior helps. That is the
# paper's point.
@pytest.mark.filterwarnings("ignore::rtfield.RtfieldWarning")
class TestUenosExperiments:
    @pytest.mark.parametrize(("beta", "printed"), ueno.PRINTED.items())
    def test_a_plane_wave_is_estimated_as_well_as_printed(self, beta, printed):
        error = ueno_error_db(ueno.off_target(beta), ueno.plane_field())
        assert error == pytest.approx(printed, abs=1.5)

    @pytest.mark.parametrize(("prior", "expected"), ueno.ROOM_REFERENCE.items())
    def test_two_sources_in_a_room_are_estimated_as_the_formulas_do(self, prior, expected):
        errors = np.zeros((len(ROOM_SEEDS), 3))
        for row, seed in enumerate(ROOM_SEEDS):
            recipe = ueno.recipe(ueno.microphones(seed), POINTS, ueno.towards_sources(*prior))
            bank = rtfield.design(recipe)
            for column, reflection in enumerate(ueno.REFLECTIONS):
                errors[row, column] = ueno.nmse_db(
                    bank, heard_in_room(reflection, seed), true_in_room(reflection)
                )
        np.testing.assert_allclose(errors.mean(axis=0), expected, atol=1)

    def test_the_truncated_expansion_does_worse_than_the_diffuse_kernel(self):
        assert -3.5 < ueno_error_db(ueno.TRUNCATED, ueno.plane_field(), [0]) < 0


ROOM_SEEDS = range(4)


@cache
def heard_in_room(reflection, seed):
    return ueno.cardioids(ueno.room_field(reflection), ueno.microphones(seed))


@cache
def true_in_room(reflection):
    return ueno.room_field(reflection)(POINTS)


@pytest.mark.parametrize("source", okamoto.SOURCES)
def test_the_kernel_beats_hoa25d_on_its_own_arrays_within_ten_milliseconds(source):
    bank = okamoto.shipped_bank("rings-kernel")
    assert bank.delay <= 0.01 * bank.sample_rate
    for frequency in (250, 500, 750, 1000):
        theirs = okamoto.error_db(okamoto.shipped_bank(), source, frequency)
        assert okamoto.error_db(bank, source, frequency) < theirs - 1.5


def test_the_pull_towards_panning_costs_rings_under_a_decibel():
    bank = okamoto.shipped_bank("rings-kernel")
    errors = [[okamoto.error_db(bank, s, f) for f in okamoto.FREQUENCIES] for s in okamoto.SOURCES]
    np.testing.assert_array_less(errors, np.add(okamoto.REFERENCE["rings-kernel"], 1))


@pytest.mark.parametrize("name", measured.SPLITS)
def test_measured_microphones_are_predicted_from_the_others(data, name):
    split = measured.SPLITS[name]
    errors = measured.held_out_errors_db(data, split, above_band="mute")
    assert np.all(np.less(errors, np.add(split.reference, 1))), errors


@pytest.mark.parametrize(
    ("measurement", "array", "order", "frequencies", "azimuth"),
    [
        (measured.cardioid_sphere, {"directivity": "cardioid"}, 4, (600, 900, 1200), 180),
        # The loudest of four loudspeakers 30 degrees apart, which takes a high order to single out.
        (measured.rigid_sphere, {"baffle": "rigid"}, 8, (3000, 4000, 5000), 45),
    ],
)
def test_ambisonics_from_a_measured_sphere_points_at_the_source(
    data, measurement, array, order, frequencies, azimuth
):
    positions, responses, rate = measurement(data)
    bank = rtfield.design(
        {
            "sample_rate": rate,
            "microphones": {"positions": positions, **array},
            "ambisonics": {"order": order},
            "method": "kernel",
            "fir": {"band": [frequencies[0], frequencies[-1]], "above_band": "mute"},
        }
    )
    directions = lebedev_rule(89)[0].T
    degrees = 2 * np.sqrt(np.arange((order + 1) ** 2)).astype(int) + 1
    beams = ambix(directions.T, order).T * degrees
    for frequency in frequencies:
        channels = fields.response(bank, frequency) @ measured.spectrum(responses, rate, frequency)
        peak = directions[np.argmax(np.abs(beams @ channels))]
        assert peak @ fields.circle(360, 1)[azimuth] > np.cos(np.radians(8))


def ambix(direction, order):
    x, y, z = direction
    channels = []
    for n in range(order + 1):
        for m in range(-n, n + 1):
            value = (-1) ** m * sph_harm_y(n, abs(m), np.arccos(z), np.arctan2(y, x))
            scale = np.sqrt((2 if m else 1) * 4 * np.pi / (2 * n + 1))
            channels.append(scale * (value.imag if m < 0 else value.real))
    return np.array(channels)


def cloud(count, radius, seed=0):
    return np.random.default_rng(seed).uniform(-radius, radius, (count, 3))


def irregular(**keys):
    return {
        "sample_rate": 8000,
        "microphones": {"positions": cloud(40, 0.15)},
        "method": "kernel",
        "fir": {"band": [300, 700], "above_band": "mute"},
        **keys,
    }


DIRECTION = np.array([0.48, -0.6, 0.64])


def test_ambisonics_about_another_centre_is_ambix_at_absolute_level_and_phase():
    center = np.array([0.03, -0.02, 0.04])
    bank = rtfield.design(irregular(ambisonics={"order": 2, "center": center}))
    actual = fields.response(bank, 600) @ fields.plane_wave(cloud(40, 0.15), DIRECTION, 600)
    assert error_db(actual, ambix(DIRECTION, 2) * fields.plane_wave(center, DIRECTION, 600)) < -22


def test_a_virtual_cardioid_hears_its_front_and_not_its_back():
    points = {
        "positions": [[0, 0, 0]] * 2,
        "directivity": "cardioid",
        "facing": [DIRECTION, -DIRECTION],
    }
    bank = rtfield.design(irregular(points=points))
    actual = fields.response(bank, 500) @ fields.plane_wave(cloud(40, 0.15), DIRECTION, 500)
    np.testing.assert_allclose(actual, [1, 0], atol=0.02)


def test_a_noisy_microphone_is_trusted_less():
    gains = []
    for variance in (1, 1e4):
        microphones = {"positions": cloud(40, 0.15), "noise_variance": [variance] + [1] * 39}
        bank = rtfield.design(
            irregular(
                microphones=microphones,
                points={"positions": cloud(40, 0.15)[:1]},
                fir={"above_band": "mute"},
            )
        )
        gains.append(abs(fields.response(bank, 600)[0, 0]))
    assert gains[1] < 0.01 * gains[0]


@pytest.mark.parametrize(
    "region",
    [None, {"ball": {"radius": 0.1}}, {"box": {"size": [0.2, 0.15, 0]}, "center": [0.02, 0, 0]}],
)
def test_loudspeakers_at_uneven_places_reproduce_a_source_in_the_region(region):
    loudspeakers = cloud(30, 1, seed=1)
    loudspeakers *= (
        np.linspace(1.2, 2.5, 30)[:, None] / np.linalg.norm(loudspeakers, axis=1)[:, None]
    )
    bank = rtfield.design(
        irregular(
            microphones={"positions": cloud(40, 0.15), "disabled": [7]},
            loudspeakers={"positions": loudspeakers, "disabled": [2]},
            method={"name": "kernel", "region": region},
        )
    )
    assert not bank.taps[1].any()
    assert not bank.taps[:, 6].any()
    points = cloud(100, 0.06, seed=2) * [1, 1, 0]
    arrays = cloud(40, 0.15), loudspeakers
    assert fields.reproduction_error_db(bank, *arrays, points, 3 * DIRECTION, 500) < -25


def test_the_truncated_expansion_tends_to_the_kernel_as_its_order_grows():
    keys = {
        "points": {"positions": cloud(5, 0.1, seed=3)},
        "fir": {"band": [300, 700], "taps": 128, "delay_ms": 8, "above_band": "mute"},
    }
    methods = ({"name": "kernel"}, {"name": "truncated", "order": 9})
    kernel, truncated = (
        rtfield.design(irregular(method={**method, "regularization": 1e-3}, **keys))
        for method in methods
    )
    assert error_db(fields.response(truncated, 500), fields.response(kernel, 500)) < -60


def test_the_default_band_ends_where_the_error_reaches_about_ten_decibels():
    bank = rtfield.design(okamoto.recipe("kernel", sample_rate=16000))
    top = bank.recipe["fir"]["band"][1]
    assert bank.recipe["method"]["region"] == {"disc": {"radius": 0.2, "center": [0, 0, 0]}}
    assert -15 < okamoto.error_db(bank, (20, 13, 0), top) < -8


def test_a_line_of_microphones_with_no_prior_is_told_what_suits_it():
    recipe = {
        "sample_rate": 8000,
        "microphones": "line-32",
        "loudspeakers": "line-48",
        "method": "kernel",
    }
    with pytest.warns(rtfield.RtfieldWarning, match="'wfr'"):
        rtfield.design(recipe)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"prior": "lern"}, "Write learn"),
        ({"prior": [{"beta": 3}]}, "needs a direction"),
        ({"prior": [{"direction": [0, 0, 0]}]}, "points nowhere"),
        ({"prior": [{"weight": 0}]}, "no weight"),
        ({"prior": "learn"}, "--recording"),
        ({"region": {"disk": {"radius": 1}}}, "Did you mean 'disc'"),
        ({"region": {"disc": {"radius": 0.1}}}, "is for loudspeakers"),
    ],
)
def test_faulty_options_are_refused_with_a_remedy(method, words):
    with pytest.raises(rtfield.InputError, match=words):
        rtfield.design(irregular(ambisonics={"order": 1}, method={"name": "kernel", **method}))
