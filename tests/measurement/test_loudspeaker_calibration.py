import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rtfield
from rtfield.arrays import as_data
from rtfield.bank import Side, assemble, contents_of
from rtfield.cli import calibrate as cli
from rtfield.designer import read_recipe
from rtfield.measurement.calibration.loudspeakers import calibrate_loudspeakers
from rtfield.measurement.calibration.measured import Measured, read_measured
from tests.support.calibration import ROUND_TRIP, dome, misses, room_responses, spoiled
from tests.support.commands import succeed
from tests.support.signals import noise

RATE, (LAYOUT, TRUE) = 16000, dome(seed=1)
EM32 = rtfield.load_array("eigenmike-em32")
BALL = rtfield.load_array({"sphere": {"count": 12, "radius": 0.22}})
FEW = [0, 2, 5, 9]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def on_em32():
    return room_responses(EM32.positions, TRUE, is_rigid=True)


def calibrate(taps, microphones, layout, latency_ms=None, keeps_positions=False, stated=None):
    return calibrate_loudspeakers(
        Measured(taps, RATE, microphones, stated),
        rtfield.load_array({"positions": layout}),
        343,
        latency_ms=latency_ms,
        keeps_positions=keeps_positions,
        progress=lambda _: None,
    )


def test_an_em32_places_a_dome_within_3_cm_and_2_degrees_and_finds_its_faults(on_em32):
    gains = np.zeros(12)
    gains[[1, 6]] = 4, -1.5
    taps = on_em32 / 10 ** (gains[:, None] / 20)
    taps[:, 3] *= -1
    taps[:, 7] = 1e-5 * noise(*taps[:, 7].shape)
    rtfield.FilterBank(taps, RATE).save("room.npz")
    recipe = {"microphones": "eigenmike-em32", "loudspeakers": {"positions": LAYOUT.tolist()}}
    Path("recipe.yaml").write_text(json.dumps(recipe | {"sample_rate": RATE}))
    options = "--responses", "room.npz", "-o", "dome.yaml", "--json"
    said = json.loads(succeed("calibrate", "recipe.yaml", *options))
    array = rtfield.load_array("dome.yaml")
    metres, degrees = misses(array.positions[array.enabled], TRUE[array.enabled])
    assert metres < 0.03
    assert degrees < 2
    assert (np.flatnonzero(array.inverted), np.flatnonzero(~array.enabled)) == ([3], [7])
    assert array.gain_db == pytest.approx(gains, abs=0.25)
    assert array.delay_ms == pytest.approx(0, abs=0.03)
    assert said["latency_ms"] == pytest.approx(1000 * ROUND_TRIP, abs=0.1)
    warned = {int(text.split()[1]) for text in said["findings"] if "the layout" in text}
    moved = np.linalg.norm(TRUE - LAYOUT, axis=1) * array.enabled
    assert set(np.flatnonzero(moved > 0.09) + 1) <= warned <= set(np.flatnonzero(moved > 0.04) + 1)


def test_unmatched_capsules_need_the_round_trip_to_correct_a_layout_of_the_wrong_size(on_em32):
    gains, delays = noise(2, 32, seed=2) * [[0.3], [0.002]]
    taps = np.stack([spoiled(on_em32[:, n].T, RATE, gains, delays).T for n in FEW], axis=1)
    blind = calibrate(taps, EM32, 1.15 * TRUE[FEW])
    assert blind.latency_from == "layout"
    assert "--latency" in blind.undetermined[-1]
    for known in ({"latency_ms": 1000 * ROUND_TRIP}, {"stated": ROUND_TRIP}):
        found = calibrate(taps, EM32, 1.15 * TRUE[FEW], **known)
        assert misses(found.array.positions, TRUE[FEW])[0] < 0.03


def test_faulty_microphones_are_left_out(on_em32):
    taps = on_em32[:, FEW]
    taps[3], taps[7] = -taps[3], 0
    found = calibrate(taps, EM32, LAYOUT[FEW])
    assert misses(found.array.positions, TRUE[FEW])[0] < 0.03
    assert [text[:13] for text in found.findings[:2]] == ["Microphone 4 ", "Microphone 8 "]


def test_a_wide_array_tells_delay_from_distance():
    late = np.array([0, 0.001, 0, 0])
    found = calibrate(room_responses(BALL.positions, TRUE[FEW], late), BALL, 1.3 * LAYOUT[FEW])
    assert misses(found.array.positions, TRUE[FEW])[0] < 0.02
    assert found.array.delay_ms == pytest.approx(-1000 * late, abs=0.04)
    assert (found.latency_from, found.undetermined) == ("wavefronts", [])


