"""The experiment of Okamoto's paper on 2.5D HOA."""

import numpy as np
from scipy.special import sph_harm_y, spherical_jn, spherical_yn

from tests.support import fields, shipped

SPEED = 343.36
MICROPHONES = fields.rings((21, 0.4), (19, 0.35), (17, 0.3), (15, 0.25), (11, 0.2))
LOUDSPEAKERS = fields.circle(21, 0.75)
SOURCES = ((2, 2, 0), (2, 2, 2))
FREQUENCIES = (100, 250, 500, 750, 1000)
# Mean error over the disc in dB for each shipped recipe and each of SOURCES, from the formulas at
# single frequencies. The paper prints curves only.
REFERENCE = {
    "rings-pressure-matching": (
        (-24.7, -18.6, -17.4, -20.0, -19.9),
        (-24.4, -14.0, -6.7, -7.1, -4.5),
    ),
    "rings-hoa2d": ((-33.9, -26.6, -25.3, -21.6, -21.5), (-33.5, -21.6, -9.1, -9.9, -6.8)),
    "rings-hoa25d": ((-36.8, -31.3, -26.7, -24.7, -23.6), (-36.5, -26.9, -16.8, -11.5, -8.6)),
    "rings-kernel": ((-42.6, -36.7, -30.8, -27.6, -26.2), (-42.4, -32.3, -20.6, -13.7, -10.7)),
}


def recipe(method="hoa25d", **keys):
    return {
        "sample_rate": 48000,
        "speed_of_sound": SPEED,
        "microphones": "rings-83",
        "loudspeakers": "circle-21",
        "method": method,
        **keys,
    }


def shipped_bank(name="rings-hoa25d"):
    return shipped.bank_of(name)


def error_db(bank, source, frequency):
    return fields.reproduction_error_db(
        bank, MICROPHONES, LOUDSPEAKERS, fields.disc(0.2), source, frequency, SPEED
    )


def formulas(rings, loudspeakers, radius, order, source, frequency, c=343.0):
    """Eq. 4, 12 and 19 in the paper's own convention, conjugated at the end: source strengths."""
    k = 2 * np.pi * frequency / c
    drive = np.zeros(loudspeakers, complex)
    for m in range(-order, order + 1):
        n = np.arange(abs(m), order + 1, 2)
        legendre = sph_harm_y(n, abs(m), np.pi / 2, 0).real
        carriers = [(count, r) for count, r in rings if abs(m) <= (count - 1) // 2]
        spectra = [
            np.fft.fft(fields.green(fields.circle(count, r), source, frequency, c)[:, 0].conj())[m]
            / count
            for count, r in carriers
        ]
        u = np.array([spherical_jn(n, k * r) * legendre for _, r in carriers])
        leading = np.linalg.solve(u.T @ u + 1e-6 * np.eye(len(n)), u.T @ spectra)[0]
        hankel = spherical_jn(abs(m), k * radius) + 1j * spherical_yn(abs(m), k * radius)
        turns = np.exp(2j * np.pi * m * np.arange(loudspeakers) / loudspeakers)
        drive += leading / (1j * k * hankel * legendre[0]) * turns / loudspeakers
    return drive.conj()
