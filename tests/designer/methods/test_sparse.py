import numpy as np
import pytest

import rtfield
from rtfield import InputError, RtfieldWarning
from rtfield.designer import read_recipe
from rtfield.simulation import simulate_to_file
from tests.support import fields, koyama, okamoto
from tests.support.recordings import heard, save

THREE = [koyama.SOURCE, (0.27, -1.33, 0), (0.06, -0.95, 0)]
GRID = {"center": [0, -1.2, 0], "size": [1.6, 1.2, 0], "spacing": [0.1, 0.2, 0]}


def recipe(**method):
    return koyama.recipe({"name": "sparse", **method})


@pytest.fixture
def learn(tmp_path):
    def design(keys, sources, microphones=koyama.MICROPHONES, level=1, rate=16000, **options):
        sound = level * heard(microphones, sources, rate=rate, **options)[0]
        return rtfield.design(keys, recording=save(tmp_path / "take.wav", sound, rate))

    return design


@pytest.fixture(scope="module")
def wfr():
    with pytest.warns(RtfieldWarning, match="alias"):
        return koyama.wide_bank()


def sources_of(bank):
    return np.array(sorted(bank.recipe["method"]["sources"]))


def test_a_learned_source_plays_past_the_microphones_aliasing(learn, wfr):
    bank = learn("line-sparse", [koyama.SOURCE])
    assert koyama.sdrr_db(bank, 4000) > 17.5 > 10 > koyama.sdrr_db(wfr, 4000)
    assert koyama.sdrr_db(bank, 4000, np.add(koyama.SOURCE, [0.1, 0, 0])) > 17.5
    assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)


@pytest.mark.parametrize("count", [2, 3])
def test_so_do_several_off_the_grid_and_nothing_else_gets_worse(learn, wfr, count):
    bank = learn("line-sparse", THREE[:count])
    assert all(koyama.sdrr_db(bank, 4000, source) > 15.5 for source in THREE[:count])
    others = np.random.default_rng(0).uniform([-1, -3, 0], [1, -0.6, 0], (12, 3))
    for frequency in (400, 1400, 2800, 4000):
        for source in [*THREE[:count], *others]:
            ours, plain = (koyama.sdrr_db(each, frequency, source) for each in (bank, wfr))
            assert ours > plain - 1


def test_level_and_phase_are_those_that_wfr_gives_a_point_source():
    bank, line = rtfield.design(recipe(sources=[koyama.SOURCE])), koyama.line(21, 0.03, 1)
    arrays = koyama.MICROPHONES, koyama.LOUDSPEAKERS
    original, copy = fields.reproduced(bank, *arrays, line, koyama.SOURCE, 4000)
    assert np.abs(copy / original / np.sqrt(1.84 / 0.84) - 1).max() < 0.1


@pytest.mark.parametrize("solver", ["focuss", "ADMM", "M-IST", "apg", {"name": "omp"}])
def test_every_solver_finds_the_sources_in_a_very_quiet_recording(learn, solver):
    bank = learn(recipe(grid=GRID, solver=solver, poles="monopole"), THREE[:2], level=1e-12)
    assert np.abs(sources_of(bank) - THREE[:2]).max() < 0.01


def test_a_tone_and_a_single_frame_are_enough(learn):
    tone = np.sin(2 * np.pi * 4000 / 16000 * np.arange(4000))[:, None]
    for options in ({"seconds": 0.25, "signals": tone}, {"seconds": 0.064}):
        assert koyama.sdrr_db(learn("line-sparse", [koyama.SOURCE], **options), 4000) > 17.5


def test_reflections_that_the_room_explains_are_not_taken_for_sources(learn):
    room = {"size": [3, 5, 3], "reflection": [0.7, 0.7, 0.7, 0, 0, 0]}
    x, y, _ = koyama.SOURCE
    images = [koyama.SOURCE, (-3 - x, y, 0), (3 - x, y, 0), (x, -5 - y, 0)]
    signals = heard(koyama.MICROPHONES, images[:1])[1] * [1, 0.7, 0.7, 0.7]
    bank = learn(recipe(grid=GRID, room=room), images, signals=signals)
    assert sources_of(bank) == pytest.approx(np.array(images[:1]), abs=0.01)
    assert koyama.sdrr_db(bank, 4000) > 17.5


def test_disabled_elements_are_designed_around(learn):
    keys = recipe(grid=GRID)
    keys["microphones"] = {"line": {"count": 32, "spacing": 0.06}, "disabled": [9, 10]}
    keys["loudspeakers"] = {"line": {"count": 48, "spacing": 0.04}, "disabled": [40]}
    bank = learn(keys, [koyama.SOURCE])
    assert not bank.taps[:, 8:10].any()
    assert not bank.taps[39].any()
    assert koyama.sdrr_db(bank, 4000) > 16


def test_planes_play_a_source_at_its_true_level_past_the_microphones_aliasing(learn):
    sides = {"count": [6, 6], "spacing": 0.16}, {"count": [12, 12], "spacing": 0.08}
    arrays = [rtfield.load_array({"plane": side}).positions for side in sides]
    keys = {"microphones": {"plane": sides[0]}, "loudspeakers": {"plane": sides[1]}}
    source = (0.07, -0.52, -0.05)
    bank = learn({"sample_rate": 8000, "method": "sparse", **keys}, [source], arrays[0], rate=8000)
    assert (
        fields.reproduction_error_db(bank, *arrays, koyama.line(9, 0.02, 0.2), source, 1900) < -14
    )


