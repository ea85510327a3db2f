"""The methods hoa2d and pressure-matching."""

import itertools
import json

import numpy as np
import pytest

import rtfield
from tests.support import fields, okamoto

# Mean error over the disc in dB for each of okamoto.SOURCES, from the formulas at single
# frequencies.
REFERENCE = {
    "rings-hoa2d": ((-33.9, -26.6, -25.3, -21.6, -21.5), (-33.5, -21.6, -9.1, -9.9, -6.8)),
    "rings-pressure-matching": (
        (-24.7, -18.6, -17.4, -20.0, -19.9),
        (-24.4, -14.0, -6.7, -7.1, -4.5),
    ),
}
RATE = 4000
LONG = {"taps": 512, "delay_ms": 50}  # the least taps keep the field, but not every entry
MICROPHONES, LOUDSPEAKERS = fields.rings((7, 0.15), (5, 0.08)), fields.circle(8, 1.0)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_baselines_are_as_accurate_through_taps_as_their_formulas(name):
    bank = okamoto.shipped_bank(name)
    errors = [[okamoto.error_db(bank, s, f) for f in okamoto.FREQUENCIES] for s in okamoto.SOURCES]
    np.testing.assert_allclose(errors, REFERENCE[name], atol=1.5)


@pytest.mark.parametrize("radius", [0, 0.15])
def test_hoa2d_is_exact_for_a_level_plane_wave_at_the_reference_radius(radius):
    method = {"name": "hoa2d", "reference_radius": radius}
    bank = rtfield.design(
        okamoto.recipe(method, sample_rate=RATE, fir={"band": [100, 550], "above_band": "mute"})
    )
    heard = fields.plane_wave(okamoto.MICROPHONES, (0.6, 0.8, 0), 400, okamoto.SPEED)

    def error_db(points):
        plant = fields.green(points, okamoto.LOUDSPEAKERS, 400, okamoto.SPEED)
        wanted = fields.plane_wave(points, (0.6, 0.8, 0), 400, okamoto.SPEED)
        return fields.db(np.mean(np.abs(plant @ fields.response(bank, 400) @ heard - wanted) ** 2))

    assert error_db(fields.circle(24, radius)) < -40
    assert error_db(fields.circle(24, radius + 0.15)) > -30


def matching(microphones=None, loudspeakers=None, fir=None, **options):
    return {
        "sample_rate": RATE,
        "microphones": {"positions": MICROPHONES, **(microphones or {})},
        "loudspeakers": {"positions": LOUDSPEAKERS, **(loudspeakers or {})},
        "method": {"name": "pressure-matching", **options},
        "fir": {"band": [100, 600], **(fir or {})},
    }


def difference_db(actual, expected):
    return fields.db(np.sum(np.abs(actual - expected) ** 2) / np.sum(np.abs(expected) ** 2))


def tikhonov(plant, regularization):
    ridge = regularization * np.linalg.norm(plant, 2) ** 2 * np.eye(plant.shape[1])
    return np.linalg.solve(plant.conj().T @ plant + ridge, plant.conj().T)


def test_regularization_is_relative_to_the_largest_singular_value_squared():
    bank = rtfield.design(matching(regularization=0.05))
    expected = tikhonov(fields.green(MICROPHONES, LOUDSPEAKERS, 300), 0.05)
    assert difference_db(fields.response(bank, 300), expected) < -30


def test_truncation_drops_weak_components_and_inverts_the_others():
    plant = fields.green(MICROPHONES, LOUDSPEAKERS, 150)
    bank = rtfield.design(matching(fir=LONG, truncation_db=25))
    expected = np.linalg.pinv(plant, rcond=10 ** (-25 / 20))
    assert difference_db(fields.response(bank, 150), expected) < -25


def test_disabled_elements_are_left_out_of_the_inverse():
    bank = rtfield.design(matching({"disabled": [1]}, {"disabled": [8]}, regularization=0.01))
    expected = tikhonov(fields.green(MICROPHONES[1:], LOUDSPEAKERS[:-1], 300), 0.01)
    assert difference_db(fields.response(bank, 300)[:-1, 1:], expected) < -30
    assert not bank.taps[-1].any()
    assert not bank.taps[:, 0].any()


def test_cardioids_are_matched_as_they_hear_the_loudspeakers():
    bank = rtfield.design(matching({"directivity": "cardioid", "facing": "outward"}, fir=LONG))
    step = 1e-5 * MICROPHONES / np.linalg.norm(MICROPHONES, axis=1, keepdims=True)
    inner, outer = (fields.green(MICROPHONES + s, LOUDSPEAKERS, 550) for s in (-step, step))
    heard = (inner + outer) / 4 + (outer - inner) / 2e-5 / (2j * 2 * np.pi * 550 / 343)
    assert difference_db(fields.response(bank, 550), tikhonov(heard, 1e-3)) < -30


