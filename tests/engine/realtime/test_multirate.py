"""Banks that are a sum of branches, each at its own rate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtfield
from rtfield.bank import Network, contents_of
from rtfield.bank.shards import sharded
from tests.support import okamoto
from tests.support.banks import bank_of
from tests.support.networks import LINES, random_network, step_by_step
from tests.support.signals import convolve, error_db, noise


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 7, 16, 48, 100, 128, 441]))
def test_any_network_runs_as_its_steps_say_at_any_block_size(seed, block):
    network = random_network(np.random.default_rng(seed), widest=9)
    sound = noise(-(-1500 // block) * block, network.inputs, seed=seed)
    convolver = rtfield.Convolver(bank_of(network), block)
    assert error_db(convolver.process(sound), step_by_step(network, sound)) < -100
    convolver.reset()
    assert not convolver.process(np.zeros_like(sound)).any()


@given(st.integers(0, 10**6))
def test_a_network_renders_saves_and_shards_as_its_taps(tmp_path_factory, seed):
    network = random_network(np.random.default_rng(seed), widest=5)
    bank, sound = bank_of(network), noise(700, network.inputs, seed=seed)
    assert error_db(rtfield.render(bank, sound), convolve(bank.taps, sound)) < -100
    spectra = np.moveaxis(np.fft.rfft(bank.taps.astype(float), 8192)[..., ::500], 2, 0)
    assert np.allclose(
        network.response(np.arange(9) * 500 / 8192), spectra, atol=1e-4 * abs(spectra).max()
    )
    bank.save(path := tmp_path_factory.getbasetemp() / "network.npz")
    assert np.array_equal(rtfield.FilterBank.load(path).taps, bank.taps)
    assert error_db(sharded(bank, [network.outputs]).taps, bank.taps[-1:]) < -110


@pytest.fixture(scope="module", params=["rings-kernel", "lines"])
def designed(request):
    bank = (
        rtfield.design(LINES) if request.param == "lines" else okamoto.shipped_bank(request.param)
    )
    assert isinstance(contents_of(bank).stages, Network)
    return bank


@pytest.mark.parametrize(("block", "threads"), [(128, 1), (100, 2), (5, 1)])
def test_a_designed_bank_equals_its_taps_on_noise(designed, block, threads):
    sound = noise(6400, designed.shape[1])
    heard = rtfield.Convolver(designed, block, threads=threads).process(sound)
    assert error_db(heard, rtfield.render(rtfield.FilterBank(designed.taps), sound)[:6400]) < -90


def test_a_designed_bank_equals_its_taps_on_tones_at_every_band_edge(designed):
    plain, time = rtfield.FilterBank(designed.taps), np.arange(5120)[:, None]
    for branch in contents_of(designed).stages.branches[1:]:
        for share in (0.3, 0.36, 0.42, 0.46, 0.5, 0.55, 0.7, 1):
            sound = np.cos(2 * np.pi * share / branch.decimation * time + noise(designed.shape[1]))
            heard = rtfield.Convolver(designed, 128).process(sound)
            assert error_db(heard[2560:], rtfield.render(plain, sound)[2560:5120]) < -80
