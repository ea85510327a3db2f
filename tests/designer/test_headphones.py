import numpy as np
import pytest
import soundfile

import rtfield
from rtfield import InputError
from tests.support import fields, listening, okamoto
from tests.support.recordings import heard
from tests.support.sofas import write_sofa

RINGS = {"sample_rate": 16000, "microphones": "rings-83", "loudspeakers": "circle-21"}
RINGS |= {"method": "hoa25d", "fir": {"band": [100, 1000]}}
IN_BAND = RINGS | {"fir": {"band": [100, 1000], "above_band": "mute"}}


@pytest.mark.parametrize(("side", "facing"), [(1, None), (-1, None), (-1, [-1, 0, 0])])
def test_a_source_on_one_side_is_earlier_and_louder_in_that_ear(data, side, facing):
    options = {"hrtf": data / "hrtf/MIT_KEMAR_normal_pinna.sofa", "facing": facing}
    bank = rtfield.design((RINGS if facing else IN_BAND) | {"headphones": options})
    assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)
    sound = heard(okamoto.MICROPHONES, [(0, 3 * side, 0)], 0.5, snr_db=80)[0]
    spectra = np.fft.rfft(rtfield.render(bank, sound), 16000, axis=0)[:1000]
    near, far = spectra.T[:: side * (-1 if facing else 1)]
    lead_ms = np.argmax(np.fft.irfft(far * near.conj(), 64000)) / 64
    assert 0.55 < lead_ms < 0.9
    assert 3 < fields.db(np.sum(np.abs(near) ** 2) / np.sum(np.abs(far) ** 2)) < 10


def test_ears_that_change_nothing_hear_the_original_field_after_the_delay(tmp_path):
    responses = np.zeros((72, 2, 32))
    responses[..., 11] = 0.3  # neither this gain nor this delay may show
    around = [[azimuth, 0, 1.5] for azimuth in range(0, 360, 5)]
    path = write_sofa(
        tmp_path / "flat.sofa", "SimpleFreeFieldHRIR", responses, SourcePosition=around
    )
    loudspeakers = {"file": "circle-21", "gain_db": np.linspace(-3, 3, 21), "delay_ms": 1}
    bank = rtfield.design(IN_BAND | {"loudspeakers": loudspeakers, "headphones": {"hrtf": path}})
    for frequency in (200, 800):
        ears = fields.response(bank, frequency) @ fields.green(
            okamoto.MICROPHONES, (2, 2, 0), frequency
        )
        assert np.abs(ears / fields.green([0, 0, 0], (2, 2, 0), frequency) - 1).max() < 0.03


def test_headphones_need_two_ears_and_no_other_output(tmp_path):
    keys = {
        "headphones": {"hrtf": write_sofa(tmp_path / "a.sofa", "GeneralFIR", np.ones((1, 3, 4)))}
    }
    with pytest.raises(InputError, match="3 receivers"):
        rtfield.design(RINGS | keys)
    with pytest.raises(InputError, match="together with ambisonics"):
        rtfield.design(RINGS | keys | {"loudspeakers": None, "ambisonics": {"order": 1}})


DIRECT = {"sample_rate": 48000, "method": "kernel"}


@pytest.mark.parametrize("array", ["em32", 6, 8])
def test_direct_headphones_are_no_worse_than_emagls(data, array):
    em32 = rtfield.load_array("eigenmike-em32").positions
    positions = em32 if array == "em32" else listening.on_a_head(array, seed=20 + array)
    recipe = {"microphones": {"positions": positions, "baffle": "rigid"}}
    recipe["headphones"] = {"hrtf": data / "hrtf/MIT_KEMAR_normal_pinna.sofa"}
    ours = listening.responses(rtfield.design(DIRECT | recipe), listening.HERTZ)
    known = listening.rigid_sphere(positions), *listening.kemar(data)
    ours, peer = (
        listening.on_headphones(each, *known) for each in (ours, listening.emagls(*known))
    )
    for name in ("magnitude", "ild"):
        assert ours[name].mean() < peer[name].mean()
        assert np.all(ours[name] < 1.08 * peer[name])
    assert ours["itd"] < 1.05 * peer["itd"]


@pytest.mark.parametrize(("facing", "nearer"), [(None, 0), ([-1, 0, 0], 1)])
def test_the_model_head_hears_the_left_earlier_and_louder_on_the_left(facing, nearer):
    recipe = {"microphones": {"ambisonics": {"order": 3}}, "headphones": {"facing": facing}}
    bank = rtfield.design(DIRECT | recipe | {"sample_rate": 16000})
    assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)
    ears = (listening.responses(bank, [100, 400, 4000]) @ listening.ambix(3)(np.eye(3)[1:2]))[
        ..., 0
    ]
    ratios = ears[:, nearer] / ears[:, 1 - nearer]
    assert np.abs(ears[0]) == pytest.approx([1, 1], abs=0.05)
    assert np.angle(ratios[1]) / (2 * np.pi * 400) == pytest.approx(3 * 0.0875 / 343, rel=0.08)
    assert fields.db(np.abs(ratios[2]) ** 2) > 5


def test_a_sofa_file_with_a_gap_another_rate_and_delays_gives_those_ears(tmp_path):
    """Its ears are two points in a free field, whose delays are all in Data.Delay."""
    directions, ears = listening.sources(-30, 90, 500), np.array([[0, 0.07, 0], [0, -0.07, 0]])
    responses = np.broadcast_to(0.2 * np.exp(-((np.arange(24) - 12.0) ** 2) / 4), (500, 2, 24))
    keys = {"SourcePosition_Type": "cartesian", "SourcePosition_Units": "metre"}
    keys |= {"Data_SamplingRate": 96000, "Data_Delay": 40 - directions @ ears.T / 343 * 96000}
    path = write_sofa(
        tmp_path / "a.sofa", "SimpleFreeFieldHRIR", responses, SourcePosition=directions, **keys
    )
    soundfile.write(tmp_path / "eq.wav", [[0, 0], [0, 0], [1, 0.5]], 16000, "FLOAT")
    recipe = {"sample_rate": 16000, "microphones": {"ambisonics": {"order": 4}}}
    recipe["headphones"] = {"hrtf": path, "equalization": tmp_path / "eq.wav"}
    bank, some = rtfield.design(DIRECT | recipe), listening.sources(0, 80, 20)
    for frequency in (300, 1000):
        heard = fields.response(bank, frequency) @ listening.ambix(4)(some) / [[1], [0.5]]
        assert (
            fields.db(np.mean(np.abs(heard - fields.plane_wave(ears, some.T, frequency)) ** 2))
            < -22
        )
