"""A shoebox room by image sources, and the error of a bank that plays in it. No rtfield inside."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from tests.support import fields

OCTAVES = (125, 250, 500, 1000)
MICROPHONES = np.vstack([fields.rings((14, 0.22), (9, 0.13)), [[0, 0, 0]]])
SOURCES = np.array([[3, 1, 0], [-2, -2.5, 0]])


@dataclass(frozen=True)
class Room:
    size: tuple = (6, 4.5, 3)
    origin: tuple = (2.7, 2.1, 1.3)
    reflection: float = 0.8
    seconds: float = 0.4
    speed: float = 343.0

    def warmer(self, kelvin):
        return replace(self, speed=self.speed * (1 + kelvin / 586))

    def images(self, source):
        """Their places, and their strengths."""
        reach, axes = self.seconds * 343, []
        for size, origin, place in zip(self.size, self.origin, source, strict=True):
            n = np.arange(-int(reach / size) - 1, int(reach / size) + 2)
            inside = np.where(n % 2, size - origin - place, origin + place)
            axes.append((n * size + inside - origin, np.abs(n)))
        (x, y, z), bounces = (np.ix_(*parts) for parts in zip(*axes, strict=True))
        strengths = math.prod(self.reflection**each for each in bounces)
        kept = (x**2 + y**2 + z**2 < reach**2) & (strengths > 1e-4)
        places = [each[kept] for each in np.broadcast_arrays(x, y, z)]
        return np.stack(places, axis=1), strengths[kept]

    def responses(self, receivers, loudspeakers, rate, lead=32):
        """(receiver, loudspeaker, tap), with time zero at tap `lead`."""
        fine, count = max(64000 // rate, 8), round(self.seconds * rate) + 4 * lead
        size = fine * fft.next_fast_len(count, real=True)
        lags = np.arange(-lead * fine, lead * fine + 1) / fine
        lowpass = fft.rfft(np.sinc(lags) * np.kaiser(len(lags), 8), size).astype("F")
        taps = np.zeros((len(receivers), len(loudspeakers), count), np.float32)
        for index, source in enumerate(loudspeakers):
            places, strengths = self.images(source)
            for row, r in enumerate(cdist(receivers, places)):
                time, gains = r * (fine * rate / self.speed), strengths / (4 * np.pi * r)
                later = gains * (time - (whole := time.astype(int)))
                pulses = np.bincount(whole, gains - later, size) + np.bincount(
                    whole + 1, later, size
                )
                taps[row, index] = fft.irfft(fft.rfft(pulses.astype("f")) * lowpass)[::fine][:count]
        return taps


def grid(radius=0.15):
    """Every 5 cm, less the centre, where a microphone stands."""
    points = np.array([[x, y, 0] for x, y in product(np.arange(-3, 4) * 0.05, repeat=2)])
    return points[(r := np.linalg.norm(points, axis=1)) < radius + 1e-9][r[r < radius + 1e-9] > 0]


def spectra(taps, delay, rate, hertz):
    """(frequency, row, column)."""
    turns = np.outer(hertz, np.arange(taps.shape[2]) - delay) / rate % 1
    flat = taps.reshape(-1, taps.shape[2]).T
    parts = (part(2 * np.pi * turns).astype("f") @ flat for part in (np.cos, np.sin))
    return (next(parts) - 1j * next(parts)).reshape(len(hertz), *taps.shape[:2])


def played(bank, responses, rate, hertz, microphones=MICROPHONES, sources=SOURCES):
    """The pressure, (frequency, receiver, source). `rate` is that of the responses."""
    heard = np.array([fields.green(microphones, sources, f) for f in hertz])
    drive = spectra(bank.taps, bank.delay, bank.sample_rate, hertz) @ heard
    return spectra(responses, 32, rate, hertz) @ drive


def errors_db(bank, responses, points, rate=4000, **arrays):
    """In each octave."""
    found = []
    for centre in OCTAVES:
        hertz = centre * 2 ** np.linspace(-0.5, 0.48, 60)
        original = np.array([fields.green(points, SOURCES, f) for f in hertz])
        wrong = played(bank, responses, rate, hertz, **arrays) - original
        found.append(fields.db(np.sum(np.abs(wrong) ** 2) / np.sum(np.abs(original) ** 2)))
    return np.array(found)


def pre_echo_db(bank, responses, points, rate=4000):
    """The energy over 5 ms ahead of a Ricker pulse of 500 Hz, relative to the pulse's."""
    size = 4096
    hertz = np.fft.rfftfreq(size, 1 / 4000)
    pulse = (hertz / 500) ** 2 * np.exp(-((hertz / 500) ** 2))
    r = np.linalg.norm(points[:, None] - SOURCES, axis=2)
    arrivals = np.exp(2j * np.pi * hertz[:, None, None] * r / 343) * 4 * np.pi * r
    copy = np.fft.irfft(
        played(bank, responses, rate, hertz) * arrivals * pulse[:, None, None], axis=0
    )
    early = np.sum(copy[3 * size // 4 : -20] ** 2, axis=0).mean()
    return fields.db(early / np.sum(np.fft.irfft(pulse) ** 2))


def _uneven_ring():
    random = np.random.default_rng(1)
    azimuths = np.radians(np.arange(14) * 360 / 14 + random.uniform(-6, 6, 14))
    radii = random.uniform(1.2, 1.55, 14)
    return np.c_[
        radii * np.cos(azimuths), radii * np.sin(azimuths), random.uniform(-0.05, 0.05, 14)
    ]


SYSTEMS = {
    "6 x 4.5 x 3 m": (Room(), fields.circle(16, 1.5)),
    "5 x 3.8 x 2.6 m": (Room((5, 3.8, 2.6), (2.2, 1.7, 1.2), 0.82), _uneven_ring()),
}
