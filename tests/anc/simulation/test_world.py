"""Loudspeakers with a response, changes in mid-run, and the field outside."""

import numpy as np
import pytest
import soundfile

import rtfield
from rtfield import InputError, anc
from tests.support import anc_plants as plants
from tests.support import fields
from tests.support.signals import error_db

RATE, HERTZ, SOURCE = 2000, 200, (-3, 0.5, 0)
MICROPHONES, LOUDSPEAKERS = fields.circle(5, 0.15), fields.circle(4, 1)
KEYS = {
    "sample_rate": RATE,
    "microphones": {"positions": MICROPHONES},
    "loudspeakers": {"positions": LOUDSPEAKERS},
    "noise": [{"position": SOURCE, "tone": HERTZ}],
    "method": "multipoint",
}


def heard(keys, drive=0):
    """At the microphones, relative to the reference, in the last tenth of each of two seconds.

    The first loudspeaker plays the reference times `drive`.
    """
    blocks = []

    class Listener:
        def process(self, references, errors):
            blocks.append(np.hstack([references, errors]))
            return drive * references * [1, 0, 0, 0]

    anc.simulate(keys, 2, controller=lambda _: Listener())
    wave, both = np.exp(-2j * np.pi * HERTZ / RATE * np.arange(200)), np.concatenate(blocks)
    phasors = np.array([wave @ both[end - 200 : end] for end in (RATE, 2 * RATE)])
    return phasors[:, 1:] / phasors[:, :1] * np.exp(2j * np.pi * HERTZ / RATE * len(blocks[0]))


def field(source, warmer_k=0):
    distances = np.linalg.norm(MICROPHONES - source, axis=1)
    speed = 343 * np.sqrt(1 + warmer_k / 293)
    return np.exp(-2j * np.pi * HERTZ * distances / speed) / (4 * np.pi * distances)


def test_a_source_moves_and_the_air_warms_when_they_are_due():
    changes = [{"at_seconds": 1.3, "position": [1, 2.5, 0]}, {"at_seconds": 1, "warmer_k": 20}]
    before, after = heard(KEYS | {"changes": changes}, drive=1)
    assert error_db(before, field(SOURCE) + field(LOUDSPEAKERS[0])) < -40
    assert error_db(after, field((1, 2.5, 0), 20) + field(LOUDSPEAKERS[0], 20)) < -40


@pytest.mark.filterwarnings("ignore:.*no regional figure", "ignore:.*cannot be causal")
def test_measured_paths_warm_only_after_their_latency(tmp_path):
    taps = np.zeros((5, 4, 200))
    taps[..., 140] = 1
    rtfield.FilterBank(taps, RATE, delay=40).save(tmp_path / "paths.npz")
    changes = [{"at_seconds": 1, "warmer_k": 10}]
    keys = KEYS | {"responses": tmp_path / "paths.npz", "changes": changes}
    found = (heard(keys, drive=1) - heard(keys))[:, 0]
    samples = 40 + 100 / np.sqrt([1, 303 / 293])
    assert error_db(found, np.exp(-2j * np.pi * HERTZ / RATE * samples)) < -40


def test_the_loudspeakers_response_is_in_their_paths(tmp_path):
    soundfile.write(tmp_path / "late.wav", [0, 0, -0.5], RATE, "FLOAT")
    response = {"high_pass": HERTZ, "file": tmp_path / "late.wav"}
    found = heard(KEYS | {"loudspeaker_response": response}, drive=1)[1] - field(SOURCE)
    # At its corner, a Butterworth high-pass of second order is 3 dB down and leads by 90°.
    gain = 1j / np.sqrt(2) * -0.5 * np.exp(-2j * np.pi * HERTZ * 2 / RATE)
    assert error_db(found, gain * field(LOUDSPEAKERS[0])) < -40


def test_it_follows_a_source_that_moves():
    noise, changes = (
        [{"position": SOURCE, "band": [80, 300]}],
        [{"at_seconds": 3, "position": [1, 3, 0]}],
    )
    run = anc.simulate(KEYS | {"noise": noise, "changes": changes}, 8)
    assert plants.change_db(run, 3, 3.2) > plants.change_db(run, 2, 3) + 10
    assert plants.change_db(run, 7, 8) < plants.change_db(run, 2, 3) + 3 < -12


def test_a_penalty_on_radiation_makes_it_quieter_outside():
    around = np.random.default_rng(0).standard_normal((4000, 3))
    around *= 1.5 / np.linalg.norm(around, axis=1, keepdims=True)
    noise, played = (fields.green(around, at, HERTZ) for at in (SOURCE, LOUDSPEAKERS))
    radiated = []
    for weight in (0, 0.3):
        keys = KEYS | {"controller": {"radiation": weight}}
        run, best = anc.simulate(keys, 3), anc.design(keys)
        own = played @ fields.response(run.bank, HERTZ)
        true = 20 * np.log10(np.linalg.norm(noise + own) / np.linalg.norm(noise))
        assert run.totals["outside_db"] == pytest.approx(true, abs=0.3)
        assert best.totals["outside_db"] == pytest.approx(true, abs=0.3)
        assert run.totals["region_db"] < -8
        radiated.append(np.linalg.norm(own))
    assert radiated[1] < 0.75 * radiated[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"changes": [{"at_seconds": 1}]}, "warmer_k"),
        ({"changes": [{"at_seconds": 1, "position": [2, 2, 0], "noise": 2}]}, "moves noise 2"),
        ({"changes": [{"at_seconds": 1, "position": [0, 0.05, 0]}]}, "reaches into the region"),
        ({"loudspeaker_response": {"high_pass": 1000}}, "half the sample rate"),
        ({"loudspeaker_response": {"high_pass": 200, "low_pass": 100}}, "not above"),
        ({"loudspeaker_response": {"file": "absent.wav"}}, "no such file"),
        ({"controller": {"name": "fxlms", "radiation": 1}}, "does not apply"),
        ({"microphones": {"channels": "1-4"}}, "no positions"),
        ({"microphones": {"channels": "1-4"}, "method": "kernel"}, "method: multipoint"),
    ],
)
def test_unusable_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        anc.simulate(KEYS | keys, 2)


def test_plain_fxlms_is_kept_from_real_loudspeakers(tmp_path):
    keys = plants.three_arrivals(tmp_path) | {"controller": "fxlms", "noise": []}
    with pytest.raises(InputError, match="only in a simulation"):
        anc.LiveControl(keys, jack="never-opened")
