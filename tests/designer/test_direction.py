"""Direction over the whole band, through the real taps. docs/accuracy.md has the measures."""

import numpy as np
import pytest
import soundfile
from scipy.io import loadmat
from scipy.signal import resample_poly
from scipy.special import eval_legendre

import rtfield
from rtfield.simulation.propagation import propagate
from rtfield.simulation.scene import Scene
from tests.support import fields, listening, okamoto
from tests.support.commands import refuse
from tests.support.listening import irregular_dome
from tests.support.sofas import write_sofa

KERNEL = {"sample_rate": 48000, "method": "kernel"}
EM32, TETRAHEDRAL = (
    rtfield.load_array(name).positions for name in ("eigenmike-em32", "tetrahedral")
)


def measured(bank, hear, **options):
    positions = np.array(bank.recipe["loudspeakers"]["positions"])
    found = listening.on_loudspeakers(bank, hear, positions, **options)
    assert np.abs(found["level"]).max() < 1.5
    spectra = np.moveaxis(np.fft.rfft(bank.taps, 4096), 2, 0)[::3]
    assert np.linalg.norm(spectra, 2, axis=(1, 2)).max() <= 10 ** (30 / 20)
    return found


@pytest.mark.parametrize("layout", ["shipped", "irregular"])
def test_an_em32_on_a_dome_keeps_direction(layout):
    bank = okamoto.shipped_bank("em32-dome")
    if layout == "irregular":
        dome = {"positions": irregular_dome(19, seed=11)}
        bank = rtfield.design(KERNEL | {"microphones": "eigenmike-em32", "loudspeakers": dome})
    found = measured(bank, listening.rigid_sphere(EM32))
    assert found["angle"].max() <= 7
    assert np.all(found["length"][3:] >= [0.87, 0.78])
    assert np.all(found["error"][:3] < [-28.4, -23.7, -11.3])  # 1 dB over plain matching's


def test_rings_keep_direction_far_above_their_aliasing_limit():
    bank = rtfield.design(KERNEL | {"microphones": "rings-83", "loudspeakers": "circle-21"})
    found = measured(bank, listening.open_array(okamoto.MICROPHONES))
    assert found["angle"].max() <= 4
    assert np.all(found["length"][2:] >= [0.92, 0.72, 0.42])
    assert np.all(found["error"][:2] < [-26.5, -24.3])


def test_a_method_of_the_papers_gets_the_same_high_band():
    hear = listening.open_array(okamoto.MICROPHONES)
    found = measured(okamoto.shipped_bank("rings-hoa25d"), hear, octaves=(4000, 8000))
    assert found["angle"].max() <= 4
    assert np.all(found["length"] >= [0.72, 0.42])


@pytest.mark.parametrize("azimuths", [(30, -30, 0, 110, -110), (-5, 40, 95, 150, -130, -75)])
def test_a_tetrahedral_microphone_keeps_direction_on_uneven_rings(azimuths):
    ring = {"positions": 2 * listening.towards(azimuths, 0)}
    bank = rtfield.design(KERNEL | {"microphones": "tetrahedral", "loudspeakers": ring})
    found = measured(bank, listening.open_array(TETRAHEDRAL, cardioid=0.5))
    assert found["angle"].max() <= 12
    assert found["length"].min() >= 0.62


def test_a_tetrahedral_microphone_on_a_dome_plays_no_opposed_gains():
    dome = {"positions": irregular_dome(17, seed=3)}
    bank = rtfield.design(KERNEL | {"microphones": "tetrahedral", "loudspeakers": dome})
    found = measured(bank, listening.open_array(TETRAHEDRAL, cardioid=0.5), octaves=(1000, 2000))
    assert found["angle"].max() <= 20
    assert found["error"][0] < -10


@pytest.mark.parametrize("count", [14, 22])
def test_ambix_on_an_irregular_dome_is_as_good_as_allrad(count):
    dome, microphones = irregular_dome(count, seed=count), {"ambisonics": {"order": 3}}
    bank = rtfield.design(
        KERNEL | {"microphones": microphones, "loudspeakers": {"positions": dome}}
    )
    found, (angle, length) = measured(bank, listening.ambix(3)), listening.allrad(dome, 3)
    assert found["angle"].max() <= angle + 2
    assert found["length"].min() >= length - 0.03
    assert found["error"][0] < -25


