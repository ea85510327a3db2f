"""Impulse responses from exponential sweeps, each played twice so that its noise shows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from rtfield.acoustics import Reals
from rtfield.acoustics.measures import decibels
from rtfield.bank import Samples

SWEEP_DB = -26.0  # peak, of full scale
_LOWEST_HZ = 15.0
_MOST_SNR_DB = 140.0
_NOTHING = 1e-8  # of the peak power: the tail ends here, if noise does not end it first
_STRETCH = 32  # taps


@dataclass(frozen=True)
class SweepResponses:
    """One loudspeaker's responses, each (microphone, tap)."""

    taps: Samples
    noise: Samples  # half the difference of the two sweeps: what the mean still holds of noise
    peak: float  # of what the microphones heard


def sweep(rate: int, seconds: float) -> Samples:
    """Up to half the sample rate, with ends that make no click."""
    count = max(round(seconds * rate), 256)
    growth = np.log(rate / 2 / min(_LOWEST_HZ, rate / 64)) / count
    index = np.arange(count)
    phases = np.pi * (np.exp(growth * (index - count)) - np.exp(-growth * count)) / growth
    ends = np.minimum(np.minimum(index / (0.02 * count), (count - 1 - index) / 32), 1)
    return (10 ** (SWEEP_DB / 20) * np.cos(phases) * np.sin(np.pi / 2 * ends) ** 2).astype("f")


def deconvolve(play: Callable[[Samples], Samples], signal: Samples, length: int) -> SweepResponses:
    """Play the sweep twice, and divide by its spectrum: H = Y X* / (|X|² + ε).

    Harmonic distortion lands before time zero, and so falls outside the `length` taps.
    """
    size = fft.next_fast_len(2 * len(signal) + length, real=True)
    spectrum = fft.rfft(signal.astype(float), size)
    power = np.abs(spectrum) ** 2
    inverse = spectrum.conj() / (power + 1e-5 * np.median(power))
    heard = [play(np.pad(signal, (0, length))).T for _ in range(2)]
    first, second = (fft.irfft(fft.rfft(part, size) * inverse, size)[:, :length] for part in heard)
    mean, half = ((first + sign * second).astype(np.float32) / 2 for sign in (1, -1))
    return SweepResponses(mean, half, float(np.abs(heard).max()))


def useful_length(taps: Samples, noise: Samples) -> int:
    """Of (microphone, loudspeaker, tap): up to where the responses sink into the noise."""
    starts = np.arange(0, taps.shape[2], _STRETCH)
    own, floor = (np.add.reduceat(np.einsum("mlt,mlt->t", x, x), starts) for x in (taps, noise))
    above = np.flatnonzero(own > max(4 * np.median(floor), _NOTHING * own.max()))
    return min(_STRETCH * (int(above.max(initial=0)) + 2), taps.shape[2])


def snr_db(taps: Samples, noise: Samples) -> Reals:
    """(microphone, loudspeaker)."""
    total, floor = (np.sum(np.square(x, dtype=float), axis=2) for x in (taps, noise))
    ratios = np.maximum(total - floor, 0) / np.maximum(floor, 1e-300)
    return np.clip(decibels(np.minimum(ratios, 1e30)), -20, _MOST_SNR_DB)


def onsets(taps: Samples) -> Reals:
    """The first tap of each path that reaches half its peak."""
    sizes = np.abs(taps)
    return np.argmax(sizes >= sizes.max(axis=2, keepdims=True) / 2, axis=2).astype(float)
