"""Output mixes of every shape, and the delay lines after them."""

from dataclasses import replace

import numpy as np
import pytest

import rtfield
from rtfield.bank import Branch, Factors, Network
from tests.support.banks import bank_of
from tests.support.signals import error_db, noise


def pattern(kind, outputs, buses, random):
    rows, columns = np.indices((outputs, buses))
    return {
        "dense": rows >= 0,
        "sparse": random.random(rows.shape) < 0.1,
        "blocks": rows % 3 == columns % 3,
        "some of each": (rows % 2 == 0) | (rows == columns),
    }[kind]


@pytest.mark.parametrize("kind", ["dense", "sparse", "blocks", "some of each"])
@pytest.mark.parametrize(("outputs", "block"), [(5, 128), (49, 7), (61, 17), (64, 128), (70, 100)])
def test_a_mix_and_its_delays_equal_the_matrix_product(kind, outputs, block):
    random, buses = np.random.default_rng(outputs), 37
    mix = noise(outputs, buses) * pattern(kind, outputs, buses, random)
    through = Factors.dense(np.eye(buses, dtype="f")[..., None])
    delays, sound = random.integers(0, 300, outputs), noise(block * (1000 // block), buses)
    mixed = sound.astype(float) @ mix.T
    late = [
        np.pad(each, (delay, 0))[: len(sound)] for each, delay in zip(mixed.T, delays, strict=True)
    ]
    for stages, expected in (
        (replace(through, outputs=outputs, output_mix=mix), mixed),
        (Network((Branch(through),), 301, mix, delays), np.transpose(late)),
    ):
        assert error_db(rtfield.Convolver(bank_of(stages), block).process(sound), expected) < -120
