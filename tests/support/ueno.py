"""The experiments of Ueno, Koyama and Saruwatari's paper on the directional kernel."""

from itertools import product

import numpy as np
import soundfile

import rtfield
from tests.support import fields
from tests.support.signals import noise

SPEED = 340.0
RATE = 2000
ROOM = np.array([6.0, 4.0, 3.0])
ARRAY_IN_ROOM = np.array([-1.0, 0, 0])
# The paper's second amplitude is 10i, with time going the other way.
ROOM_SOURCES = (((2.5, 0, 0), 15), ((1, 1, 1), -10j))
REFLECTIONS = (0, 0.4, 0.8)
TRUNCATED = {"name": "truncated", "order": 7, "regularization": 1e-2}
LEARNED = {"name": "kernel", "prior": "learn"}

# NMSE in dB at 500 Hz. For the plane wave, as printed, by β.
PRINTED = {0: -4.87, 4: -18.20, 16: -24.74}
# For the room at REFLECTIONS, from the formulas at that one frequency, by β and the diffuse share.
ROOM_REFERENCE = {
    (0, 0): (-4.9, -6.3, -5.7),
    (6, 0): (-17.1, -10.9, -4.6),
    (6, 0.5): (-11.6, -10.4, -6.5),
}


def ball(step=0.1):
    """The grid points on and inside the array."""
    count = round(1 / step)
    points = step * np.array(list(product(range(-count, count + 1), repeat=3)))
    return points[np.linalg.norm(points, axis=1) <= 1 + 1e-9]


def microphones(seed):
    """The 64 points, turned at random: the paper does not say how its array stands."""
    rotation, _ = np.linalg.qr(np.random.default_rng(seed).standard_normal((3, 3)))
    return rtfield.load_array("sphere-64").positions @ rotation


def recipe(positions, points, method, band=(450, 550), sample_rate=RATE):
    return {
        "sample_rate": sample_rate,
        "speed_of_sound": SPEED,
        "microphones": {"positions": positions, "directivity": "cardioid"},
        "points": {"positions": points},
        "method": method,
        "fir": {"band": band, "above_band": "mute"},
    }


def kernel(prior="diffuse"):
    return {"name": "kernel", "regularization": 1e-2, "prior": prior}


def off_target(beta):
    """A prior that misses the plane wave by 30 degrees."""
    return kernel([{"direction": [np.cos(np.pi / 6), np.sin(np.pi / 6), 0], "beta": beta}])


def towards_sources(beta, diffuse_share):
    lobes = [
        {"direction": direction, "beta": beta, "weight": (1 - diffuse_share) / 2}
        for direction in ([1, 0, 0], [2, 1, 1])
    ]
    return kernel([*lobes, {"beta": 0, "weight": diffuse_share}])


def plane_field(frequency=500):
    return lambda points: fields.plane_wave(points, (1, 0, 0), frequency, SPEED)


def room_field(reflection, frequency=500, order=20):
    """Both sources and their images, as a function of points about the array's centre."""
    steps = np.array(list(product(range(-order, order + 1), repeat=3)))
    steps = steps[np.abs(steps).sum(axis=1) <= (order if reflection else 0)]
    images = np.concatenate([steps * ROOM + (-1.0) ** steps * at for at, _ in ROOM_SOURCES])
    gains = np.concatenate([a * reflection ** np.abs(steps).sum(axis=1) for _, a in ROOM_SOURCES])
    images, gains = images[np.abs(gains) > 1e-3], gains[np.abs(gains) > 1e-3]

    def field(points):
        parts = np.array_split(points + ARRAY_IN_ROOM, len(points) // 64 + 1)
        return np.concatenate([fields.green(p, images, frequency, SPEED) @ gains for p in parts])

    return field


def cardioids(field, positions, frequency=500):
    """Eq. 47 by finite differences, for capsules that face outwards."""
    outer, inner = field(positions * (1 + 1e-5)), field(positions * (1 - 1e-5))
    return ((outer + inner) / 2 + (outer - inner) / 2e-5 / (2j * np.pi * frequency / SPEED)) / 2


def record(path, positions, waves, seconds=1, signal=None):
    """Outward cardioids hear noise from each direction, over sensor noise 20 dB down."""
    frames = seconds * RATE
    hertz, heard = np.fft.rfftfreq(frames, 1 / RATE)[:, None], 0
    for seed, direction in enumerate(waves):
        spectrum = np.fft.rfft(noise(frames, seed=seed) if signal is None else signal)[:, None]
        along = positions @ direction
        heard = heard + spectrum * (1 + along) / 2 * np.exp(2j * np.pi * hertz * along / SPEED)
    heard = np.fft.irfft(heard, axis=0)
    soundfile.write(
        path, 0.01 * (heard + 0.1 * heard.std() * noise(*heard.shape, seed=9)), RATE, "FLOAT"
    )
    return path


def with_noise(heard, trials):
    """(microphones, trials), with noise 20 dB down."""
    draws = np.random.default_rng(0).standard_normal((len(heard), trials, 2)) @ [1, 1j]
    return heard[:, None] + draws * np.sqrt(np.mean(np.abs(heard) ** 2) / 200)


def nmse_db(bank, heard, true, frequency=500, trials=50):
    """Eq. 51 with noise 20 dB down, as the mean over trials."""
    noisy = with_noise(heard, trials)
    errors = np.abs(fields.response(bank, frequency) @ noisy - true[:, None]) ** 2
    return float(np.mean(fields.db(errors.sum(axis=0) / np.sum(np.abs(true) ** 2))))
