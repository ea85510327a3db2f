"""What the microphones heard, as covariances, beside those of a diffuse field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rtfield.acoustics import Complexes, Indices, Mask, Reals
from rtfield.acoustics.geometry import neighbour_distances
from rtfield.acoustics.kernel import DIFFUSE, covariance
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.learning.stft import Stft

_BINS = 160  # of each recording
_FEWEST_BINS = 16
_VALUES = 1 << 22  # past this in all covariances, fewer bins are used
_RANGE_DB = 45.0  # under the strongest bin, the others may hold only its leakage
# Added to the wavenumber in quadrature, in rad/m. The field of a source at about a metre curves
# this much even in the bass, and that must not pass for a fault. Sources stand further from a
# sparse array, where a radian from one microphone to the next is allowed.
_NEAR_FIELD = 4.0
_REGULARIZATION = 0.01  # of a prediction


@dataclass(frozen=True)
class Covariances:
    frequencies: Reals  # of all recordings, one after another
    heard: Complexes  # R, (frequency, microphone, microphone)
    diffuse: Complexes  # K, the same shape, with a mean diagonal of 1

    @classmethod
    def of(cls, stfts: Sequence[Stft], setup: ArraySetup) -> Self:
        """Of the enabled microphones, at the strongest bins of equal shares of an octave."""
        sensors = sensors_of(setup.microphones).select(setup.microphones.enabled)
        most = _VALUES // (len(stfts) * len(sensors.positions) ** 2)
        count = int(np.clip(most, _FEWEST_BINS, _BINS))
        chosen = [stft.strongest(count, range_db=_RANGE_DB) for stft in stfts]
        hertz = np.concatenate([each.frequencies for each in chosen])
        spectra = [each.spectra.astype(complex) for each in chosen]
        spacing = float(np.median(neighbour_distances(sensors.positions, 1)))
        wavenumbers = np.hypot(setup.wavenumbers(hertz), min(_NEAR_FIELD, 1 / max(spacing, 1e-3)))
        own = sensors.expansion(wavenumbers)
        diffuse = covariance(own, own, wavenumbers, DIFFUSE)
        heard = np.concatenate([each @ each.conj().mT for each in spectra])
        return cls(hertz, _normalised(heard), _normalised(diffuse))

    @property
    def powers(self) -> Reals:
        """(frequency, microphone)."""
        return np.maximum(diagonals(self.heard), 1e-300)

    def at(self, bins: Mask | Indices | slice) -> Self:
        return type(self)(self.frequencies[bins], self.heard[bins], self.diffuse[bins])

    def among(self, which: Mask | Indices) -> Self:
        heard, diffuse = (each[:, which][:, :, which] for each in (self.heard, self.diffuse))
        return replace(self, heard=heard, diffuse=diffuse)

    def corrected(self, gains: Reals, seconds: Reals | float = 0.0) -> Self:
        """C R Cᴴ, with C = diag(gains exp(-jω seconds))."""
        factors = gains * np.exp(-2j * np.pi * self.frequencies[:, None] * seconds)
        return replace(self, heard=factors[:, :, None] * self.heard * factors.conj()[:, None])

    def held_out_errors(self) -> Reals:
        """The error power of each microphone as the others predict it. (frequency, microphone).

        With P = (K + λI)⁻¹, kernel regression leaves microphone i the residual (Px)ᵢ / Pᵢᵢ.
        """
        residuals = np.sum((self._precision @ self.heard) * self._precision.conj(), axis=2).real
        return np.maximum(residuals, 1e-300) * self.expected_errors() ** 2

    def expected_errors(self) -> Reals:
        """The same for perfect microphones in a diffuse field of power 1."""
        return 1 / diagonals(self._precision)

    def predicted_powers(self, given: Mask) -> Reals:
        """Of all microphones, as the `given` ones predict them."""
        known = self.among(given)
        weights = self.diffuse[:, :, given] @ known._precision
        return np.sum((weights @ known.heard) * weights.conj(), axis=2).real

    @cached_property
    def _precision(self) -> Complexes:
        return np.linalg.inv(self.diffuse + _REGULARIZATION * np.eye(self.heard.shape[1]))


def diagonals(matrices: Complexes) -> Reals:
    return np.diagonal(matrices, axis1=1, axis2=2).real


def _normalised(matrices: Complexes) -> Complexes:
    return matrices / np.maximum(diagonals(matrices).mean(axis=1), 1e-300)[:, None, None]
