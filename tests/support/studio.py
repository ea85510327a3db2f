"""The room in which the manual's page on rooms is followed, and its judge. No rtfield inside.

The loudspeakers stand only roughly where the page has them, and differ in level and polarity.
"""

import numpy as np

from tests.support import fields, rooms, shoebox
from tests.support.signals import noise

RATE, PERIOD = 48000, 8192
_LAYOUT = fields.circle(8, 1.5)
LOUDSPEAKERS = _LAYOUT * (1 + np.array([[0, 5, -4, 0, 7, -6, 2, -2]]).T / 100)
LOUDSPEAKERS[:, 2] = [0.04, 0, -0.05, 0.03, 0, 0.02, -0.03, 0]
_GAINS = np.array([1, 0.6, 1, 1.5, -1, 1, 0.8, 1])
_SOURCE = np.array([[2.5, 1, 0]])
_POINTS = np.vstack([fields.circle(5, 0.03), [[0, 0, 0]]])  # where no capsule was
_CONVERTERS = 0.002  # seconds, beyond the server's own round trip
_HERTZ = np.fft.rfftfreq(PERIOD, 1 / RATE)
_SPECTRUM = np.fft.rfft(noise(PERIOD)) * 0.02


def responses(receivers, is_rigid=False):
    taps = shoebox.responses(receivers, LOUDSPEAKERS, RATE, 2400, _CONVERTERS, is_rigid, 0.7)
    return taps * _GAINS[:, None]


def _direct(receivers, is_rigid=False):
    """The source's periodic noise in a free field, (frequency, receiver)."""
    taps = shoebox.responses(receivers, _SOURCE, RATE, 2400, 0, is_rigid, 0)[:, 0]
    return (np.fft.rfft(taps, PERIOD) * _SPECTRUM).T


def recorded(capsules):
    """One period, on a rigid sphere."""
    return np.fft.irfft(_direct(capsules, True), axis=0)


def judged(played):
    """The field's error in the octaves of 250 to 1000 Hz, and its level in those up to 8000 Hz.

    Both in dB, from what the loudspeakers played of `recorded`. One common delay is forgiven.
    """
    middle = int(np.median(np.flatnonzero(played.any(axis=1))))
    drive = np.fft.rfft(played[middle - PERIOD // 2 :][:PERIOD], axis=0)
    field = np.einsum("plf,fl->fp", np.fft.rfft(responses(_POINTS), PERIOD), drive)
    original = _direct(_POINTS)
    lag = np.fft.irfft(np.sum(field * original.conj(), axis=1) * (_HERTZ < 1400)).argmax()
    wrong = field * np.exp(2j * np.pi * _HERTZ * lag / RATE)[:, None] - original

    def octaves_db(values, centres):
        bands = np.array(
            [(centre / 2**0.5 < _HERTZ) & (centre * 2**0.5 > _HERTZ) for centre in centres]
        )
        found, wanted = (bands @ np.sum(np.abs(x) ** 2, axis=1) for x in (values, original))
        return fields.db(found / wanted)

    return octaves_db(wrong, rooms.OCTAVES[1:]), octaves_db(field, 250 * 2 ** np.arange(6))
