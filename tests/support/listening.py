"""Objective measures of direction and of binaural accuracy, through a bank's real taps.

It imports nothing of rtfield.
"""

import warnings
from contextlib import redirect_stdout
from unittest.mock import patch

import numpy as np
from scipy.signal import resample_poly
from scipy.special import eval_legendre, sph_harm_y, spherical_jn, spherical_yn

from tests.support import fields

OCTAVES = (500, 1000, 2000, 4000, 8000)


def towards(azimuth_deg, elevation_deg):
    around, up = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)], -1)


def sources(low_deg, high_deg, count=200):
    """Spread evenly between two elevations."""
    heights = np.interp(np.arange(count) + 0.5, [0, count], np.sin(np.radians([low_deg, high_deg])))
    return towards(11 + 137.50776 * np.arange(count), np.degrees(np.arcsin(heights)))


def open_array(positions, cardioid=0.0):
    """What outward capsules hear of unit plane waves, as `hear(directions, frequency)`."""
    axes = positions / np.maximum(np.linalg.norm(positions, axis=1, keepdims=True), 1e-9)
    return lambda directions, frequency: (
        fields.plane_wave(positions, directions.T, frequency)
        * (1 - cardioid + cardioid * axes @ directions.T)
    )


def rigid_sphere(positions):
    radius, shapes = np.linalg.norm(positions[0]), {}

    def hear(directions, frequency):
        n, ka = np.arange(48), 2 * np.pi * frequency / 343 * radius
        if (key := directions.tobytes()) not in shapes:
            shapes[key] = eval_legendre(n[:, None], (positions @ directions.T / radius).ravel())
        n = n[n < ka + 12]
        j, dj = spherical_jn(n, ka), spherical_jn(n, ka, True)
        h, dh = j - 1j * spherical_yn(n, ka), dj - 1j * spherical_yn(n, ka, True)
        weights = (2 * n + 1) * 1j**n * (j - dj / dh * h)
        real, imaginary = np.array([weights.real, weights.imag]) @ shapes[key][: len(n)]
        return (real + 1j * imaginary).reshape(len(positions), -1)

    return hear


def ambix(order):
    def hear(directions, frequency=None):
        down, around = np.arccos(directions[:, 2]), np.arctan2(directions[:, 1], directions[:, 0])
        rows = []
        for n in range(order + 1):
            for m in range(-n, n + 1):
                y = (
                    (-1) ** m
                    * sph_harm_y(n, abs(m), down, around)
                    * np.sqrt(4 * np.pi / (2 * n + 1))
                )
                rows.append(y.real if m == 0 else 2**0.5 * (y.real if m > 0 else y.imag))
        return np.array(rows)

    return hear


def in_octave(centre, count=24):
    return centre * 2 ** ((np.arange(count) + 0.5) / count - 0.5)


def responses(bank, frequencies):
    """(frequency, output, input), after the declared delay."""
    lags = np.arange(bank.taps.shape[2]) - bank.delay
    angles = 2 * np.pi * np.outer(lags, frequencies) / bank.sample_rate
    cosine, sine = (bank.taps @ part(angles).astype("f") for part in (np.cos, np.sin))
    return np.moveaxis(cosine - 1j * sine, 2, 0)


def energy_vectors(energies, loudspeakers, directions, is_level):
    """The mean angle from the source in degrees and the mean length, of (loudspeaker, source)."""
    ranges = np.linalg.norm(loudspeakers, axis=1, keepdims=True)
    energies = energies / ranges**2
    vectors = energies.T @ (loudspeakers / ranges) / energies.sum(axis=0)[:, None]
    aims = directions * [1, 1, not is_level]
    lengths = np.linalg.norm(vectors, axis=1)
    cosines = np.sum(vectors * aims, axis=1) / lengths / np.linalg.norm(aims, axis=1)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1))).mean(), lengths.mean()


def on_loudspeakers(bank, hear, loudspeakers, directions=None, octaves=OCTAVES):
    """By octave: angle, length, and within 9 cm the level, its spread and the error, in dB."""
    is_level = np.abs(loudspeakers[:, 2]).max() < 0.2
    if directions is None:
        directions = sources(-15, 15) if is_level else sources(0, 80)
    points = sources(-90, 90, 60) * 0.09 * np.cbrt(np.arange(60) * 0.618034 % 1)[:, None]
    points = fields.disc(0.09, 9) if is_level else points
    rows = []
    for frequencies in map(in_octave, octaves):
        energies = level = error = 0
        for frequency, matrix in zip(frequencies, responses(bank, frequencies), strict=True):
            played = matrix @ hear(directions, frequency)
            field = fields.green(points, loudspeakers, frequency) @ played
            energies += np.abs(played) ** 2
            level += np.mean(np.abs(field) ** 2, axis=0) / len(frequencies)
            wrong = field - fields.plane_wave(points, directions.T, frequency)
            error += np.mean(np.abs(wrong) ** 2) / len(frequencies)
        vector = energy_vectors(energies, loudspeakers, directions, is_level)
        rows.append([*vector, fields.db(level.mean()), fields.db(level).std(), fields.db(error)])
    return dict(
        zip(("angle", "length", "level", "spread", "error"), np.transpose(rows), strict=True)
    )


