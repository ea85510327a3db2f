"""Arrays with known faults, and how well `rtfield calibrate` finds them."""

import numpy as np
from scipy.signal import fftconvolve

from tests.support import fields, measured, shoebox
from tests.support.signals import noise

ROUND_TRIP = 0.0053  # seconds


def office_sound(data, source):
    """Two seconds of noise through the first quarter of a second of the office's responses."""
    _, responses, rate = measured.office_line(data, source)
    return fftconvolve(responses[: rate // 4], noise(2 * rate, 1, seed=source), axes=0)[: 2 * rate]


def office_error_db(data, source, array):
    """From 1 to 2 kHz, as the odd channels predict the even ones after the array's corrections."""
    positions, responses, rate = measured.office_line(data, source)
    hertz = np.fft.rfftfreq(rate // 4, 1 / rate)
    band = (hertz >= 1000) & (hertz <= 2000)
    heard, hertz = np.fft.rfft(responses[: rate // 4], axis=0)[band], hertz[band, None]
    heard *= 10 ** (array.gain_db / 20) * np.exp(-2j * np.pi * hertz * array.delay_ms / 1000)
    kernel = np.sinc(2 * hertz[..., None] * (positions[:, 1, None] - positions[:, 1]) / 343)
    weights = np.linalg.solve(kernel[:, ::2, ::2] + 0.01 * np.eye(16), heard[:, ::2, None])
    wrong = (kernel[:, 1::2, ::2] @ weights)[..., 0] - heard[:, 1::2]
    return fields.db(np.sum(np.abs(wrong) ** 2) / np.sum(np.abs(heard[:, 1::2]) ** 2))


def spoiled(sound, rate, gain_db=0, delay_ms=0):
    """(frames, channels), from channels that need these corrections."""
    turns = np.fft.rfftfreq(len(sound), 1 / rate)[:, None] * np.asarray(delay_ms) / 1000
    spectra = np.fft.rfft(sound, axis=0) * np.exp(2j * np.pi * turns)
    return np.fft.irfft(spectra, len(sound), axis=0) / 10 ** (np.asarray(gain_db) / 20)


def dome(seed, scatter=0.05, radius=1.6):
    """A layout of 12, and where they really stand."""
    upper = fields.circle(8, radius / 2**0.5)[1::2] + np.array([0, 0, radius / 2**0.5])
    layout = np.vstack([fields.circle(8, radius), upper])
    return layout, layout + scatter * noise(12, 3, seed=seed)


def room_responses(microphones, loudspeakers, late=0.0, is_rigid=False, noise_db=-70, rate=16000):
    """The first 40 ms, after an unknown round trip, with noise so far under the highest tap."""
    taps = shoebox.responses(
        microphones, loudspeakers, rate, rate // 25, ROUND_TRIP + late, is_rigid
    )
    return taps + noise(*taps.shape, seed=7) * np.abs(taps).max() * 10 ** (noise_db / 20)


def misses(found, true):
    """The largest distance in metres, and the largest angle in degrees as seen from the origin."""
    across, along = np.linalg.norm(np.cross(found, true), axis=1), np.sum(found * true, axis=1)
    return np.linalg.norm(found - true, axis=1).max(), np.degrees(np.arctan2(across, along)).max()
