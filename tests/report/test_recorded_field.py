import numpy as np
import pytest
import soundfile

import rtfield
from rtfield import figures

RATE, HERTZ = 8000, 500
DIRECTION = np.array([0.6, 0.8, 0])
RECIPE = {"sample_rate": RATE, "microphones": "rings-83"}


def record(path, array="rings-83"):
    """A tone from DIRECTION, which reaches the nearer microphones earlier."""
    leads = rtfield.load_array(array).positions @ DIRECTION / 343
    times = np.arange(RATE)[:, None] / RATE + leads
    soundfile.write(path, 0.1 * np.sin(2 * np.pi * HERTZ * times), RATE, "FLOAT")
    return path


def drawn(panel):
    """The picture's values, and the position of each pixel's middle."""
    values, (left, right, bottom, top) = panel.images[0].get_array(), panel.images[0].get_extent()
    shares = (np.arange(len(values)) + 0.5) / len(values)
    x, y = np.meshgrid(left + shares * (right - left), bottom + shares * (top - bottom))
    return np.asarray(values), np.stack([x, y, 0 * x], axis=-1)


def wave_error_db(figure, radius):
    pressure, points = drawn(figure.axes[0])
    wave = np.cos(2 * np.pi * HERTZ / 343 * points @ DIRECTION)
    inside = np.linalg.norm(points, axis=-1) < radius
    return 10 * np.log10(np.sum((pressure - wave)[inside] ** 2) / np.sum(wave[inside] ** 2))


def test_a_plane_wave_is_drawn_with_its_direction_and_level_among_the_microphones(tmp_path):
    figure = figures.recorded_field(RECIPE, record(tmp_path / "wave.wav"), HERTZ)
    assert wave_error_db(figure, 0.35) < -30
    level, points = drawn(figure.axes[1])
    assert np.abs(level[np.linalg.norm(points, axis=-1) < 0.35]).max() < 0.3
    veil, dots = figure.axes[0].collections
    assert np.allclose(dots.get_offsets(), rtfield.load_array("rings-83").positions[:, :2])
    corner = 0.95 * points[-1, -1, :2]
    assert veil.get_paths()[0].contains_point(corner)
    assert np.linalg.norm(veil.get_paths()[0].vertices, axis=1).min() > 0.35


@pytest.mark.parametrize("prior", [[{"direction": DIRECTION.tolist(), "beta": 50}], "learn"])
def test_a_prior_towards_the_source_carries_the_picture_beyond_the_array(prior, tmp_path):
    ring = {"circle": {"count": 8, "radius": 0.1}}
    recipe, wave = RECIPE | {"microphones": ring}, record(tmp_path / "wave.wav", ring)
    diffuse, informed = (
        wave_error_db(figures.recorded_field(keys, wave, HERTZ, width=1.2), 0.6)
        for keys in (recipe, recipe | {"method": {"name": "kernel", "prior": prior}})
    )
    assert informed < diffuse - 6


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"frequency": 4001}, "frequency"),
        ({"width": 0}, "width"),
        ({"center": [0, 0]}, "center"),
        ({"recording": "absent.wav"}, "absent.wav"),
        ({"recording": "silence.wav"}, "silent"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("silence.wav", np.zeros((RATE, 83)), RATE)
    usual = {"recording": record("wave.wav"), "frequency": HERTZ}
    with pytest.raises(rtfield.InputError, match=named):
        figures.recorded_field(RECIPE, **usual | arguments)
