"""The gains and delays that make a recording look most like a sound field.

Where microphones are closer than half a wavelength, some patterns across them are finer than any
sound can make: the eigenvectors of the diffuse kernel K with eigenvalues under the noise. What
a recording holds of those is noise or mismatch, wherever the sources stand. With W the projector
onto them and C = diag(exp(a - jωt)), the negative log-likelihood of their being white noise is

    tr(W) log tr(W C R Cᴴ) - 2 diag(W)·a.

It cannot see a smooth trend across the array. A pointed prior with long tails settles those, so
that one faulty channel does not move the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from rtfield.acoustics import Complexes, Reals
from rtfield.measurement.calibration.covariances import Covariances, diagonals

USUAL_GAIN, USUAL_DELAY = 0.115, 20e-6  # the prior's scales: 1 dB in nepers, and seconds
_CORNER = 0.05  # of those scales: where the prior's point is rounded
_TAIL = 5.0  # of those scales: where it flattens, as a gross fault may have any size
# What the model misses is alike at neighbouring frequencies, so the bins count as only this many.
_OBSERVATIONS = 10.0
_LEAST_NOISE = 1e-4  # of the sound's power. No real array fits the model better.
_MOST_NOISE = 1e-2
_MARGIN = 0.2  # times the noise: the eigenvalue under which a pattern counts as too fine
# A delay of half a period looks like none, so the bass goes first. It must outweigh the prior,
# or a group of channels that are late together would never start to move.
_STAGES = ((1 / 16, 100), (1 / 6, 10), (1 / 2, 3), (1, 1), (1, 1))  # share of the band, weight


@dataclass(frozen=True)
class Mismatch:
    """Corrections for each microphone, and the standard deviations that are left to them."""

    nepers: Reals
    seconds: Reals
    nepers_doubt: Reals
    seconds_doubt: Reals
    evidence: float  # the log of how much likelier they are than none


def fit_mismatch(found: Covariances) -> Mismatch:
    count = found.heard.shape[1]
    values, vectors = np.linalg.eigh(found.diffuse)
    values = np.maximum(values, 0)
    noise, x = np.full(len(values), _MOST_NOISE), np.zeros(2 * count)
    for share, weight in _STAGES:
        weights = 1 / (1 + (values / (_MARGIN * noise[:, None])) ** 4)
        projectors = (vectors * weights[:, None]) @ vectors.conj().mT
        is_used = weights.sum(axis=1) > 0.5
        is_used &= found.frequencies <= share * found.frequencies[is_used].max(initial=0)
        cost = _Cost(found.at(is_used), projectors[is_used], weight * _OBSERVATIONS / len(values))
        x = minimize(cost, x, jac=True, hess=cost.hessian, method="trust-exact", tol=1e-2).x
        noise[is_used] = np.clip(cost.noise(x), _LEAST_NOISE, _MOST_NOISE)
    gains, delays = x.reshape(2, count) * [[USUAL_GAIN], [USUAL_DELAY]]
    doubts = _doubts(cost.curvature(x)) * [[USUAL_GAIN], [USUAL_DELAY]]
    return Mismatch(gains, delays, doubts[0], doubts[1], cost(0 * x)[0] - cost(x)[0])


class _Cost:
    """Of x: the gains and then the delays, each in units of its prior's scale."""

    def __init__(self, found: Covariances, projectors: Complexes, weight: float) -> None:
        heard = found.heard + _LEAST_NOISE * found.powers[:, None] * np.eye(projectors.shape[1])
        self._products = projectors * heard.conj()  # M, for which tr(W C R Cᴴ) = cᴴ M c
        self._powers = diagonals(heard)
        self._ranks = diagonals(projectors).sum(axis=1)
        self._shares = diagonals(projectors).sum(axis=0)
        self._turns = 2 * np.pi * USUAL_DELAY * found.frequencies[:, None]
        self._weight = weight

    def __call__(self, x: Reals) -> tuple[float, Reals]:
        _, totals, _, slopes = self._parts(x)
        volume = 2 * USUAL_GAIN * np.pad(self._shares, (0, len(self._shares)))
        sizes = np.hypot(x, _CORNER)
        prior = _TAIL * np.log1p(sizes / _TAIL)
        value = self._weight * (self._ranks @ np.log(totals) - volume @ x) + prior.sum()
        return value, self._weight * (self._ranks @ slopes - volume) + x / sizes / (
            1 + sizes / _TAIL
        )

    def hessian(self, x: Reals) -> Reals:
        sizes = np.hypot(x, _CORNER)
        slopes = 1 / (1 + sizes / _TAIL)
        bends = slopes * _CORNER**2 / sizes**3 - (slopes * x / sizes) ** 2 / _TAIL
        return self.curvature(x) + np.diag(bends)

    def curvature(self, x: Reals) -> Reals:
        """The Hessian without the prior."""
        factors, totals, rows, slopes = self._parts(x)
        terms = factors.conj()[:, :, None] * self._products * (factors / totals[:, None])[:, None]
        moments = 2 * self._ranks * self._turns.T ** [[0], [1], [2]]
        whole, own = np.tensordot(moments, terms, 1), moments @ rows
        gains = USUAL_GAIN**2 * (whole[0] + np.diag(own[0])).real
        mixed = USUAL_GAIN * (whole[1] - np.diag(own[1])).imag
        delays = (whole[2] - np.diag(own[2])).real
        blocks = np.block([[gains, mixed], [mixed.T, delays]])
        return self._weight * (blocks - slopes.T * self._ranks @ slopes)

    def noise(self, x: Reals) -> Reals:
        """At each frequency, the power that is left in a fine pattern, over the sound's."""
        factors, totals, *_ = self._parts(x)
        return totals / self._ranks / np.mean(np.abs(factors) ** 2 * self._powers, axis=1)

    def _parts(self, x: Reals) -> tuple[Complexes, Reals, Complexes, Reals]:
        """c, cᴴMc, each microphone's share of that, and the gradient of its logarithm."""
        gains, delays = x.reshape(2, -1)
        factors = np.exp(USUAL_GAIN * gains - 1j * self._turns * delays)
        rows = factors.conj() * (self._products @ factors[..., None])[..., 0]
        totals = np.maximum(rows.real.sum(axis=1), 1e-300)
        rows /= totals[:, None]
        slopes = 2 * np.hstack([USUAL_GAIN * rows.real, -self._turns * rows.imag])
        return factors, totals, rows, slopes


def _doubts(curvature: Reals) -> Reals:
    """Each correction's deviation from the mean, under a normal prior: 1 if nothing is known."""
    values, vectors = np.linalg.eigh(curvature)
    count = len(values) // 2
    vectors = vectors.reshape(2, count, -1)
    vectors = vectors - vectors.mean(axis=1, keepdims=True)
    return np.sqrt(vectors**2 @ (1 / (1 + np.maximum(values, 0))) * count / (count - 1))
