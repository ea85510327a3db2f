"""Measures of a bank that turns, through `Convolver` alone."""

import numpy as np
from scipy.spatial.transform import Rotation

import rtfield
from tests.support import listening


def turn(*angles):
    """Yaw, pitch and roll as the manual defines them."""
    return Rotation.from_euler("ZYX", angles, degrees=True)


def streamed(bank, sound, block, angles_at):
    """`angles_at(seconds)` is the newest orientation at the start of each block."""
    convolver, heard = rtfield.Convolver(bank, block), []
    for start in range(0, len(sound) - block + 1, block):
        convolver.rotate(*angles_at(start / bank.sample_rate))
        heard.append(convolver.process(sound[start : start + block]))
    return np.concatenate(heard)


def tracker(timing="even", axis=0, seed=0):
    """90 degrees a second, sent 100 times a second.

    Its messages are "even", or "late" by up to 2 ms at random, or "fresh": read just as a block
    begins, so that their values are uneven.
    """
    delays = np.random.default_rng(seed).uniform(0, 0.002, 1000) * (timing == "late")
    arrivals, sent = np.arange(1000) / 100 + delays - 1e-9, {}

    def angles_at(seconds):
        count = max(np.searchsorted(arrivals, seconds) - 1, 0)
        moment = sent.setdefault(count, seconds) if timing == "fresh" else count / 100
        return 90 * moment * np.eye(3)[axis]

    return angles_at


def sidebands_db(bank, hear, hertz, block, angles_at, direction=(20, 10), seconds=1.2):
    """The highest line more than 50 Hz from a tone, over the tone, at the worst loud output."""
    phasors = hear(listening.towards(*direction)[None], hertz)[:, 0]
    time = np.arange(round(seconds * bank.sample_rate)) / bank.sample_rate
    sound = np.real(np.exp(2j * np.pi * hertz * time)[:, None] * phasors)
    heard = streamed(bank, sound, block, angles_at)[bank.sample_rate // 5 :]
    spectra = np.abs(np.fft.rfft(heard * np.kaiser(len(heard), 12)[:, None], axis=0))
    is_far = np.abs(np.fft.rfftfreq(len(heard), 1 / bank.sample_rate) - hertz) > 50
    peaks = spectra.max(axis=0)
    return 20 * np.log10((spectra[is_far].max(axis=0) / peaks)[peaks > peaks.max() / 4].max())


def turned_responses(bank, angles):
    """(frequency, output, input) at `listening.HERTZ`, from an impulse on each input."""
    frames = -(-bank.shape[2] // 1024) * 1024
    convolver = rtfield.Convolver(bank, frames)
    convolver.rotate(*angles)
    taps = [
        convolver.process(np.outer(np.arange(frames) == 0, row)) for row in np.eye(bank.shape[1])
    ]
    spectra = np.fft.rfft(taps, axis=1)[:, :: frames // 1024]
    return spectra.transpose(1, 2, 0)
