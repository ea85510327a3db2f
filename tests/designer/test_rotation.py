"""Recipes with `rotation`: a turn at design time, and banks that turn while they play."""

import numpy as np
import pytest

import rtfield
from rtfield.bank import contents_of
from rtfield.designer import read_recipe
from rtfield.designer.learning.adaptation import Adaptation
from rtfield.formats.banks import export_bank, format_named
from rtfield.report.facts import facts, rows
from rtfield.report.verdict import findings
from tests.support import fields, listening
from tests.support.signals import error_db
from tests.support.turning import turn, turned_responses

ANGLES = 70, -25, 40
TURN = dict(zip(("yaw_deg", "pitch_deg", "roll_deg"), ANGLES, strict=True))
FIRST_ORDER = {"ambisonics": {"order": 1}}
BALL = listening.sources(-90, 90, 9) * np.random.default_rng(1).uniform(0.03, 0.07, (9, 1))
DOME = listening.irregular_dome(14, seed=3, radius=1.5)
SOURCES = listening.sources(-90, 90, 30)


def recipe(microphones, rotation, sample_rate=8000, **keys):
    base = {"sample_rate": sample_rate, "microphones": microphones, "method": "kernel"}
    return base | {"rotation": rotation} | keys


@pytest.mark.parametrize(
    ("microphones", "hear"),
    [
        ({"positions": BALL + 5}, listening.open_array(BALL)),
        ({"positions": BALL, "directivity": "cardioid"}, listening.open_array(BALL, 0.5)),
        (
            {"positions": 0.05 * listening.sources(-90, 90, 9), "baffle": "rigid"},
            listening.rigid_sphere(0.05 * listening.sources(-90, 90, 9)),
        ),
        ({"ambisonics": {"order": 2}}, listening.ambix(2)),
    ],
    ids=["far from the origin", "cardioids", "rigid", "ambisonics"],
)
def test_a_stated_rotation_moves_each_source(microphones, hear):
    center = np.mean(microphones.get("positions", [[0, 0, 0]]), axis=0).round(1)
    keys = recipe(microphones, TURN, ambisonics={"order": 1, "center": center})
    played = rtfield.ideal_response(keys, [500])[0] @ hear(SOURCES, 500)
    assert error_db(played, listening.ambix(1)(turn(*ANGLES).apply(SOURCES))) < -18


def test_a_turned_bank_keeps_the_microphones_as_they_were_stated():
    bank = rtfield.design(recipe("tetrahedral", TURN, **FIRST_ORDER))
    assert rtfield.load_array(bank.recipe["microphones"]) == rtfield.load_array("tetrahedral")
    assert np.allclose(rtfield.design(bank.recipe).taps, bank.taps, atol=1e-5)


@pytest.fixture(scope="module")
def to_dome():
    return rtfield.design(recipe({"positions": BALL}, "live", loudspeakers={"positions": DOME}))


def test_scattered_microphones_turn_a_field_of_loudspeakers(to_dome):
    hertz, points = listening.HERTZ[64] / 6, 0.05 * SOURCES
    wanted = listening.sources(20, 80, 12)
    sources = turn(*ANGLES).inv().apply(wanted)
    played = turned_responses(to_dome, ANGLES)[64] @ listening.open_array(BALL)(sources, hertz)
    field = fields.green(points, DOME, hertz) @ played * np.exp(2j * np.pi * to_dome.delay / 16)
    assert error_db(field, fields.plane_wave(points, wanted.T, hertz)) < -17
    gains = np.linalg.norm(turned_responses(to_dome, (10, 130, 0)), 2, axis=(1, 2))
    assert 20 * np.log10(gains.max()) < 30.3


def test_a_cap_that_binds_above_the_band_leaves_the_band_at_its_level():
    keys = recipe({"positions": BALL}, "live", loudspeakers={"positions": fields.circle(8, 1.5)})
    bank = rtfield.design(keys | {"fir": {"max_gain_db": 22}})
    gains = np.linalg.norm(turned_responses(bank, (123, 0, 0)), 2, axis=(1, 2))
    assert 20 * np.log10(gains.max()) < 22.3
    assert min(contents_of(bank).summary["bank_error_db"]) < -18


