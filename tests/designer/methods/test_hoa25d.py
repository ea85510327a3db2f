import numpy as np
import pytest
import sfs

import rtfield
from tests.support import fields, okamoto

REFERENCE = dict(zip(okamoto.SOURCES, okamoto.REFERENCE["rings-hoa25d"], strict=True))
MUTE = {"above_band": "mute"}  # where only the band is judged: the rest takes longest to design


@pytest.mark.parametrize("source", okamoto.SOURCES)
def test_the_papers_system_is_as_accurate_through_taps_as_the_papers_formulas(source):
    errors = [okamoto.error_db(okamoto.shipped_bank(), source, f) for f in okamoto.FREQUENCIES]
    np.testing.assert_allclose(errors, REFERENCE[source], atol=1.5)


def ideal_drive(loudspeakers, radius, source, frequency, order):
    """sfs-python's 2.5D NFC-HOA driving function, as source strengths."""
    array = sfs.array.circular(loudspeakers, radius)
    drive, _, _ = sfs.fd.nfchoa.point_25d(
        2 * np.pi * frequency, array.x, radius, np.array(source, float), max_order=order, c=343
    )
    return drive * array.a


SYSTEMS = [
    ([(21, 0.4), (19, 0.35), (17, 0.3), (15, 0.25), (11, 0.2)], 21, 0.75, 10),
    ([(13, 0.2), (9, 0.12)], 16, 1.5, 6),
    ([(32, 0.9), (28, 0.7), (20, 0.5), (12, 0.25)], 31, 2.0, 15),
    ([(9, 0.1), (9, 0.07), (5, 0.04)], 12, 1.0, 4),
    ([(8, 0.08)], 8, 1.2, 3),
]


def system(microphones, count, radius, **keys):
    return rtfield.design(
        {
            "sample_rate": 16000,
            "microphones": {"rings": [{"count": n, "radius": r} for n, r in microphones]},
            "loudspeakers": {"circle": {"count": count, "radius": radius}},
            "method": "hoa25d",
            **keys,
        }
    )


@pytest.mark.parametrize(("microphones", "count", "radius", "order"), SYSTEMS)
def test_other_rings_are_as_accurate_through_taps_as_the_papers_formulas(
    microphones, count, radius, order
):
    bank = system(microphones, count, radius, fir=MUTE | {"max_gain_db": 80})  # as the formulas
    assert bank.recipe["method"]["order"] == order
    source, points = (3, 2, 0), fields.disc(microphones[0][1] / 2)
    loudspeakers = fields.circle(count, radius)
    top = bank.recipe["fir"]["band"][1]
    for frequency in (top / 8, top / 4, top / 2, 0.75 * top, top):
        original, actual = fields.reproduced(
            bank, fields.rings(*microphones), loudspeakers, points, source, frequency
        )
        ideal = fields.green(points, loudspeakers, frequency) @ okamoto.formulas(
            microphones, count, radius, order, source, frequency
        )
        error, limit = (fields.db(np.mean(np.abs(p / original - 1) ** 2)) for p in (actual, ideal))
        assert error < limit + 1.5


def test_the_loudspeaker_signals_are_those_of_sfs_pythons_driving_function():
    # Order 3 for the loudspeakers alone: the rings still resolve all that the field holds.
    recipe = okamoto.recipe(
        {"name": "hoa25d", "order": 10},
        speed_of_sound=343,
        loudspeakers={"circle": {"count": 7, "radius": 0.75}},
        fir=MUTE | {"band": [200, 700], "taps": 2048, "delay_ms": 15},
    )
    with pytest.warns(rtfield.RtfieldWarning):
        bank = rtfield.design(recipe)
    for frequency in (300, 500, 700):
        heard = fields.green(okamoto.MICROPHONES, (2, 2, 0), frequency)[:, 0]
        expected = ideal_drive(7, 0.75, (2, 2, 0), frequency, 3)
        error = np.abs(fields.response(bank, frequency) @ heard - expected) ** 2
        assert fields.db(error.sum() / np.sum(np.abs(expected) ** 2)) < -30


def test_the_papers_bank_gives_sfs_pythons_driving_function_at_the_top_of_its_band():
    heard = fields.green(okamoto.MICROPHONES, (2, 2, 0), 900)[:, 0]
    bank = rtfield.design(okamoto.recipe(speed_of_sound=343, fir=MUTE))
    expected = ideal_drive(21, 0.75, (2, 2, 0), 900, 10)
    error = np.abs(fields.response(bank, 900) @ heard - expected) ** 2
    assert fields.db(error.sum() / np.sum(np.abs(expected) ** 2)) < -15


@pytest.mark.parametrize("radius", [0, 0.1, 0.2])
def test_the_field_is_exact_at_the_reference_radius(radius):
    method = {"name": "hoa25d", "reference_radius": radius, "regularization": 1e-9}
    fir = MUTE | {"band": [100, 550], "taps": 1024, "delay_ms": 30, "max_gain_db": 80}
    bank = rtfield.design(okamoto.recipe(method, sample_rate=12000, fir=fir))
    arrays = okamoto.MICROPHONES, okamoto.LOUDSPEAKERS
    on, off = (
        fields.reproduction_error_db(
            bank, *arrays, fields.circle(24, r), (2, 2, 0), 400, okamoto.SPEED
        )
        for r in (radius, radius + 0.15)
    )
    assert on < -50
    assert off > -35


def test_a_click_from_the_left_leaves_the_left_loudspeaker_first():
    bank = rtfield.design(okamoto.recipe(fir=MUTE))
    seconds = np.arange(2048)[:, None] / 48000 - 0.02 + okamoto.MICROPHONES[:, 1] / okamoto.SPEED
    played = rtfield.render(bank, np.exp(-((seconds / 3e-4) ** 2)))
    left = np.argmax(okamoto.LOUDSPEAKERS[:, 1])
    x, y, _ = np.sum(played**2, axis=0) @ okamoto.LOUDSPEAKERS
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(90, abs=1)
    _, in_order_of_time = np.nonzero(np.abs(played) > 0.5 * np.abs(played).max())
    assert in_order_of_time[0] == left
    # The wave passes that loudspeaker before the centre, by the time that it takes to get there.
    early = (0.02 * 48000 + bank.delay - np.argmax(np.abs(played[:, left]))) / 48000
    assert early == pytest.approx(0.75 / okamoto.SPEED, abs=3e-4)


def test_shuffled_channels_and_a_moved_centre_change_nothing_but_the_order():
    order = np.random.default_rng(0).permutation(83)
    center = [1, -2, 1.5]
    bank = rtfield.design(
        okamoto.recipe(
            microphones={"positions": okamoto.MICROPHONES[order], "center": center},
            loudspeakers={"file": "circle-21", "center": center},
            fir=okamoto.shipped_bank().recipe["fir"],
        )
    )
    for frequency in (100, 500, 900):
        expected = fields.response(okamoto.shipped_bank(), frequency)[:, order]
        np.testing.assert_allclose(fields.response(bank, frequency), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("side", "array"),
    [
        ("microphones", {"line": {"count": 8, "spacing": 0.05}}),
        ("microphones", {"circle": {"count": 8, "radius": 0.1}, "center": [0.2, 0, 0]}),
        ("loudspeakers", {"positions": [[1, 0, 0], [0, 1, 0], [-1, 0, 0]]}),
    ],
)
def test_other_geometries_are_refused_with_a_method_that_suits_them(side, array):
    with pytest.raises(rtfield.InputError, match=rf"(?s){side}.*'kernel'"):
        rtfield.design(okamoto.recipe(**{side: array}))
