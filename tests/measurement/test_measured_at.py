"""`measure`, `calibrate` and the designer agree on the microphones. The sound card is simulated."""

import json
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import fftconvolve

import rtfield
from rtfield.cli import calibrate, measure
from rtfield.designer import read_recipe
from rtfield.designer.pipeline import job_for
from rtfield.measurement import responses
from tests.support import fields
from tests.support.calibration import misses, room_responses

RATE, LAYOUT = 16000, fields.circle(3, 1.5)
TRUE = LAYOUT + np.array([[0.1, 0, 0], [0, 0.1, 0.05], [0, 0, -0.1]])
BALL = {"sphere": {"count": 12, "radius": 0.22}, "channels": "11-22"}
MOVED = BALL | {"center": [0.1, 0.05, 0]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def measured(monkeypatch):
    """Runs `measure` with an array in the room, and gives the channels that it listened to."""

    def run(array, output, **options):
        taps, opened = room_responses(rtfield.load_array(array).positions, TRUE), []

        def play(_kind, _name, loudspeaker, signal):
            return fftconvolve(taps[:, loudspeaker].T, signal[:, None], axes=0)[: len(signal)]

        @contextmanager
        def session(program, _settings):
            opened.extend(program.input_channels)
            yield SimpleNamespace(ask=play)

        monkeypatch.setattr(responses, "Session", session)
        measure.command(
            Path(output), "recipe.yaml", device="any", sweep=0.1, length=0.05, **options
        )
        return opened

    return run


def write_recipe(**method):
    keys = {"microphones": "tetrahedral", "loudspeakers": {"positions": LAYOUT.tolist()}}
    keys |= {"sample_rate": RATE, "method": {"name": "kernel", **method}}
    Path("recipe.yaml").write_text(json.dumps(keys))


def miss(path):
    calibrate.command("recipe.yaml", Path("found.yaml"), responses=Path(path))
    return misses(rtfield.load_array("found.yaml").positions, TRUE)[0]


def designers_microphones():
    return [each.microphones for each in job_for(read_recipe("recipe.yaml")).responses.measurements]


@pytest.mark.parametrize("patch", [None, "12,11,10,9,8,7,6,5,4,3,2,1"])
def test_another_array_measures_and_the_file_remembers_it(measured, patch):
    write_recipe(responses="room.npz", measured_at=BALL)
    channels = measured(BALL, "room.npz", input_channels=patch)
    assert channels == [*(range(12, 0, -1) if patch else range(11, 23))]
    assert miss("room.npz") < 0.02
    write_recipe(responses="room.npz")
    assert miss("room.npz") < 0.02
    assert designers_microphones() == [rtfield.load_array(BALL)]


def test_the_name_of_the_file_picks_the_array_from_a_list(measured):
    write_recipe(responses=["a.npz", "b.npz"], measured_at=[BALL, MOVED])
    measured(MOVED, "b.npz")
    assert miss("b.npz") < 0.02
    measured(BALL, "a.npz")
    with pytest.raises(rtfield.InputError, match=r"c\.npz is not among method\.responses"):
        measured(BALL, "c.npz")
    write_recipe(responses=["a.npz", "b.npz"])
    assert designers_microphones() == [*map(rtfield.load_array, (BALL, MOVED))]


def test_the_recipe_says_who_measured_plain_taps():
    taps = room_responses(rtfield.load_array(BALL).positions, TRUE)
    rtfield.FilterBank(taps, RATE).save("room.npz")
    write_recipe(responses="room.npz", measured_at=BALL)
    assert miss("room.npz") < 0.02