def test_it_is_reported_exported_and_designed_again(to_dome, tmp_path):
    assert rows(facts(to_dome))["Rotation"].startswith("live, at order 2")
    assert min(findings(to_dome)["curves"]["error"]) < -20
    with pytest.warns(rtfield.RtfieldWarning, match="at rest"):
        export_bank(to_dome, format_named("wav"), tmp_path / "bank.wav")
    again = rtfield.design(to_dome.recipe)
    assert (again.shape, again.delay) == (to_dome.shape, to_dome.delay)


def test_turned_ears_are_as_good_as_ears_designed_for_that_orientation():
    from rtfield.acoustics import head

    ambix, hear = {"ambisonics": {"order": 3}}, listening.ambix(3)
    live, fixed = (
        rtfield.design(recipe(ambix, rotation, 48000, headphones={})) for rotation in ("live", TURN)
    )
    directions, hrirs = head.head_responses()
    sources = turn(*ANGLES).inv().apply(directions[::9])
    ours, theirs = (
        listening.on_headphones(matrices, hear, sources, hrirs[:, ::9])
        for matrices in (
            turned_responses(live, ANGLES),
            listening.responses(fixed, listening.HERTZ),
        )
    )
    for name in ("magnitude", "ild"):
        assert np.all(ours[name] < theirs[name] + 1)
    assert ours["itd"] < 30
    assert (2 * 128 + contents_of(live).stages.decoder_delay) / 48 + 5 < 15


def test_ambisonics_passes_through_with_no_filter_and_with_its_corrections():
    fuma = {"ambisonics": {"order": 1, "format": "fuma"}, "inverted": [2], "gain_db": 20}
    bank = rtfield.design(recipe(fuma, {"live": True, "yaw_deg": 90}, **FIRST_ORDER))
    assert bank.shape[2] == rtfield.design(bank.recipe).shape[2] == 1
    assert bank.taps[..., 0] @ [0.5**0.5, -1, 0, 0] == pytest.approx([10, 10, 0, 0], abs=1e-5)


def test_a_bank_that_adapts_can_turn():
    keys = recipe({"positions": BALL}, "live", **FIRST_ORDER)
    adaptation = Adaptation(read_recipe(keys | {"method": {"name": "kernel", "prior": "learn"}}))
    hertz = np.fft.rfftfreq(adaptation.memory, 1 / 8000)
    spectra = np.hstack([listening.open_array(BALL)(np.eye(3)[:1], each) for each in hertz])
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hertz)))
    phases *= hertz < adaptation.plain.recipe["fir"]["band"][1]
    bank = adaptation.update(sound := np.fft.irfft(spectra * phases).T.astype("f"))
    assert bank is not adaptation.plain
    convolver = rtfield.Convolver(bank, len(sound))
    convolver.rotate(90)
    w, y, z, x = convolver.process(sound).T
    assert error_db(np.array([y, z, x]), np.outer([1, 0, 0], w)) < -12


def test_a_ring_is_warned_to_turn_within_its_plane():
    ring = {"positions": 0.05 * listening.towards(60 * np.arange(6), 0)}
    with pytest.warns(rtfield.RtfieldWarning) as caught:
        rtfield.design(recipe(ring, "live", **FIRST_ORDER))
    assert any("within that plane" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"microphones": {"line": {"count": 8, "spacing": 0.05}}}, "on a line"),
        ({"microphones": {"ambisonics": {"order": 0}}}, "fewer than three"),
        ({"method": "hoa25d"}, "Use method 'kernel'"),
        ({"rotation": "head"}, "Write live"),
        ({"rotation": 30}, "Write live"),
        ({"rotation": {"yaw": 30}}, "yaw_deg"),
        ({"rotation": {"order": 2}}, "live: true"),
        ({"fir": {"delay_ms": 1}}, "the stage after the rotation takes"),
    ],
)
def test_what_cannot_turn_is_refused(keys, words):
    with pytest.raises(rtfield.InputError, match=words):
        rtfield.design(recipe("tetrahedral", "live", headphones={}) | keys)