@pytest.mark.parametrize("kind", ["loudspeakers", "points"])
def test_other_arrays_use_the_kernel_for_the_rest(learn, kind):
    microphones, source, region = fields.circle(12, 0.3), (1.63, 1.21, 0), fields.disc(0.15, 6)
    outputs = {"loudspeakers": fields.circle(21, 1.0), "points": region}[kind]
    keys = {"sample_rate": 8000, "microphones": {"positions": microphones}}
    keys |= {kind: {"positions": outputs}, "fir": {"band": [300, 2000]}}
    with pytest.warns(RtfieldWarning, match="alias"):
        banks = [rtfield.design(keys | {"method": "kernel"})]
    banks.append(learn(keys | {"method": "sparse"}, [source], microphones, rate=8000))
    plant = fields.green(region, outputs, 1800) if kind == "loudspeakers" else np.eye(len(region))
    plain, ours = (
        plant @ fields.response(bank, 1800) @ fields.green(microphones, source, 1800)
        for bank in banks
    )
    true = fields.green(region, source, 1800)
    assert fields.db(np.mean(np.abs(ours / true - 1) ** 2)) < -20
    assert fields.db(np.mean(np.abs(plain / true - 1) ** 2)) > -5


def test_a_known_source_is_encoded_as_ambisonics_with_its_direction():
    source = 3 * np.array([0.6, 0.8, 0])
    keys = {"sample_rate": 8000, "microphones": "rings-83", "ambisonics": {"order": 1}}
    bank = rtfield.design(keys | {"method": {"name": "sparse", "sources": [source]}})
    channels = fields.response(bank, 1500) @ fields.green(okamoto.MICROPHONES, source, 1500)
    expected = fields.green([0, 0, 0], source, 1500) * [[1], [0.8], [0], [0.6]]
    assert np.abs(channels - expected).max() < 0.05 * np.abs(expected).max()


def test_noise_alone_gives_the_plain_bank_and_silence_a_message(learn):
    with pytest.warns(RtfieldWarning, match="no source stands out"):
        bank = learn(recipe(), [koyama.SOURCE], snr_db=-60)
    assert np.array_equal(bank.taps, rtfield.design(koyama.recipe()).taps)
    with pytest.raises(InputError, match="silent"):
        learn(recipe(), [koyama.SOURCE], level=0)


def test_points_of_the_grid_that_touch_an_array_are_left_out(learn):
    touching = {"center": [0.03, -0.6, 0], "size": [1.2, 1.2, 0], "spacing": 0.12}
    with pytest.warns(RtfieldWarning, match="11 of the 121 points"):
        assert koyama.sdrr_db(learn(recipe(grid=touching), [koyama.SOURCE]), 4000) > 17.5


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"grid": {**GRID, "center": [0, 1, 0]}}, "all points of method.grid"),
        ({"grid": {**GRID, "spacing": 1e-5}}, "past the limit"),
        ({"grid": {**GRID, "spacing": 0}}, "spacing is not above 0"),
        ({"poles": "dipol"}, "Did you mean 'dipole'"),
        ({"room": {"size": [4, 7, 3], "order": 3}}, "could then explain anything"),
        ({"solver": {"name": "admm", "p": 1}}, "only to focuss"),
        ({"taper": 0.1, "regularization": 0.1}, "do not apply"),
    ],
)
def test_unusable_options_are_refused(learn, method, words):
    with pytest.raises(InputError, match=words):
        learn(recipe(**method), [koyama.SOURCE])


def test_without_a_recording_the_sources_must_be_given_and_behind_the_arrays():
    with pytest.raises(InputError, match="--recording"):
        rtfield.design("line-sparse")
    with pytest.raises(InputError, match="among the listeners"):
        rtfield.design(recipe(sources=[[0, 1, 0]]))


def test_many_sources_are_told_apart_and_a_diffuse_field_has_none(learn):
    six = np.stack([np.linspace(-1, 1, 6), [-1.1, -1.9, -0.7, -1.4, -2.3, -0.9], np.zeros(6)], 1)
    assert np.abs(sources_of(learn("line-sparse", six)) - six).max() < 0.06
    around = np.random.default_rng(0).standard_normal((150, 3))
    with pytest.warns(RtfieldWarning, match="no source stands out"):
        learn(recipe(), 30 * around / np.linalg.norm(around, axis=1)[:, None], seconds=0.5)


def test_a_dipole_is_one_source(learn):
    pair = np.add(koyama.SOURCE, [[-0.002, 0, 0], [0.002, 0, 0]])
    signals = heard(koyama.MICROPHONES, pair[:1])[1] * [1, -1]
    found = sources_of(learn("line-sparse", pair, signals=signals))
    assert found == pytest.approx(np.array([koyama.SOURCE]), abs=0.03)


def test_a_rigid_sphere_finds_the_directions_of_two_sources(tmp_path):
    keys = {"sample_rate": 16000, "microphones": "eigenmike-em32", "ambisonics": {"order": 1}}
    keys["method"] = "sparse"
    true = np.array([[-0.6, 0.8, 0], [0.8, 0, 0.6]])
    scene = {"seconds": 1, "sources": [{"position": 2 * at, "band": [200, 7000]} for at in true]}
    simulate_to_file(read_recipe(keys), scene, tmp_path / "take.wav")
    found = sources_of(rtfield.design(keys, recording=tmp_path / "take.wav"))
    assert found / np.linalg.norm(found, axis=1)[:, None] == pytest.approx(true, abs=0.02)