def test_fuma_and_n3d_play_as_ambix_does():
    def played(signals, **keys):
        microphones = {"ambisonics": {"order": 2}, **keys}
        recipe = {"microphones": microphones, "loudspeakers": "4+5+0", "sample_rate": 16000}
        bank = rtfield.design(KERNEL | recipe | {"fir": {"max_gain_db": 60, "band": [100, 1000]}})
        assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)
        return listening.responses(bank, [300, 5000]) @ signals

    (x, y, z), ambix = (sources := listening.sources(-20, 70, 9)).T, listening.ambix(2)(sources)
    fuma = [
        0.5**0.5 + 0 * x,
        x,
        y,
        z,
        1.5 * z * z - 0.5,
        2 * x * z,
        2 * y * z,
        x * x - y * y,
        2 * x * y,
    ]
    expected = played(ambix)
    for found in (
        played(np.array(fuma), format="FuMa"),
        played(ambix * np.sqrt([1, 3, 3, 3, 5, 5, 5, 5, 5])[:, None], format="n3d"),
        played(ambix[::-1], channels="9-1"),
    ):
        assert np.abs(found - expected).max() < 0.02 * np.abs(expected).max()


@pytest.mark.parametrize(("channels", "words"), [(16, "fits order 3"), (6, "fits no order")])
def test_a_file_of_another_order_is_told_which_it_fits(tmp_path, channels, words):
    recipe = {"sample_rate": 8000, "microphones": {"ambisonics": {"order": 1}}, "headphones": {}}
    rtfield.design(KERNEL | recipe).save(tmp_path / "bank.npz")
    soundfile.write(tmp_path / "in.wav", np.zeros((9, channels)), 8000)
    assert words in refuse("render", "bank.npz", "in.wav", "-o", "out.wav", cwd=tmp_path)


@pytest.mark.parametrize(("centre", "degrees"), [(8000, 4), (12000, 7)])
def test_decoded_ambisonics_keeps_each_source_in_its_direction_and_all_at_one_level(
    centre, degrees
):
    bank, hear = okamoto.shipped_bank("em32-ambisonics"), listening.rigid_sphere(EM32)
    sources, layout = listening.sources(-90, 90, 100), listening.sources(-90, 90, 200)
    n, hertz = np.repeat(np.arange(5), [1, 3, 5, 7, 9]), listening.in_octave(centre, 12)
    max_re = listening.ambix(4)(layout).T * (2 * n + 1) * eval_legendre(n, 0.906)
    played = max_re @ listening.responses(bank, hertz) @ np.array([hear(sources, f) for f in hertz])
    energies = np.sum(np.abs(played) ** 2, axis=0)
    assert listening.energy_vectors(energies, layout, sources, is_level=False)[0] < degrees
    assert np.ptp(fields.db(energies.sum(axis=0))) < 2


def test_the_loudspeakers_of_a_measured_sphere_come_out_in_their_directions(data):
    record = loadmat(data / "sphere-110/SOFiA_A2_struct.mat", simplify_cells=True)[
        "SOFiA_A2_struct"
    ]
    axes = listening.towards(np.degrees(record["azimuth"]), 90 - np.degrees(record["elevation"]))
    arrays = {
        "microphones": {"positions": 0.0875 * axes, "baffle": "rigid"},
        "loudspeakers": {"circle": {"count": 12, "radius": 2, "start_deg": 15}},
    }
    bank = rtfield.design(KERNEL | arrays | {"sample_rate": 24000, "fir": {"band": [300, 3000]}})
    played = rtfield.render(bank, resample_poly(record["irChOne"], 80, 147, axis=0))
    hertz, powers = (
        np.fft.rfftfreq(len(played), 1 / 24000),
        np.abs(np.fft.rfft(played, axis=0)) ** 2,
    )
    for centre in (4000, 8000):
        energies = powers[np.abs(np.log2(np.maximum(hertz, 1) / centre)) < 0.5].sum(axis=0)
        assert set(15 + 30 * np.argsort(energies)[-4:]) == {15, 45, 315, 345}


