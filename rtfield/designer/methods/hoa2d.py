"""The baseline of Okamoto's paper: a 2D analysis, which takes every source to be level.

    A_m = S_m(R) / J_m(kR)

S_m is the circular spectrum of the ring of radius R that hears mode m best (eq. 20).
"""

import numpy as np
from scipy.special import jv

from rtfield.acoustics import Reals
from rtfield.designer.methods.circular import CircularMethod, Mode

_BLEND = 0.15  # the standard deviation of a change of ring, in kR of the outer ring
_FAINT = 1e-6  # J_m² below which a mode is left out, as hoa25d does by default
_DEAF = 1e-3  # the same near a zero of J_m, relative to its envelope


class Hoa2d(CircularMethod):
    def leading_coefficient(self, mode: Mode, wavenumbers: Reals) -> Reals:
        """Eq. 22 is eq. 19 with A_m (2m + 1)!! / (2ᵐ m! P_m^m(0)) for the coefficient."""
        ratio = np.prod(1 + 0.5 / np.arange(1, mode.m + 1))
        return _cylindrical(mode, wavenumbers) * ratio / mode.legendre[mode.m]

    def on_reference_circle(self, mode: Mode, wavenumbers: Reals) -> Reals:
        """The numerator of eq. 21."""
        at_reference = jv(mode.m, wavenumbers[:, None] * self.reference_radius)
        return _cylindrical(mode, wavenumbers) * at_reference


def _cylindrical(mode: Mode, wavenumbers: Reals) -> Reals:
    """Eq. 20: weights that give A_m from the ring that hears it best. (frequency, ring)."""
    kr = np.outer(wavenumbers, mode.radii)
    bessel = jv(mode.m, kr)
    # J_m+1 peaks where J_m is zero, which matters if there is no other ring to turn to.
    inverse = bessel / (bessel**2 + _DEAF * jv(mode.m + 1, kr) ** 2 + _FAINT)
    return inverse * _shares(mode, wavenumbers)


def _shares(mode: Mode, wavenumbers: Reals) -> Reals:
    """1 for the ring with the largest |J_m|, smoothed over frequency. (frequency, ring).

    The paper switches at once, and a jump in frequency makes filters long. The choice is made on a
    fixed lattice of wavenumbers, so that only the Gaussian weights move with the frequency.
    """
    width = _BLEND / mode.radii.max()
    lattice = (np.floor(2 * wavenumbers / width)[:, None] + np.arange(-10, 11) + 0.5) * width / 2
    distinct, index = np.unique(np.abs(lattice), return_inverse=True)
    best = np.abs(jv(mode.m, np.outer(distinct, mode.radii))).argmax(axis=1)
    weights = np.exp(-0.5 * ((lattice - wavenumbers[:, None]) / width) ** 2)
    chosen = np.eye(len(mode.radii))[best[index.reshape(lattice.shape)]]
    return np.einsum("fj,fjr->fr", weights / weights.sum(axis=1, keepdims=True), chosen)
