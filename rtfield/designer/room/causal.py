"""The best causal filters for a matrix-weighted least-squares problem, by conjugate gradients.

The taps h minimise Σ tr Wᴴ A W - 2 Re tr Wᴴ B over the frequencies of a long transform, where
W = fft(h). Their normal equations are block Toeplitz, so a product with them takes two
transforms. A⁻¹, which solves them where they need not be causal, is the preconditioner.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Reals
from rtfield.bank import Samples
from rtfield.designer.parallel import Progress, silent

_SETTLED, _PATIENCE = 2e-3, 10  # the share of the remaining cost that so many rounds still gain


@dataclass(frozen=True)
class Weighting:
    """A: these matrices in the first bins, and multiples of the identity in the `rest`."""

    matrices: Complexes
    rest: Reals

    def inverse(self) -> "Weighting":
        matrices = np.linalg.inv(self.matrices.astype(complex))
        return Weighting(matrices.astype(np.complex64), 1 / self.rest)

    def apply(self, spectra: Complexes) -> Complexes:
        """In place."""
        count = len(self.matrices)
        spectra[:count] = self.matrices @ spectra[:count]
        spectra[count:] *= self.rest.astype("f")[:, None, None]
        return spectra


def solve(
    weighting: Weighting,
    right_side: Complexes,
    taps: Samples,
    rounds: int,
    progress: Progress = silent,
) -> Samples:
    """Improve `taps`, (tap, output, input)."""
    size = 2 * (len(weighting.matrices) + len(weighting.rest) - 1)
    preconditioner = weighting.inverse()

    def cut(spectra: Complexes) -> Samples:
        return fft.irfft(spectra, size, axis=0, workers=-1)[: len(taps)]

    def through(each: Weighting, values: Samples) -> Samples:
        return cut(each.apply(fft.rfft(values, size, axis=0, workers=-1)))

    def dot(a: Samples, b: Samples) -> float:
        return float(np.einsum("tij,tij->t", a, b).sum(dtype=float))

    taps, wanted = taps.copy(), cut(right_side)
    residual = wanted - through(weighting, taps)
    direction, overlap = np.zeros_like(taps), 1.0
    # What the cost is above that of the solution which need not be causal.
    padded = np.pad(right_side, [(0, size // 2 + 1 - len(right_side)), (0, 0), (0, 0)])
    best = dot(*(fft.irfft(x, axis=0) for x in (padded, preconditioner.apply(padded.copy()))))
    costs = [best - dot(taps, wanted + residual)]
    for done in range(rounds):
        step = through(preconditioner, residual)
        overlap, before = dot(residual, step), overlap
        direction = step + np.float32(overlap / before) * direction
        change = through(weighting, direction)
        if not (curvature := dot(direction, change)) > 0:
            break
        taps += np.float32(overlap / curvature) * direction
        residual -= np.float32(overlap / curvature) * change
        costs.append(costs[-1] - overlap**2 / curvature)
        progress((done + 1) / rounds)
        gained = costs[max(done - _PATIENCE, 0)] - costs[-1]
        if done >= _PATIENCE and gained < _SETTLED * max(costs[-1], 1e-4 * best):
            break
    return taps
