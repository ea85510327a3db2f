"""What the page draws: the layout, and where the sound comes from."""

import numpy as np
import pytest

import rtfield
from rtfield.bank import Contents, Factors, Side, assemble
from rtfield.control.web.directions import DirectionFinder
from rtfield.control.web.picture import picture_of
from rtfield.control.web.state import trouble
from rtfield.live.status import Status
from tests.support import fields
from tests.support.signals import noise

RATE = 16000


def picture(positions):
    count = len(positions)
    outputs = Side(tuple(range(1, count + 1)), np.array(positions, float))
    stages = Factors.dense(np.ones((count, 1, 1), np.float32))
    return picture_of(assemble(Contents(stages, RATE, 0, Side.numbered(1), outputs)))


def test_a_ring_has_its_front_up_and_its_left_on_the_left():
    drawn = picture(np.add(fields.circle(4, 2), [5, 1, 1]))
    np.testing.assert_allclose(drawn.places / 0.78, [[0, -1], [-1, 0], [0, 1], [1, 0]], atol=1e-9)


@pytest.mark.parametrize(
    "positions",
    [
        rtfield.load_array("9+10+3").positions,
        [[x, 0, z] for x in range(8) for z in range(4)],
        [[0, 0, z] for z in range(5)],
        [*np.eye(3), *-np.eye(3)],
    ],
    ids=["dome", "wall", "column", "octahedron"],
)
def test_loudspeakers_above_each_other_are_drawn_apart(positions):
    drawn = picture(positions)
    gaps = np.linalg.norm(drawn.places[:, None] - drawn.places, axis=2) + np.eye(len(positions))
    assert gaps.min() > 1.5 * drawn.radius
    assert np.abs(drawn.places).max() < 0.8


def test_two_sources_are_found_at_once_and_noise_is_not():
    positions, time = 0.05 * noise(20, 3), np.arange(2000)[:, None] / RATE
    finder = DirectionFinder(rtfield.load_array({"positions": positions.tolist()}), RATE, 343)
    finder.hear(noise(2000, 20) / 100)
    assert len(finder.sources()[0]) == 0
    sources = {900: [0.6, 0, 0.8], 1500: [0, -1, 0]}
    waves = (
        np.exp(2j * np.pi * hertz * time) * fields.plane_wave(positions, direction, hertz)
        for hertz, direction in sources.items()
    )
    finder.hear(np.float32(sum(waves).real / 10 + noise(2000, 20) / 100))
    cosines = finder.sources()[0] @ np.transpose(list(sources.values()))
    assert cosines.shape == (2, 2)
    assert cosines.max(axis=0).min() > np.cos(np.radians(6))


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"is_muted": True, "is_feedback": True}, "feedback"),
        ({"is_connected": False, "waiting_for": "It is unplugged."}, "device. It is unplugged."),
    ],
)
def test_a_silence_that_nobody_asked_for_has_its_cause_named(facts, words):
    assert words in trouble(Status(**{"is_connected": True} | facts))