def test_steering_responses_stand_in_for_the_model_in_design_and_simulation(tmp_path):
    """They are a rigid sphere's, late, loud and at another rate. Its positions alone mislead."""
    positions, sources = 0.06 * listening.sources(-90, 90, 12), listening.sources(-90, 90, 400)
    hear, hertz = listening.rigid_sphere(positions), np.fft.rfftfreq(128, 1 / 22050)
    closing = 3 * np.cos(np.pi / 2 * np.clip((hertz - 8000) / 3025, 0, 1)) ** 2
    spectra = [hear(sources, max(f, 1)).T * np.exp(-2j * np.pi * f * 0.002) for f in hertz]
    taps = np.moveaxis(np.fft.irfft(spectra * closing[:, None, None], axis=0), 0, 2)
    keys = {
        "SourcePosition": sources,
        "SourcePosition_Type": "cartesian",
        "SourcePosition_Units": "metre",
    }
    path = write_sofa(tmp_path / "a.sofa", "GeneralFIR", taps, Data_SamplingRate=22050, **keys)
    microphones = {"positions": positions, "responses": path}
    recipe = KERNEL | {"sample_rate": 16000, "microphones": microphones, "loudspeakers": "4+7+0"}
    found, modelled = (
        measured(
            rtfield.design(recipe | {"microphones": each}),
            hear,
            octaves=(250, 500, 4000),
            directions=listening.sources(0, 30, 60),
        )
        for each in (microphones, {"positions": positions, "baffle": "rigid"})
    )
    assert np.all(found["error"][:2] < [-25, -20])
    assert found["angle"][2] < modelled["angle"][2] + 1

    scene = Scene.model_validate(
        {"seconds": 1, "sources": [{"position": [0, 30, 0], "tone": 1000}]}
    )
    way = propagate(scene, rtfield.load_array(microphones), 16000, 343, lambda _: None)
    lags = np.arange(way.factors.length) + way.delays[0] - way.lead
    heard = way.factors.filters @ np.exp(-2j * np.pi * lags / 16)
    expected = hear(np.eye(3)[1:2], 1000) * fields.green([0, 0, 0], [0, 30, 0], 1000)
    assert np.abs(heard / expected[:, 0] - 1).max() < 0.05
    with pytest.raises(rtfield.InputError, match="12 receivers and 1 emitter, for 3 microphones"):
        rtfield.load_array(microphones | {"positions": positions[:3]})


@pytest.mark.parametrize("fir", [{"taps": 700}, {"delay_ms": 7}, {"taps": 400, "delay_ms": 6.5}])
@pytest.mark.filterwarnings("ignore:With .* taps")
def test_stated_taps_and_delay_are_kept_with_the_high_band_in_them(fir):
    recipe = {
        "microphones": "tetrahedral",
        "loudspeakers": {"positions": irregular_dome(9, 3, 1.6)},
    }
    bank = rtfield.design(KERNEL | recipe | {"fir": fir})
    assert bank.shape[2] == fir.get("taps", bank.shape[2])
    assert bank.delay == 48 * fir.get("delay_ms", bank.delay / 48)
    found = measured(bank, listening.open_array(TETRAHEDRAL, cardioid=0.5), octaves=(4000,))
    assert found["angle"] < 15
    assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)


@pytest.mark.parametrize(
    "loudspeakers",
    [
        [[1.5, 0, 0]],
        [[1, 1, 0], [1, -1, 0]],
        [[1, 0, 0], [-1, 0, 0]],
        [[1, 0, 0], [2, 0, 0], [0, 1, 0]],
        (fields.circle(5, 1) + np.array([0, 0, 1])).tolist(),
        [[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)],
    ],
)
@pytest.mark.filterwarnings("ignore::rtfield.RtfieldWarning")
def test_a_source_at_a_loudspeaker_comes_from_it_in_any_layout(loudspeakers):
    recipe = {"sample_rate": 16000, "microphones": {"ambisonics": {"order": 3}}}
    bank = rtfield.design(KERNEL | recipe | {"loudspeakers": {"positions": loudspeakers}})
    towards = np.array(loudspeakers[-1:]) / np.linalg.norm(loudspeakers[-1])
    played = np.abs(listening.responses(bank, [6000])[0] @ listening.ambix(3)(towards))[:, 0]
    assert played.argmax() == len(loudspeakers) - 1
    assert np.linalg.norm(played / np.linalg.norm(loudspeakers, axis=1)) > 0.4 * 4 * np.pi
