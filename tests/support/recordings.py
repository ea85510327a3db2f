"""What pressure microphones record of noise from points in a free field."""

import numpy as np
import soundfile

from tests.support.signals import noise


def heard(microphones, sources, seconds=1.0, rate=16000, seed=0, snr_db=30, signals=None):
    """The recording, and the sources' signals. Both are periodic."""
    frames = round(seconds * rate)
    signals = noise(frames, len(sources), seed=seed) if signals is None else signals
    spectra = np.fft.rfft(signals, axis=0)[..., None]
    r = np.linalg.norm(microphones[:, None] - np.array(sources), axis=2)
    turns = -2j * np.pi * rate / frames * r / 343  # from one bin to the next
    paths = np.exp(np.arange(64)[:, None, None] * turns) / (4 * np.pi * r)
    parts = [
        (paths[: len(spectra) - first] * np.exp(first * turns)) @ spectra[first : first + 64]
        for first in range(0, len(spectra), 64)
    ]
    clean = np.fft.irfft(np.concatenate(parts)[..., 0], axis=0)
    return clean + noise(*clean.shape, seed=seed + 99) * clean.std() * 10 ** (-snr_db / 20), signals


def save(path, sound, rate=16000):
    soundfile.write(path, sound, rate, "FLOAT")
    return path
