"""The oracle for sound fields. It imports nothing of rtfield, and works from a bank's taps."""

import numpy as np
from scipy.spatial.distance import cdist


def green(receivers, sources, frequency, c=343.0):
    r = cdist(np.atleast_2d(receivers), np.atleast_2d(sources))
    return np.exp(-2j * np.pi * frequency * r / c) / (4 * np.pi * r)


def plane_wave(points, direction, frequency, c=343.0):
    return np.exp(2j * np.pi * frequency / c * (np.atleast_2d(points) @ np.asarray(direction)))


def response(bank, frequency):
    """(outputs, inputs) through the real taps, after the declared delay."""
    lags = np.arange(bank.taps.shape[2]) - bank.delay
    angles = 2 * np.pi * frequency * lags / bank.sample_rate
    return bank.taps @ np.cos(angles) - 1j * (bank.taps @ np.sin(angles))


def circle(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.stack([np.cos(angles), np.sin(angles), np.zeros(count)], axis=1)


def rings(*pairs):
    return np.concatenate([circle(count, radius) for count, radius in pairs])


def disc(radius, steps=40):
    """The middles of a square grid's cells that lie within a disc."""
    middles = (np.arange(steps) + 0.5) / steps * 2 - 1
    x, y = (axis.ravel() for axis in np.meshgrid(middles, middles))
    return radius * np.stack([x, y, 0 * x], axis=1)[np.hypot(x, y) <= 1]


def db(power_ratio):
    return 10 * np.log10(power_ratio)


def reproduced(bank, microphones, loudspeakers, points, source, frequency, c=343.0):
    """The original and the reproduced pressure of a point source."""
    drive = response(bank, frequency) @ green(microphones, source, frequency, c)[:, 0]
    return green(points, source, frequency, c)[:, 0], green(
        points, loudspeakers, frequency, c
    ) @ drive


def reproduction_error_db(*arguments, **options):
    """The mean of |error|² / |pressure|², with no fitted gain."""
    original, copy = reproduced(*arguments, **options)
    return db(np.mean(np.abs(copy / original - 1) ** 2))