def kemar(data):
    """Directions, and (ear, direction, tap) at 48 kHz."""
    import netCDF4

    with netCDF4.Dataset(data / "hrtf/MIT_KEMAR_normal_pinna.sofa") as file:
        places, taps = (np.array(file[name][:]) for name in ("SourcePosition", "Data.IR"))
    return towards(places[:, 0], places[:, 1]), resample_poly(taps, 160, 147, axis=2).swapaxes(0, 1)


HERTZ = np.fft.rfftfreq(1024, 1 / 48000)


def emagls(hear, directions, hrirs):
    """End-to-end MagLS (Deppisch, Helmholz and Ahrens) from 2 kHz, with 512 taps and λ = 1e-3.

    Returns (frequency, ear, microphone) at HERTZ.
    """
    onset = np.argmax(np.abs(hrirs) >= np.abs(hrirs).max(axis=2, keepdims=True) / 3, axis=2).mean()
    targets = np.fft.rfft(hrirs, 1024) * np.exp(2j * np.pi * HERTZ * onset / 48000)
    matrices = []
    for frequency, target in zip(np.maximum(HERTZ, 5), np.moveaxis(targets, 2, 0), strict=True):
        heard = hear(directions, frequency)
        if frequency > 2000:
            target = np.abs(target) * np.exp(1j * np.angle(matrices[-1] @ heard))
        adjoint = heard.conj().T / len(directions)
        matrices.append(
            target @ adjoint @ np.linalg.inv(heard @ adjoint + 1e-3 * np.eye(len(heard)))
        )
    taps = np.roll(np.fft.irfft(matrices, axis=0), 256, axis=0)[:512]
    ends = np.minimum(np.minimum(np.arange(512) + 1, 512 - np.arange(512)) / 64, 1)
    return np.fft.rfft(taps * np.sin(np.pi / 2 * ends)[:, None, None] ** 2, 1024, axis=0)


def on_headphones(matrices, hear, directions, hrirs):
    """Errors of magnitude and of ILD in dB for the octaves from 1 to 16 kHz, and of ITD in µs."""
    pairs = zip(matrices, np.maximum(HERTZ, 5), strict=True)
    ours = np.array([matrix @ hear(directions, frequency) for matrix, frequency in pairs])
    true = np.moveaxis(np.fft.rfft(hrirs, 1024), 2, 0)
    centres = 1000 * 2 ** (np.arange(-1, 13) / 3)
    bands = (np.abs(np.log2(np.maximum(HERTZ, 1) / centres[:, None])) <= 1 / 6) & (HERTZ <= 18000)
    wrong = fields.db(
        np.tensordot(bands, np.abs(ours) ** 2, 1) / np.tensordot(bands, np.abs(true) ** 2, 1)
    )
    wrong -= np.median(wrong[:6])  # one fitted gain

    def by_octave(errors):
        return np.array([np.abs(errors[first : first + 3]).mean() for first in range(0, 14, 3)])

    def itds(spectra):
        cross = spectra[:, 0] * spectra[:, 1].conj() * ((HERTZ >= 200) & (HERTZ <= 1500))[:, None]
        lags = np.arange(-1000, 1001) * 1e-6
        return lags[
            np.argmax((np.exp(2j * np.pi * np.outer(lags, HERTZ[:40])) @ cross[:40]).real, 0)
        ]

    return {
        "magnitude": by_octave(wrong),
        "ild": by_octave(wrong[:, 0] - wrong[:, 1]),
        "itd": 1e6 * np.abs(itds(ours) - itds(true)).mean(),
    }


def irregular_dome(count, seed, radius=2.0):
    """From ear height up, with directions and distances that scatter."""
    random = np.random.default_rng(seed)
    directions = sources(-5, 90, count) + random.normal(0, 0.25 / count**0.5, (count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions * radius * random.uniform(0.9, 1.1, (count, 1))


def on_a_head(count, seed):
    """Microphones scattered round a sphere of a head's size."""
    random = np.random.default_rng(seed)
    azimuths = np.arange(count) * 360 / count + random.uniform(-25, 25, count)
    return 0.0875 * towards(azimuths, random.uniform(-25, 45, count))


def allrad(dome, order):
    """The angle and the length that spaudiopy's AllRAD decoder gives."""

    def sph_harm(m, n, around, down):  # which spaudiopy uses, and scipy has dropped
        return sph_harm_y(n, m, down, around)

    directions, axes = sources(0, 80), dome / np.linalg.norm(dome, axis=1, keepdims=True)
    n = np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)
    with (
        patch("scipy.special.sph_harm", sph_harm, create=True),
        redirect_stdout(None),
        warnings.catch_warnings(action="ignore"),
    ):
        from spaudiopy import decoder

        hull = decoder.LoudspeakerSetup(*axes.T)
        hull.ambisonics_setup(N_kernel=20, update_hull=True, imaginary_ls=np.array([[0, 0, -1.0]]))
        signals = ambix(order)(directions) * np.sqrt((2 * n + 1) / (4 * np.pi))[:, None]
        gains = decoder.allrad(signals, hull, order, jobs_count=1)
    return energy_vectors(gains**2, axes, directions, is_level=False)
