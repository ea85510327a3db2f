import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtfield
from rtfield.bank import Factors, contents_of
from rtfield.bank.sums import joined
from rtfield.designer.fir import structure
from rtfield.designer.high_band.nearest import NearestMicrophones
from tests.support.banks import full_matrix
from tests.support.signals import error_db, noise

FIR = {"taps": 256, "delay_ms": 10}
RINGS = {
    "microphones": {"rings": [{"count": 11, "radius": 0.3}, {"count": 9, "radius": 0.2}]},
    "loudspeakers": {"circle": {"count": 32, "radius": 1.5}, "gain_db": [-3, 0] * 16},
    "method": "hoa25d",
}
LINES = {
    "microphones": {"line": {"count": 17, "spacing": 0.1}, "gain_db": [2] + [0] * 16},
    "loudspeakers": {"line": {"count": 24, "spacing": 0.07}},
    "method": "wfr",
}


@pytest.mark.parametrize(
    ("arrays", "above_band", "share"),
    [(RINGS, "mute", 0.07), (RINGS, "keep", 0.55), (LINES, "keep", 0.55)],
)
def test_symmetry_saves_filters_and_changes_no_tap(arrays, above_band, share, monkeypatch):
    recipe = {"sample_rate": 8000, "fir": FIR | {"above_band": above_band}, **arrays}
    bank = rtfield.design(recipe)
    monkeypatch.setattr(structure, "bases", lambda _: [None])
    monkeypatch.setattr(NearestMicrophones, "_share_filters", lambda _: None)
    plain = rtfield.design(recipe)
    assert contents_of(plain).stages.is_dense
    assert len(contents_of(bank).stages.routes) < share * bank.shape[0] * bank.shape[1]
    assert error_db(bank.taps, plain.taps) < -90


@given(st.lists(st.booleans(), min_size=4, max_size=4), st.integers(0, 12), st.integers(0, 12))
def test_two_banks_join_to_their_sum(mixed, first_count, second_count):
    def some(seed, count, input_mix, output_mix):
        routes = np.random.default_rng(seed).permutation(np.argwhere(np.ones((3, 4))))[:count]
        before = np.eye(4, dtype=np.float32) + 0.2 * noise(4, 4, seed=seed) if input_mix else None
        after = np.eye(3, dtype=np.float32) + 0.2 * noise(3, 3, seed=seed) if output_mix else None
        return Factors(noise(count, 5, seed=seed), routes, 4, 3, before, after)

    first, second = some(1, first_count, *mixed[:2]), some(2, second_count, *mixed[2:])
    total = full_matrix(joined(first, second))
    assert np.allclose(total, full_matrix(first) + full_matrix(second), atol=1e-5)
