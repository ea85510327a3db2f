"""2.5D higher-order Ambisonics: a 3D analysis from rings of pressure microphones.

Okamoto, "Horizontal 3D sound field recording and 2.5D synthesis with omni-directional circular
arrays". The rings' circular spectra give the spherical coefficients A by least squares (eq. 12),
and those the driving spectrum of a circle of radius r (eq. 19):

    D_m = A_|m|^m / (-2πik h_|m|(kr) P_|m|^m(0))
"""

import numpy as np
from scipy.special import spherical_jn

from rtfield.acoustics import Indices, Reals
from rtfield.designer.methods.circular import CircularMethod, Mode
from rtfield.formats.config.schema import Positive


class Hoa25d(CircularMethod):
    # Plain eq. 12 has up to 72 dB of gain on the paper's rings. This keeps it near 26 dB.
    regularization: Positive = 1e-6

    def leading_coefficient(self, mode: Mode, wavenumbers: Reals) -> Reals:
        return self._coefficients(mode, wavenumbers)[:, 0]

    def on_reference_circle(self, mode: Mode, wavenumbers: Reals) -> Reals:
        at_reference = _basis(mode, np.array([self.reference_radius]), wavenumbers)
        return (at_reference @ self._coefficients(mode, wavenumbers))[:, 0]

    def _coefficients(self, mode: Mode, wavenumbers: Reals) -> Reals:
        """Eq. 12 with Tikhonov regularisation. (frequency, n, ring)."""
        basis = _basis(mode, mode.radii, wavenumbers)
        gram = basis.mT @ basis + self.regularization * np.eye(basis.shape[2])
        return np.linalg.solve(gram, basis.mT)


def _basis(mode: Mode, radii: Reals, wavenumbers: Reals) -> Reals:
    """Eq. 9 and 10: j_n(kR) P_n^m(0) for n = m, m + 2, ... (frequency, ring, n)."""
    n: Indices = np.arange(mode.m, mode.order + 1, 2)
    return spherical_jn(n, np.outer(wavenumbers, radii)[..., None]) * mode.legendre[n]
