"""Microphones with wrong gains and delays, which the recipe corrects, teach what true ones do."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtfield
from rtfield.designer import read_recipe
from rtfield.designer.learning.adaptation import Adaptation
from tests.support import koyama, ueno
from tests.support.commands import succeed
from tests.support.recordings import heard, save
from tests.support.signals import error_db

RATE, LINE, SOURCE = 8000, koyama.line(16, 0.08), (-0.3, -0.8, 0)
# Each alone, so that neither can be left out. The delays would pass for a source elsewhere.
FAULTS = {
    "gains": {"gain_db": np.resize([9.0, -9, -9, 9, 0], 16).tolist(), "delay_ms": [0.0] * 16},
    "delays": {"gain_db": [0.0] * 16, "delay_ms": np.linspace(0, 0.9, 16).tolist()},
}

pytestmark = pytest.mark.filterwarnings("ignore::rtfield.RtfieldWarning")  # of aliasing


@pytest.fixture(params=FAULTS)
def calibration(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return FAULTS[request.param]


def uncalibrated(sound, rate, gain_db, delay_ms):
    """A periodic sound, from microphones that are that much too quiet and too early."""
    turns = np.outer(np.fft.rfftfreq(len(sound), 1 / rate), delay_ms) / 1000
    spectra = np.fft.rfft(sound, axis=0) * np.exp(2j * np.pi * turns)
    return np.float32(np.fft.irfft(spectra, axis=0) / 10 ** (np.array(gain_db) / 20))


def lines(calibration):
    """A recipe, what its microphones record, and the source's signal."""
    recipe = {
        "sample_rate": RATE,
        "microphones": {"positions": LINE.tolist(), **calibration},
        "loudspeakers": {"positions": LINE.tolist()},
        "method": "sparse",
        "fir": {"band": [300, 3000]},
    }
    true, signal = heard(LINE, [SOURCE], 0.5, RATE, snr_db=40)
    return recipe, uncalibrated(true, RATE, **calibration), signal


def miss(sources):
    (found,) = sources
    return np.linalg.norm(np.subtract(found, SOURCE))


def test_a_design_finds_the_source(calibration):
    recipe, raw, _ = lines(calibration)
    bank = rtfield.design(recipe, recording=save("raw.wav", raw, RATE))
    assert miss(bank.recipe["method"]["sources"]) < 0.01


def test_a_design_learns_the_prior(calibration):
    positions, wave = ueno.microphones(0)[::4], np.array([0.6, 0.8, 0])
    true = soundfile.read(ueno.record("true.wav", positions, [wave]))[0]
    recipe = ueno.recipe(positions, [[0, 0, 0]], ueno.LEARNED)
    recipe["microphones"] |= calibration
    raw = save("raw.wav", uncalibrated(true, ueno.RATE, **calibration), ueno.RATE)
    lobe = rtfield.design(recipe, recording=raw).recipe["method"]["prior"][0]
    assert lobe["weight"] > 0.95
    assert wave @ lobe["direction"] > np.cos(np.radians(2))


def test_adaptation_learns_the_source(calibration, monkeypatch):
    recipe, raw, _ = lines(calibration)
    adaptation, solutions = Adaptation(read_recipe(recipe)), []
    monkeypatch.setattr(adaptation, "_bank", solutions.append)
    adaptation.update(raw[-adaptation.memory :])
    (solution,) = solutions
    assert miss(solution.method.sources) < 0.02


def test_locate_gives_the_place_the_signal_and_the_rest(calibration):
    recipe, raw, signal = lines(calibration)
    Path("recipe.yaml").write_text(json.dumps(recipe))
    files = "--sources", "source.wav", "--ambience", "rest.wav", "--json"
    found = json.loads(succeed("locate", "recipe.yaml", save("raw.wav", raw, RATE), *files))
    assert miss([source["position"] for source in found["sources"]]) < 0.01
    middle = np.s_[500:-500]
    assert error_db(soundfile.read("source.wav")[0][middle], signal[middle, 0]) < -20
    assert soundfile.read("rest.wav")[0][middle].std() < 0.1 * raw.std()
