import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import resample_poly

import rtfield
from tests.support import fields, measured, ueno
from tests.support.commands import succeed
from tests.support.signals import error_db, noise
from tests.support.ueno import RATE, record

POINTS = ueno.ball()[::17]


def learning(positions, points=POINTS):
    return ueno.recipe(positions, points, ueno.LEARNED)


@pytest.mark.parametrize(
    "signal", [None, np.sin(2 * np.pi * 500 * np.arange(RATE) / RATE)], ids=["noise", "tone"]
)
def test_a_learned_prior_brings_the_plane_wave_to_27_decibels(tmp_path, signal):
    positions, field = ueno.microphones(0), ueno.plane_field()
    path = record(tmp_path / "in.wav", positions, [(1, 0, 0)], signal=signal)
    bank = rtfield.design(learning(positions), recording=path)
    assert ueno.nmse_db(bank, ueno.cardioids(field, positions), field(POINTS)) < -27


def test_a_recording_at_another_rate_teaches_as_much(tmp_path):
    positions, field = ueno.microphones(0), ueno.plane_field()
    path = record(tmp_path / "in.wav", positions, [(1, 0, 0)])
    soundfile.write(path, resample_poly(soundfile.read(path)[0], 3, 2), RATE * 3 // 2, "FLOAT")
    bank = rtfield.design(learning(positions), recording=path)
    assert bank.sample_rate == RATE
    assert ueno.nmse_db(bank, ueno.cardioids(field, positions), field(POINTS)) < -27


def test_two_sources_are_found_and_the_printed_text_designs_the_same_bank(tmp_path):
    positions, waves = ueno.microphones(1), np.array([[0.6, 0.8, 0], [0, -0.6, 0.8]])
    recipe = yaml.safe_load(yaml.safe_dump(learning(positions.tolist(), [[0, 0, 0], [0.3, 0, 0]])))
    (tmp_path / "r.yaml").write_text(yaml.safe_dump(recipe))
    path = record(tmp_path / "in.wav", positions, waves)
    said = succeed("design", tmp_path / "r.yaml", "-o", tmp_path / "b.npz", "--recording", path)

    del recipe["method"]
    (tmp_path / "again.yaml").write_text(yaml.safe_dump(recipe) + said[said.index("method:") :])
    again = rtfield.design(tmp_path / "again.yaml")
    assert error_db(again.taps, rtfield.FilterBank.load(tmp_path / "b.npz").taps) < -80

    *lobes, diffuse = again.recipe["method"]["prior"]
    assert len(lobes) == 2
    assert np.max(waves @ np.transpose([lobe["direction"] for lobe in lobes]), axis=1).min() > 0.999
    assert diffuse["weight"] < 0.01
    # The noise is a hundredth of a cardioid's power, which is a third of the field's.
    assert 1e-3 < again.recipe["method"]["regularization"] < 1e-2


def test_the_source_of_a_measured_array_is_found(data, tmp_path):
    positions, responses, rate = measured.cardioid_sphere(data)
    soundfile.write(tmp_path / "in.wav", np.pad(responses, ((4000, 4000), (0, 0))), rate, "FLOAT")
    recipe = {
        "sample_rate": rate,
        "microphones": {"positions": positions, "directivity": "cardioid"},
        "ambisonics": {"order": 1},
        "method": {"name": "kernel", "prior": "learn"},
        "fir": {"band": [300, 1200], "above_band": "mute"},
    }
    lobe = rtfield.design(recipe, recording=tmp_path / "in.wav").recipe["method"]["prior"][0]
    assert fields.db(lobe["weight"]) > -3
    assert -lobe["direction"][0] > np.cos(np.radians(10))


@pytest.mark.parametrize(
    ("signal", "rate", "words"),
    [
        (np.zeros((500, 64)), RATE, "silent"),
        (np.zeros((0, 64)), RATE, "silent|no audio|empty"),
        (noise(500, 8), RATE, "has 8 channels"),
    ],
)
def test_a_useless_recording_is_refused_by_name(tmp_path, signal, rate, words):
    soundfile.write(tmp_path / "in.wav", signal, rate, "FLOAT")
    with pytest.raises(rtfield.InputError, match=f"in.wav.*({words})"):
        rtfield.design(learning(ueno.microphones(0)), recording=tmp_path / "in.wav")


def test_a_recording_is_not_silently_ignored(tmp_path):
    with pytest.raises(rtfield.InputError, match="learns nothing"):
        rtfield.design("rings-hoa25d", recording=tmp_path / "in.wav")
