import numpy as np
import pytest

import rtfield
from tests.support import fields, listening

MICROPHONES = np.vstack([fields.circle(9, 0.2), [[0, 0, 0]]])
RECIPE = {
    "sample_rate": 8000,
    "microphones": {"positions": MICROPHONES},
    "loudspeakers": {"circle": {"count": 9, "radius": 1.6}},
    "method": "kernel",
}
CORNERS = [[2, 2.2, -1], [-2, 2.2, -1], [-2, -1.8, -1], [2, -1.8, -1]]
SOURCES = listening.towards([0, 70, 200], 0)


def places(bank):
    arrays = [rtfield.load_array(bank.recipe["loudspeakers"])]
    arrays.append(
        rtfield.load_array({k: v for k, v in bank.recipe["subwoofers"].items() if "cross" not in k})
    )
    order = np.argsort(arrays[0].channels + arrays[1].channels)
    return np.vstack([each.positions for each in arrays])[order]


def pressures(bank, hear, points, frequency):
    drive = fields.response(bank, frequency) @ hear(SOURCES, frequency)
    return fields.green(points, places(bank), frequency) @ drive


TETRAHEDRAL = listening.open_array(rtfield.load_array("tetrahedral").positions, cardioid=0.5)
RINGS = {"rings": [{"count": 9, "radius": 0.2}, {"count": 5, "radius": 0.1}]}


@pytest.mark.parametrize(
    ("changes", "hear", "subwoofers"),
    [
        ({}, listening.open_array(MICROPHONES), {"positions": CORNERS, "crossover_hz": 100}),
        (
            {"microphones": "tetrahedral", "loudspeakers": "0+5+0", "sample_rate": 48000},
            TETRAHEDRAL,
            {"positions": [[3, 2.5, -1]], "channels": [4]},
        ),
        (
            {"microphones": RINGS, "method": "hoa25d"},
            listening.open_array(fields.rings((9, 0.2), (5, 0.1))),
            {"positions": CORNERS[:2], "crossover_hz": 120},
        ),
    ],
)
def test_the_crossover_sums_flat_and_each_side_keeps_to_its_band(changes, hear, subwoofers):
    bank = rtfield.design(RECIPE | changes | {"subwoofers": subwoofers})
    centre = np.array([pressures(bank, hear, [0, 0, 0], f) for f in np.geomspace(40, 400, 30)])
    assert np.abs(fields.db(np.abs(centre) ** 2)).max() < 1
    assert np.abs(np.angle(centre)).max() < 0.1
    keys = bank.recipe["subwoofers"]
    is_subwoofer = np.isin(bank.output_channels, keys["channels"])
    for octaves, wrong in ((-1, ~is_subwoofer), (1, is_subwoofer), (4, is_subwoofer)):
        frequency = keys["crossover_hz"] * 2.0**octaves
        powers = np.abs(fields.response(bank, frequency) @ hear(SOURCES, frequency)) ** 2
        assert fields.db(powers[wrong].sum(axis=0) / powers.sum(axis=0)).max() < -15
    assert np.array_equal(rtfield.design(bank.recipe).taps, bank.taps)


def test_several_subwoofers_match_the_field_where_one_cannot():
    def error_db(positions):
        bank = rtfield.design(
            RECIPE | {"subwoofers": {"positions": positions, "crossover_hz": 150}}
        )
        points = fields.disc(0.3, 9)
        wrong = pressures(bank, listening.open_array(MICROPHONES), points, 70)
        return fields.db(np.mean(np.abs(wrong - fields.plane_wave(points, SOURCES.T, 70)) ** 2))

    assert error_db(CORNERS) < error_db(CORNERS[:1]) - 6


ASD = """<asdf><reproduction_setup>
<loudspeaker model="subwoofer" weight="0.5"><position x="1" y="2"/></loudspeaker>
<circular_array number="6"><first><position x="1.5" y="0"/></first></circular_array>
</reproduction_setup></asdf>"""


def test_a_layouts_subwoofer_plays_only_with_a_crossover(tmp_path):
    (tmp_path / "a.asd").write_text(ASD)
    recipe = RECIPE | {"loudspeakers": tmp_path / "a.asd"}
    with pytest.warns(rtfield.RtfieldWarning, match="channel 1 is left out.*\n.*crossover_hz"):
        assert rtfield.design(recipe).output_channels == (2, 3, 4, 5, 6, 7)
    bank = rtfield.design(recipe | {"subwoofers": {"crossover_hz": 90}})
    assert bank.output_channels == (1, 2, 3, 4, 5, 6, 7)
    assert bank.recipe["subwoofers"]["positions"] == [[1, 2, 0]]
    centre = pressures(bank, listening.open_array(MICROPHONES), [0, 0, 0], 40)
    assert np.allclose(centre, 0.5, atol=0.05)  # the weight corrects a fault that is absent here


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"subwoofers": {"crossover_hz": 80}}, "holds no subwoofer"),
        ({"subwoofers": {}, "loudspeakers": "0+5+0"}, "holds no subwoofer"),
        ({"subwoofers": {}, "loudspeakers": "circle-21"}, "holds no subwoofer"),
        ({"subwoofers": {"positions": CORNERS[:1], "channels": [2]}}, "channel 2 is given to"),
        ({"subwoofers": {"positions": CORNERS, "crossover_hz": 5000}}, "subwoofers.crossover_hz"),
        ({"subwoofers": {"positions": [[0, 0, 0]]}}, "within 0.3 m"),
        ({"subwoofers": {}, "loudspeakers": None, "ambisonics": {"order": 1}}, "need loudspeakers"),
    ],
)
def test_subwoofers_that_cannot_be_placed_are_refused(changes, message):
    with pytest.raises(rtfield.InputError, match=message):
        rtfield.design(RECIPE | changes)
