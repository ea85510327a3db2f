"""What the designer does to save work: interpolation over frequency, and bands at low rates."""

import numpy as np
import pytest

import rtfield
from rtfield.bank import Network, contents_of
from rtfield.designer.fir import sampling, splitting
from tests.support import fields, listening
from tests.support.networks import LINES
from tests.support.signals import error_db


@pytest.mark.parametrize(
    ("microphones", "method"),
    [
        ("tetrahedral", "kernel"),
        ({"circle": {"count": 15, "radius": 0.4}}, "hoa25d"),  # whose Bessel zeros are not smooth
    ],
)
def test_interpolating_over_frequency_changes_no_tap(microphones, method, monkeypatch):
    recipe = {
        "sample_rate": 8000,
        "microphones": microphones,
        "loudspeakers": {"circle": {"count": 15, "radius": 1.3}},
        "method": method,
        "fir": {"taps": 1024, "delay_ms": 40, "above_band": "mute", "max_gain_db": 30},
    }
    quick = rtfield.design(recipe)
    monkeypatch.setattr(sampling, "_STEP", 10**6)
    assert -200 < error_db(quick.taps, rtfield.design(recipe).taps) < -70


def test_bands_keep_the_field_and_the_level_through_the_crossover(monkeypatch):
    banded = rtfield.design(LINES)
    monkeypatch.setattr(splitting, "_LIGHT_LOAD", np.inf)
    dense = rtfield.design(LINES)
    assert isinstance(contents_of(banded).stages, Network)
    assert not isinstance(contents_of(dense).stages, Network)

    microphones, loudspeakers = (
        rtfield.load_array(LINES[side]).positions for side in ("microphones", "loudspeakers")
    )
    points, hertz = fields.disc(0.4, 6) + np.array([0, 1, 0]), np.geomspace(100, 16000, 60)
    pairs = zip(*(listening.responses(bank, hertz) for bank in (banded, dense)), strict=True)
    for frequency, matrices in zip(hertz, pairs, strict=True):
        heard = fields.green(microphones, [[0, -1, 0], [0.6, -1.5, 0]], frequency)
        ours, plain = fields.green(points, loudspeakers, frequency) @ np.array(matrices) @ heard
        assert abs(fields.db(np.sum(np.abs(ours) ** 2) / np.sum(np.abs(plain) ** 2))) < 0.5
        if frequency < 2500:
            assert fields.db(np.sum(np.abs(ours - plain) ** 2) / np.sum(np.abs(plain) ** 2)) < -27