@pytest.mark.parametrize(
    "microphones",
    [
        {"positions": LOUDSPEAKERS[2:5]},
        {"positions": 1.2 * LOUDSPEAKERS, "baffle": "rigid"},
    ],
)
def test_loudspeakers_that_touch_the_microphones_are_refused(microphones):
    with pytest.raises(rtfield.InputError, match=r"(?s)channel [13] touches.*'wfr'"):
        rtfield.design(matching(microphones))


def test_the_two_kinds_of_regularisation_exclude_each_other():
    with pytest.raises(rtfield.InputError, match=r"truncation_db cannot be given together"):
        rtfield.design(matching(regularization=1e-3, truncation_db=40))


def room(reflection, latency):
    """Responses in a shoebox, by image sources. (microphone, loudspeaker, tap)."""
    size, place = np.array([4.3, 3.7, 2.6]), np.array([0.3, -0.2, -0.1])
    hertz, spectra = np.fft.rfftfreq(1024, 1 / RATE), 0
    for cell in map(np.array, itertools.product(range(-1, 2), repeat=3)):
        if cell.any() and not reflection:
            continue
        images = cell * size + (-1.0) ** cell * (LOUDSPEAKERS + place)
        r = np.linalg.norm(MICROPHONES[:, None] + place - images, axis=2)[..., None]
        gain = reflection ** np.abs(cell).sum() / (4 * np.pi * r)
        spectra = spectra + gain * np.exp(-2j * np.pi * hertz * (r / 343 + latency))
    return np.fft.irfft(spectra)


def saved(folder, taps, rate=RATE, delay=0):
    rtfield.FilterBank(taps, rate, delay=delay).save(folder / "room.npz")
    return str(folder / "room.npz")


def mismatch_db(bank, path):
    """How far the microphones in the room are from what they recorded, at the worst frequency."""
    measured, errors = rtfield.FilterBank.load(path), []
    for frequency in (130, 217, 333, 471, 590):
        heard = fields.green(MICROPHONES, (2, 1, 0), frequency)
        played = fields.response(measured, frequency) @ fields.response(bank, frequency) @ heard
        errors.append(difference_db(played, heard))
    return max(errors)


def test_measured_responses_undo_a_room_and_its_latency(tmp_path):
    path = saved(tmp_path, room(0.4, 0.005))
    assert mismatch_db(rtfield.design(matching(responses=path)), path) < -18
    assert mismatch_db(rtfield.design(matching()), path) > 0


def test_a_livelier_room_and_a_long_latency_are_undone(tmp_path):
    path = saved(tmp_path, room(0.8, 0.08))
    assert mismatch_db(rtfield.design(matching(responses=path)), path) < -18


def test_free_field_responses_less_their_delay_give_the_free_field_bank(tmp_path):
    path = saved(tmp_path, room(0, 0.05), delay=200)
    measured, modelled = (rtfield.design(matching(**keys)) for keys in ({"responses": path}, {}))
    assert difference_db(fields.response(measured, 400), fields.response(modelled, 400)) < -25


def test_a_fault_that_the_responses_hold_is_not_corrected_twice(tmp_path):
    taps = room(0, 0.005)
    taps[:, 0] *= 2
    path = saved(tmp_path, taps)
    recipe = matching(loudspeakers={"gain_db": [-6] + [0] * 7}, responses=path)
    assert mismatch_db(rtfield.design(recipe), path) < -18


def test_responses_are_found_beside_the_recipe_and_stored_by_absolute_path(tmp_path, monkeypatch):
    path = saved(tmp_path, room(0, 0.005))
    text = json.dumps(matching(responses="room.npz"), default=np.ndarray.tolist)
    (tmp_path / "recipe.yaml").write_text(text)
    monkeypatch.chdir(tmp_path.parent)
    assert rtfield.design(f"{tmp_path.name}/recipe.yaml").recipe["method"]["responses"] == path


@pytest.mark.parametrize(
    ("taps", "rate", "message"),
    [
        (np.ones((8, 12, 4)), RATE, "8 outputs and 12 inputs.*12 microphones and 8 loudspeakers"),
        (np.ones((12, 8, 4)), 48000, "48000 Hz, but sample_rate is 4000 Hz"),
        (np.zeros((12, 8, 4)), RATE, "is silent"),
    ],
)
def test_responses_that_do_not_fit_are_refused(tmp_path, taps, rate, message):
    with pytest.raises(rtfield.InputError, match=f"method.responses.*{message}"):
        rtfield.design(matching(responses=saved(tmp_path, taps, rate)))


def test_responses_of_other_channels_are_refused(tmp_path):
    patched = matching(loudspeakers={"channels": list(range(3, 11))})
    rtfield.design(patched).save(tmp_path / "other.npz")  # 12 inputs, and outputs 3 to 10
    recipe = matching(
        {"positions": LOUDSPEAKERS}, {"positions": MICROPHONES}, responses=f"{tmp_path}/other.npz"
    )
    with pytest.raises(rtfield.InputError, match="channel 1 of the microphones is not among"):
        rtfield.design(recipe)


def test_missing_responses_are_refused(tmp_path):
    with pytest.raises(rtfield.InputError, match=r"method.responses.*no such file"):
        rtfield.design(matching(responses=str(tmp_path / "absent.npz")))