def test_a_true_layout_is_left_alone_and_swaps_and_turns_are_named():
    taps = room_responses(BALL.positions, LAYOUT[FEW])
    found = calibrate(taps, BALL, LAYOUT[FEW])
    assert np.array_equal(found.array.positions, LAYOUT[FEW])
    assert found.findings == []
    swapped = calibrate(taps[:, [1, 0, 2, 3]], BALL, LAYOUT[FEW]).findings
    assert swapped[0].startswith("Loudspeaker 1 stands where the layout has 2.")
    turned = Rotation.from_euler("z", 10, degrees=True).apply(LAYOUT[FEW])
    (finding,) = calibrate(taps, BALL, turned).findings
    assert "turned by 10.0°" in finding


@pytest.mark.parametrize("microphones", [rtfield.load_array({"positions": [[0, 0, 0]]}), BALL])
def test_with_the_layout_kept_distance_becomes_delay_and_gain(microphones):
    scales = np.array([1, 1.2, 1, 1])
    taps = room_responses(microphones.positions, LAYOUT[FEW] * scales[:, None])
    array = calibrate(taps, microphones, LAYOUT[FEW], keeps_positions=microphones is BALL).array
    assert np.array_equal(array.positions, LAYOUT[FEW])
    assert array.delay_ms == pytest.approx(1600 * (1 - scales) / 343, abs=0.01)
    assert array.gain_db == pytest.approx(20 * np.log10(scales), abs=0.2)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"line": {"count": 10, "spacing": 0.06}}, "One of the two angles"),
        ({"circle": {"count": 10, "radius": 0.2}}, "which side"),
    ],
)
def test_the_layout_settles_what_a_line_or_a_plane_cannot(shape, words):
    microphones, true = rtfield.load_array(shape), np.array([[0.6, 1, 0.9], [-0.8, -0.9, -0.7]])
    layout = true + np.array([0.1, 0, 0])
    found = calibrate(room_responses(microphones.positions, true), microphones, layout, 5.3)
    assert misses(found.array.positions, true)[0] < 0.03
    assert any(words in text for text in found.undetermined)


def test_the_file_says_which_microphones_measured():
    contents = contents_of(rtfield.FilterBank(noise(32, 2, 8), RATE))
    outputs, summary = Side(EM32.channels, EM32.positions), {"measured_at": as_data(EM32)}
    assemble(replace(contents, outputs=outputs, summary=summary)).save("room.npz")
    keys = {"sample_rate": RATE, "loudspeakers": "0+2+0"}
    for named, expected in (
        ("tetrahedral", EM32),
        ({"file": "eigenmike-em32", "gain_db": 1}, None),
    ):
        recipe = read_recipe(keys | {"microphones": named}, only_listens=True)
        found = read_measured(Path("room.npz"), recipe).microphones
        assert found == (expected or recipe.microphones)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "nothing to calibrate"),
        ({"recordings": [Path("a.wav")], "responses": Path("noise.npz")}, "two things"),
        ({"recordings": [Path("a.wav")], "latency_ms": 3}, "only to loudspeakers"),
        ({"responses": Path("noise.npz"), "latency_ms": np.nan}, "--latency is nan"),
        ({"responses": Path("noise.npz"), "output": Path("a.csv")}, "written as YAML"),
        ({"responses": Path("noise.npz"), "output": Path("recipe.yaml")}, "overwrite the input"),
        ({"responses": Path("noise.npz")}, "noise.npz: no response stands out"),
        ({"responses": Path("three.npz")}, "has 3 inputs, and the recipe has 4 loudspeakers"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(options, words):
    keys = {"microphones": "tetrahedral", "loudspeakers": {"circle": {"count": 4, "radius": 2}}}
    Path("recipe.yaml").write_text(json.dumps(keys | {"sample_rate": RATE}))
    rtfield.FilterBank(noise(4, 4, 800), RATE).save("noise.npz")
    rtfield.FilterBank(noise(4, 3, 800), RATE).save("three.npz")
    with pytest.raises(rtfield.InputError, match=words):
        cli.command("recipe.yaml", **{"output": Path("array.yaml")} | options)
    assert not Path("array.yaml").exists()
