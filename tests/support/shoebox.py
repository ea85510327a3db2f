"""Exact short responses in `rooms.Room`, in the open or on a rigid sphere. No rtfield inside."""

import numpy as np
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from tests.support.rooms import Room


def responses(microphones, loudspeakers, rate, taps, late=0.0, is_rigid=False, reflection=0.8):
    """(microphone, loudspeaker, tap), each loudspeaker `late` by so many seconds.

    The loudspeakers fall off below 80 Hz, and towards half the sample rate. A rigid sphere is
    about the origin.
    """
    hertz = np.fft.rfftfreq(taps, 1 / rate)[1:]
    s, k = 1j * hertz / 80, 2 * np.pi * hertz / 343
    own = s**2 / (s**2 + 2**0.5 * s + 1) * np.cos(np.pi / 2 * (2 * hertz / rate) ** 6)
    spectra = np.zeros((len(microphones), len(loudspeakers), len(hertz) + 1), complex)
    hear = _on_sphere(microphones, k) if is_rigid else _in_the_open(microphones, k)
    for index, seconds in enumerate(np.broadcast_to(late, len(loudspeakers))):
        room = Room(reflection=reflection, seconds=0.8 * taps / rate - seconds)
        points, gains = room.images(loudspeakers[index])
        spectra[:, index, 1:] = hear(points, gains) * own * np.exp(-2j * np.pi * hertz * seconds)
    return np.fft.irfft(spectra, taps)


def _in_the_open(microphones, k):
    def hear(points, gains):
        ways = np.linalg.norm(microphones[:, None] - points, axis=2)
        return np.array([gains / (4 * np.pi * r) @ np.exp(-1j * np.outer(r, k)) for r in ways])

    return hear


def _on_sphere(microphones, k):
    a = np.linalg.norm(microphones[0])
    n = np.arange(int(k[-1] * a + 3 * (k[-1] * a) ** (1 / 3)) + 2)[:, None]
    slopes = spherical_jn(n, k * a, True) - 1j * spherical_yn(n, k * a, True)

    def hear(points, gains):
        r = np.linalg.norm(points, axis=1)
        x = np.outer(r, k)
        hankel = [np.exp(-1j * x) / x, 1j * np.exp(-1j * x) / x]  # of orders -1 and 0
        total = 0
        for order in n[:, 0]:
            shapes = gains * eval_legendre(order, microphones @ points.T / (a * r))
            total = total - (2 * order + 1) * (shapes @ hankel[1]) / slopes[order]
            hankel = [hankel[1], (2 * order + 1) / x * hankel[1] - hankel[0]]
        return total / (4 * np.pi * k * a**2)

    return hear
