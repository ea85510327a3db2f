"""How near a bank for headphones comes to its own HRTFs, over their measured directions."""

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.measures import decibels
from rtfield.report.system import Sources, System

HELD_ILD_DB = 3.0  # within this, direction holds
ITD_BAND = (200.0, 1500.0)
_SOURCES = 360


def _ears(system: System, hertz: Reals) -> Complexes:
    """(frequency, ours or true, ear, source)."""
    ears = system.setup.ears
    assert ears is not None
    some = slice(None, None, -(-len(ears.directions) // _SOURCES))
    sources, k = Sources(ears.directions[some]), system.setup.wavenumbers(hertz)
    ours = system.matrices(hertz) @ system.heard(sources, hertz)
    return np.stack([ours, ears.hear_waves(sources.places, k)], axis=1)


def powers(system: System, hertz: Reals) -> Reals:
    return np.abs(_ears(system, hertz)) ** 2


def curves(band_powers: Reals) -> dict[str, Reals]:
    """Mean absolute errors in dB, of each ear's level and of their difference (ILD)."""
    wrong = decibels(band_powers[:, 0] + 1e-12) - decibels(band_powers[:, 1] + 1e-12)
    return {
        "magnitude_error": np.abs(wrong).mean(axis=(1, 2)),
        "ild_error": np.abs(wrong[:, 0] - wrong[:, 1]).mean(axis=1),
    }


def itd_error_us(system: System) -> float:
    """The mean shift of the peak of the interaural cross-correlation."""
    hertz = np.minimum(np.linspace(*ITD_BAND, 28), 0.45 * system.bank.sample_rate)
    ears, lags = _ears(system, hertz), np.arange(-1000, 1001, 2) * 1e-6
    cross = ears[:, :, 0] * ears[:, :, 1].conj()
    peaks = np.tensordot(np.exp(2j * np.pi * np.outer(lags, hertz)), cross, 1).real.argmax(axis=0)
    return 1e6 * float(np.abs(lags[peaks[0]] - lags[peaks[1]]).mean())
