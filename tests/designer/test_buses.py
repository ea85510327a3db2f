"""Large loudspeaker arrays, which play a few buses through a mix and delay lines."""

import numpy as np
import pytest

import rtfield
from rtfield.bank import contents_of
from rtfield.bank.shards import sharded
from rtfield.designer.outputs import buses
from tests.support import fields, listening
from tests.support.signals import convolve, error_db, noise

DOME = listening.irregular_dome(150, seed=3, radius=1.5)
HEAR = listening.open_array(rtfield.load_array("tetrahedral").positions, cardioid=0.5)
RECIPE = {
    "sample_rate": 16000,
    "microphones": "tetrahedral",
    "loudspeakers": {"positions": DOME},
    "method": "kernel",
}


@pytest.fixture(scope="module")
def mixed():
    bank = rtfield.design(RECIPE)
    assert contents_of(bank).stages.output_mix.shape == (150, 64)
    return bank


def at_the_centre(bank, places, frequency, gains=1.0):
    """Of plane waves from three directions, each of which should give 1."""
    drive = fields.response(bank, frequency) @ HEAR(listening.towards([0, 70, 200], 30), frequency)
    return (gains * fields.green([0, 0, 0], places, frequency) @ drive)[0]


def test_buses_keep_the_field_the_direction_and_the_level(mixed, monkeypatch):
    monkeypatch.setattr(buses, "_WORTH_MIXING", np.inf)
    directions, octaves = listening.sources(0, 80, 40), (250, 500, 1000, 2000, 4000)
    ours, whole = (
        listening.on_loudspeakers(bank, HEAR, DOME, directions, octaves)
        for bank in (mixed, rtfield.design(RECIPE))
    )
    assert np.all(ours["error"] < whole["error"] + 0.5)
    above = np.greater(octaves, mixed.recipe["fir"]["band"][1])
    assert np.all(ours["angle"][above] < whole["angle"][above] + 1)
    assert np.all(ours["length"][above] > whole["length"][above] - 0.02)
    assert np.abs(ours["level"]).max() < 1.5


@pytest.mark.parametrize("block", [128, 75])
def test_the_engine_plays_buses_as_their_taps_whole_or_as_a_shard(mixed, block):
    sound = noise(20 * block, 4)
    exact = convolve(mixed.taps, sound)[: len(sound)]
    assert error_db(rtfield.Convolver(mixed, block).process(sound), exact) < -80
    shard = rtfield.Convolver(sharded(mixed, range(101, 151)), block)
    assert error_db(shard.process(sound), exact[:, 100:]) < -80


def test_buses_keep_each_loudspeakers_corrections_and_the_stated_length():
    random = np.random.default_rng(0)
    gain_db, delay_ms = random.uniform(-3, 3, 150), random.uniform(0, 1, 150)
    changes = {"gain_db": gain_db, "delay_ms": delay_ms, "inverted": [7, 90], "disabled": [3]}
    bank = rtfield.design(
        RECIPE | {"loudspeakers": {"positions": DOME, **changes}, "fir": {"taps": 512}}
    )
    assert contents_of(bank).stages.output_mix.shape == (150, 64)
    assert bank.shape[2] == 512
    assert not bank.taps[2].any()
    signs = np.where(np.isin(np.arange(1, 151), [7, 90]), -1, 1)
    for frequency in (300, 800):
        faults = signs * 10 ** (-gain_db / 20) * np.exp(2j * np.pi * frequency * delay_ms / 1000)
        assert np.abs(at_the_centre(bank, DOME, frequency, faults) - 1).max() < 0.1


def test_a_subwoofer_beside_buses_sums_flat():
    subwoofer = [[2, 1, -1]]
    recipe = {"subwoofers": {"positions": subwoofer, "crossover_hz": 100}, "sample_rate": 8000}
    bank = rtfield.design(RECIPE | recipe | {"fir": {"above_band": "mute"}})
    assert contents_of(bank).stages.output_mix.shape == (151, 65)
    for frequency in (40, 70, 100, 140, 400):
        pressures = at_the_centre(bank, np.vstack([DOME, subwoofer]), frequency)
        assert np.abs(fields.db(np.abs(pressures) ** 2)).max() < 1
