"""The baseline of Ueno et al. (2021): spherical wavefunctions up to an order, about one centre.

    α = (Aᴴ Σ⁻¹ A + λI)⁻¹ Aᴴ Σ⁻¹ s

A is what the microphones hear of each wavefunction, Σ their noise, and α the coefficients.
"""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.kernel import DIFFUSE, covariance
from rtfield.acoustics.sensors import Expansion
from rtfield.arrays import sensors_of
from rtfield.arrays.shapes import Point
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import Job
from rtfield.designer.methods.estimating import EstimatingMethod
from rtfield.designer.methods.kernel import Regularization
from rtfield.designer.outputs.loudspeakers import Fields

_HIGHEST_ORDER = 30


class Truncated(EstimatingMethod):
    """The basis is orthonormal in the diffuse kernel's norm, so λ means the same in both methods,
    and this one tends to that as the order grows."""

    order: Annotated[int, Field(ge=0, le=_HIGHEST_ORDER)] | None = None
    center: Point | None = None
    regularization: Regularization = 1e-3

    def prepared(self, job: Job) -> Self:
        microphones = job.setup.microphones
        most = min(math.isqrt(int(microphones.enabled.sum())) - 1, _HIGHEST_ORDER)
        middle = tuple((microphones.positions.mean(axis=0).round(9) + 0.0).tolist())
        order = most if self.order is None else self.order
        return self.model_copy(update={"order": order, "center": self.center or middle})

    def features(self, setup: ArraySetup) -> Fields:
        count = ((self.order or 0) + 1) ** 2
        basis = Expansion(np.array([self.center]), np.sqrt(4 * np.pi) * np.eye(count)[None])
        return lambda sensors, k: covariance(sensors, basis, k, DIFFUSE)

    def weigh(self, setup: ArraySetup, features: Complexes, wavenumbers: Reals) -> Complexes:
        hears = setup.microphones.enabled
        own = sensors_of(setup.microphones).select(hears).expansion(wavenumbers)
        heard = self.features(setup)(own, wavenumbers)
        weighted = heard.conj().mT / setup.microphones.noise_variance[hears]
        gram = weighted @ heard + self.regularization * np.eye(heard.shape[2])
        return features @ np.linalg.solve(gram, weighted)
