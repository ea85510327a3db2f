"""The experiment of Koyama's paper on sparse decomposition with a multipole dictionary."""

from functools import cache, lru_cache

import numpy as np

import rtfield
from tests.support import fields, shipped


def line(count, spacing, y=0.0):
    x = (np.arange(count) - (count - 1) / 2) * spacing
    return np.stack([x, np.full(count, y), np.zeros(count)], axis=1)


MICROPHONES = line(32, 0.06)
LOUDSPEAKERS = line(48, 0.04)
SOURCE = (-0.32, -0.84, 0)
FREQUENCIES = (1000, 2000, 3500, 4000, 4300, 5000)
# WFR's SDRR in dB at FREQUENCIES, from the padded DFT at single frequencies.
REFERENCE = (17.6, 19.1, 16.3, 9.3, 6.9, 4.8)
# Not the paper's: microphones and loudspeakers on lines of about 5 m.
LONG = line(64, 0.08), line(80, 0.06)
# The paper's 2.1 by 2.4 m about (0, 1), from y = 0.5 m on: the rest holds the loudspeakers.
LISTENERS = np.concatenate([line(141, 0.015, y) for y in np.linspace(-0.2, 2.2, 161) if y >= 0.5])


def recipe(method="wfr", **keys):
    return {
        "sample_rate": 16000,
        "microphones": "line-32",
        "loudspeakers": "line-48",
        "method": method,
        **keys,
    }


def shipped_bank(name="line-wfr"):
    return shipped.bank_of(name)


def wide_bank():
    """The paper's arrays with a band past their aliasing limit, which the designer warns of."""
    return rtfield.design(recipe(fir={"band": [300, 5000]}))


@lru_cache(maxsize=1)  # for many sources at one frequency
def _to_listeners(frequency):
    return fields.green(LISTENERS, LOUDSPEAKERS, frequency)


def sdrr_of_drive_db(drive, original, frequency):
    """Eq. 15 for one tone, from source strengths and the original pressure at LISTENERS."""
    copy = _to_listeners(frequency) @ drive
    difference = copy / np.linalg.norm(copy) - original / np.linalg.norm(original)
    return -fields.db(np.sum(np.abs(difference) ** 2))


def sdrr_db(bank, frequency, source=SOURCE):
    """The signal-to-distortion ratio of reproduction, with both fields normalised in power."""
    drive = fields.response(bank, frequency) @ fields.green(MICROPHONES, source, frequency)[:, 0]
    return sdrr_of_drive_db(drive, fields.green(LISTENERS, source, frequency)[:, 0], frequency)


def towards(degrees):
    return np.array([np.sin(np.radians(degrees)), -np.cos(np.radians(degrees)), 0])


def design(microphones, loudspeakers, method="wfr", top=2100):
    sides = {"microphones": microphones, "loudspeakers": loudspeakers}
    arrays = {key: a if isinstance(a, dict) else {"positions": a} for key, a in sides.items()}
    fir = {"band": [300, top]}
    return rtfield.design(recipe(method, sample_rate=8000, fir=fir, **arrays))


@cache
def long_bank():
    return design(*LONG)


def wave_ratio(bank, arrays, points, direction, frequency):
    """A reproduced plane wave over the original."""
    drive = fields.response(bank, frequency) @ fields.plane_wave(arrays[0], direction, frequency)
    copy = fields.green(points, arrays[1], frequency) @ drive
    return copy / fields.plane_wave(points, direction, frequency)


def wave_error_db(*arguments):
    return fields.db(np.mean(np.abs(wave_ratio(*arguments) - 1) ** 2))
