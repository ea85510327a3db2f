"""Designs from measured responses, played in rooms of image sources."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import rtfield
from rtfield.bank import Network, contents_of
from tests.support import fields, listening, rooms
from tests.support.rooms import MICROPHONES, Room
from tests.support.signals import error_db, noise

RING, POINTS = fields.circle(16, 1.5), rooms.grid()
DRY = Room(reflection=0.5, seconds=0.08)
FEW, EIGHT = np.vstack([fields.circle(8, 0.12), [[0, 0, 0]]]), fields.circle(8, 1.4)


def saved(taps, rate=4000, name="room.npz"):
    rtfield.FilterBank(taps, rate, delay=32).save(name)
    return name


def recipe(microphones, loudspeakers, responses, rate=4000, fir=None, **method):
    return {
        "sample_rate": rate,
        "microphones": {"positions": microphones},
        "loudspeakers": {"positions": loudspeakers},
        "method": {"name": "kernel", "responses": responses, **method},
        "fir": fir or {},
    }


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def dry(rate=4000):
    """To the few microphones, and to points within 7 cm of the centre."""
    return DRY.responses(FEW, EIGHT, rate), DRY.responses(rooms.grid(0.075), EIGHT, rate)


def dry_errors(bank, at_points=None, rate=4000):
    at_points = dry(rate)[1] if at_points is None else at_points
    return rooms.errors_db(bank, at_points, rooms.grid(0.075), rate, microphones=FEW)[:3]


def gains_db(bank):
    spectra = np.moveaxis(np.fft.rfft(bank.taps, 4 * bank.shape[2]), 2, 0)
    return fields.db(np.linalg.norm(spectra, 2, axis=(1, 2)) ** 2)


@pytest.mark.parametrize(("room", "loudspeakers"), rooms.SYSTEMS.values(), ids=rooms.SYSTEMS)
def test_a_room_is_undone_between_the_microphones_at_a_live_delay(room, loudspeakers):
    path = saved(room.responses(MICROPHONES, loudspeakers, 4000))
    bank = rtfield.design(recipe(MICROPHONES, loudspeakers, path))
    assert bank.delay == 80
    assert gains_db(bank).max() <= 30
    as_measured = room.responses(POINTS, loudspeakers, 4000)
    assert np.all(rooms.errors_db(bank, as_measured, POINTS) <= [-30, -28, -22, -11])
    assert rooms.pre_echo_db(bank, as_measured, POINTS) < -32
    for kelvin in (2, -2):
        changed = room.warmer(kelvin).responses(POINTS, loudspeakers, 4000)
        assert np.all(rooms.errors_db(bank, changed, POINTS) <= [-26, -22, -15, -6])


def test_two_measurements_by_another_array_add_up_and_the_recipe_designs_the_same_bank():
    halves = [fields.circle(8, 0.13)[::2], np.vstack([fields.circle(8, 0.1)[1::2], [[0, 0, 0]]])]
    paths = [
        saved(DRY.responses(each, EIGHT, 4000), name=f"{index}.npz")
        for index, each in enumerate(halves)
    ]
    arrays, fir = [{"positions": each} for each in halves], {"band": [100, 700]}
    one = rtfield.design(recipe(FEW, EIGHT, paths[0], measured_at=arrays[0]))
    both = rtfield.design(recipe(FEW, EIGHT, paths, fir=fir, measured_at=arrays))
    assert np.all(dry_errors(both) < [-30, -26, -20])
    assert dry_errors(both)[2] < dry_errors(one)[2] - 3
    assert np.array_equal(rtfield.design(both.recipe).taps, both.taps)


def test_at_a_high_rate_the_room_runs_at_a_low_one_and_faults_are_undone_above_the_band():
    rate, late = 16000, [0, 9, 0, 0, 20, 0, 3, 0]
    gains = np.array([1, 0.5, -1, 1, 2, 1, 1, 1])

    def faulty(taps):
        """A latency of 5 ms, and loudspeakers that are late, loud, reversed or dull."""
        taps = np.pad(taps, [(0, 0), (0, 0), (80, 20)]) * gains[:, None]
        taps[:, 5] = lfilter([0.6], [1, -0.4], taps[:, 5])
        return np.stack([np.roll(taps[:, n], lag, 1) for n, lag in enumerate(late)], 1)

    measured, at_points = map(faulty, dry(rate))
    bank = rtfield.design(recipe(FEW, EIGHT, saved(measured, rate), rate))
    assert np.all(dry_errors(bank, at_points, rate) < [-28, -26, -20])
    assert max(each.decimation for each in Network.of(contents_of(bank).stages).branches) > 1
    signal, convolver = noise(2000, 9), rtfield.Convolver(bank, 50)
    streamed = np.concatenate([convolver.process(block) for block in signal.reshape(-1, 50, 9)])
    exact = rtfield.render(rtfield.FilterBank(bank.taps, rate), signal)[:2000]
    assert error_db(streamed, exact) < -80

    # A plane wave from each loudspeaker's direction: its level, and when and how it arrives.
    hertz, towards = np.linspace(3000, 6000, 200), EIGHT / 1.4
    drive = rooms.spectra(bank.taps, bank.delay, rate, hertz)
    drive = drive @ np.array([listening.open_array(FEW)(towards, f) for f in hertz])
    for band in np.split(np.abs(rooms.spectra(at_points, 32, rate, hertz) @ drive) ** 2, 2):
        assert np.abs(fields.db(band.mean(axis=(0, 1)))).max() < 2.5
    direct = faulty(Room(reflection=0).responses(np.zeros((1, 3)), EIGHT, rate)[..., :300])
    at_centre = np.einsum("fl,fll->fl", rooms.spectra(direct, 32, rate, hertz)[:, 0], drive)
    lags = np.arange(-40, 41) / rate
    arrivals = lags[np.abs(np.exp(2j * np.pi * np.outer(lags, hertz)) @ at_centre).argmax(axis=0)]
    assert np.ptp(arrivals) < 2e-4


def test_a_small_loudspeaker_is_not_pushed_below_its_band():
    small = lfilter(*butter(2, 150, "high", fs=4000), dry()[0])
    fir = {"band": [40, 700], "max_gain_db": 60}
    bank = rtfield.design(recipe(FEW, EIGHT, saved(small), fir=fir))
    hertz = np.array([20, 40, 60, 80, 300, 400, 500])
    drive = np.linalg.norm(rooms.spectra(bank.taps, 0, 4000, hertz).sum(axis=2), axis=1)
    assert drive[:4].max() < drive[4:].mean()


def test_a_lower_cap_holds_and_costs_only_what_it_must():
    bank = rtfield.design(recipe(FEW, EIGHT, saved(dry()[0]), fir={"max_gain_db": 22}))
    assert 21 < gains_db(bank).max() <= 22
    assert np.all(dry_errors(bank) < -12)


def test_pressure_matching_is_causal_at_a_stated_delay():
    room = Room(seconds=0.25)
    measured = room.responses(FEW, RING, 4000)
    keys = recipe(FEW, RING, saved(measured), fir={"delay_ms": 20}, name="pressure-matching")
    assert np.all(rooms.errors_db(rtfield.design(keys), measured, FEW, microphones=FEW)[:3] < -20)


def test_in_a_room_subwoofers_take_the_bass_and_the_sum_is_flat():
    subwoofers = np.array([[2, 1.5, -1], [-2, -1, -1]])
    everything = np.vstack([EIGHT, subwoofers])
    measured = DRY.responses(FEW, everything, 4000)
    keys = recipe(FEW, EIGHT, saved(measured))
    bank = rtfield.design(keys | {"subwoofers": {"positions": subwoofers, "crossover_hz": 100}})
    hertz = np.geomspace(40, 400, 40)
    centre = rooms.played(bank, measured[-1:], 4000, hertz, FEW)[:, 0]
    original = [fields.green([0, 0, 0], rooms.SOURCES, f).ravel() for f in hertz]
    assert np.abs(fields.db(np.abs(centre / original) ** 2)).max() < 1
    for frequency, wrong in ((50, slice(0, 8)), (200, slice(8, 10))):
        drive = fields.response(bank, frequency) @ fields.green(FEW, rooms.SOURCES, frequency)
        assert fields.db(np.sum(np.abs(drive[wrong]) ** 2) / np.sum(np.abs(drive) ** 2)) < -15


def test_a_silent_loudspeaker_is_named_and_not_driven():
    measured = dry()[0] * (np.arange(8) != 2)[:, None]
    with pytest.warns(rtfield.RtfieldWarning, match="channel 3 is all but silent"):
        bank = rtfield.design(recipe(FEW, EIGHT, saved(measured)))
    assert np.abs(bank.taps[2]).max() < 1e-3 * np.abs(bank.taps).max()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"measured_at": "tetrahedral"}, "9 outputs and 8 inputs.*4 microphones"),
        ({"responses": ["room.npz"] * 2, "measured_at": "tetrahedral"}, "does not list 2 arrays"),
        ({"responses": None, "temperature_range_k": 1}, "temperature_range_k needs responses"),
        ({"name": "pressure-matching", "responses": ["room.npz"] * 2}, "needs one measurement"),
    ],
)
def test_measurements_that_do_not_fit_the_recipe_are_refused(method, message):
    keys = recipe(FEW, EIGHT, saved(dry()[0]))
    with pytest.raises(rtfield.InputError, match=message):
        rtfield.design(keys | {"method": keys["method"] | method})
