import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import detrend, fftconvolve

import rtfield
from rtfield.designer import read_recipe
from rtfield.measurement.calibration.microphones import calibrate_microphones
from tests.support import measured, shoebox
from tests.support.calibration import office_error_db, office_sound, spoiled
from tests.support.commands import succeed
from tests.support.recordings import heard, save
from tests.support.signals import noise, tone

RATE = 16000
LINE, EM32 = {"line": {"count": 16, "spacing": 0.04}}, {"file": "eigenmike-em32"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(keys, *sounds, rate=RATE):
    paths = [Path(save(f"{index}.wav", sound, rate)) for index, sound in enumerate(sounds)]
    recipe = read_recipe({"sample_rate": rate, "microphones": keys}, only_listens=True)
    return calibrate_microphones(recipe, paths, lambda _: None)


def in_a_room(keys, source=(1.2, -1.4, 0.3)):
    positions = rtfield.load_array(keys).positions
    taps = shoebox.responses(positions, np.array([source]), RATE, 800, is_rigid=keys is EM32)
    sound = fftconvolve(taps[:, 0].T, noise(RATE, 1), axes=0)[:RATE]
    return sound + 0.01 * sound.std() * noise(*sound.shape, seed=1)


def listed(which):
    return (np.flatnonzero(which) + 1).tolist()


@pytest.mark.parametrize(("source", "other"), [(1, 9), (9, 1)])
def test_one_source_in_the_office_improves_the_other_by_4_db(data, source, other):
    keys = {"positions": measured.office_line(data)[0]}
    found = calibrate(keys, office_sound(data, source), rate=48000)
    before = office_error_db(data, other, rtfield.load_array(keys))
    assert office_error_db(data, other, found.array) < before - 4
    assert found.findings == []
    assert found.held_out[0].after_db < found.held_out[0].before_db - 3


def test_faults_planted_in_the_office_are_found_and_no_others(data):
    sound = office_sound(data, 9)
    sound[:, [4, 20]] *= -1
    sound[:, 9], sound[:, 26] = 0, sound.std() * noise(len(sound), seed=3)
    sound[:, 14] /= 2
    found = calibrate({"positions": measured.office_line(data)[0]}, sound, rate=48000)
    assert (listed(found.array.inverted), listed(~found.array.enabled)) == ([5, 21], [10, 27])
    assert found.array.gain_db[14] == pytest.approx(6, abs=1)
    assert len(found.findings) == 5


@pytest.mark.parametrize(
    ("keys", "source"),
    [(LINE, None), (EM32, None), (LINE, (0.2, -0.4, 0)), (LINE, (3, 0, 0))],
    ids=["line in a room", "rigid sphere in a room", "near source", "end-fire source"],
)
def test_a_perfect_array_is_left_alone(keys, source):
    array = rtfield.load_array(keys)
    sound = heard(array.positions, [source], snr_db=80)[0] if source else in_a_room(keys)
    found = calibrate(keys, sound)
    assert (found.array, found.findings, found.is_adjusted) == (array, [], False)


def test_faults_on_a_rigid_sphere_are_measured_and_move_no_other_channel():
    gains, delays = np.zeros((2, 32))
    gains[16], delays[24:] = 4, 0.4  # a second converter
    sound = spoiled(in_a_room(EM32), RATE, gains, delays)
    sound[:, 2] *= -1
    array = calibrate(EM32, sound).array
    assert array.gain_db == pytest.approx(gains, abs=0.2)
    assert array.delay_ms == pytest.approx(delays, abs=0.005)
    assert (listed(array.inverted), array.enabled.all()) == ([3], True)


def test_swapped_cables_are_named_and_not_corrected():
    sound = in_a_room(LINE)
    sound[:, [4, 11]] = sound[:, [11, 4]]
    found = calibrate(LINE, sound)
    assert [finding[:26] for finding in found.findings] == [
        "Microphone 5 does not fit ",
        "Microphone 12 does not fit",
    ]
    assert found.array == rtfield.load_array(LINE)


def test_four_cardioids_show_their_polarity_and_admit_the_rest():
    axes = rtfield.load_array("tetrahedral").positions / 0.015
    sound = noise(RATE, 1) * (1 + axes @ [0.6, 0, 0.8]) * [1, 1, -1, 1]
    found = calibrate({"file": "tetrahedral"}, sound)
    assert (listed(found.array.inverted), found.array.gain_db.any()) == ([3], False)
    assert found.undetermined[0].startswith("The gain of microphones 1-4.")


def test_a_standing_tone_raises_no_false_alarm():
    x = rtfield.load_array(LINE).positions[:, 0]
    sound = tone(RATE, 1000, rate=RATE) * np.sin(2 * np.pi * 1000 / 343 * x + 0.1)
    found = calibrate(LINE, sound + 1e-3 * noise(RATE, 16))
    assert (found.array, found.findings) == (rtfield.load_array(LINE), [])
    assert "less than an octave" in found.undetermined[0]


def test_what_cannot_calibrate_is_refused():
    with pytest.raises(rtfield.InputError, match=r"0\.wav: .* hear nothing in common"):
        calibrate(LINE, noise(RATE, 16))
    with pytest.raises(rtfield.InputError, match="no two capsules"):
        calibrate({"ambisonics": {"order": 1}}, noise(RATE, 4))


def test_the_command_adds_to_the_corrections_of_a_patched_array():
    gains, delays = noise(2, 16, seed=4) * [[1], [0.02]]
    columns = np.zeros((2, RATE, 18))  # channels 18 down to 3
    for take, source in zip(columns, [(1.2, -1.4, 0.3), (-2, -1, 0)], strict=True):
        take[:, :1:-1] = spoiled(in_a_room(LINE, source), RATE, gains, delays)
    columns[..., 9] *= -1
    keys = LINE | {"channels": "18-3", "gain_db": (gains / 2).tolist(), "inverted": 5}
    Path("recipe.yaml").write_text(json.dumps({"sample_rate": RATE, "microphones": keys}))
    takes = [save(f"{index}.wav", take) for index, take in enumerate(columns)]
    text = succeed("calibrate", "recipe.yaml", *takes, "-o", "array.yaml")
    array = rtfield.load_array("array.yaml")
    assert np.array_equal(array.positions, rtfield.load_array(keys).positions)
    assert np.compress(array.inverted, array.channels).tolist() == [10]
    assert np.std(array.gain_db[::-1] - gains) < 0.25 * np.std(gains)
    # A tilt of the delays is a turn of the sources, which no recording shows.
    assert np.std(detrend(array.delay_ms[::-1] - delays)) < 0.25 * np.std(delays)
    for words in ("Microphone 10 is inverted", "5 was listed as", "Held-out", "Not determined"):
        assert words in text
