"""The directionally weighted kernel, in closed form.

Ueno, Koyama and Saruwatari, "Directionally weighted wave field estimation exploiting prior
information on source direction" (2021). A field is a sum of plane waves whose power is spread
over directions x as a mixture of lobes exp(β η·x) / 4πC(β). The kernel is then the covariance
of what two sensors hear. (Their eq. 35 lacks the 4π of eq. 12 and 36.)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.gaunt import gaunt
from rtfield.acoustics.harmonics import harmonics
from rtfield.acoustics.radial import reduced_bessel
from rtfield.acoustics.sensors import Expansion

_SCRATCH_VALUES = 1 << 18


@dataclass(frozen=True)
class Lobe:
    direction: tuple[float, float, float] = (1.0, 0.0, 0.0)  # η, a unit vector
    beta: float = 0.0  # 0 is a diffuse field
    weight: float = 1.0

    def density(self, directions: Points) -> Reals:
        """The weighted power from each direction, where a diffuse field of weight 1 has 1."""
        exponent = self.beta * (directions @ self.direction - 1)
        return self.weight * np.exp(exponent) / _scaled_normaliser(self.beta)


DIFFUSE = (Lobe(),)


def covariance(a: Expansion, b: Expansion, wavenumbers: Reals, prior: Sequence[Lobe]) -> Complexes:
    """∫ w(x) a(x) b(x)* dx, for the sensors' responses to a wave from x. (frequency, a, b)."""
    # The work below wants a shared origin on the left, and else the lower order on the right.
    if (len(b.origins) == 1, b.order) > (len(a.origins) == 1, a.order):
        return covariance(b, a, wavenumbers, prior).conj().mT
    diffuse = sum(lobe.weight for lobe in prior if not lobe.beta)  # alike in any direction
    directed = [lobe for lobe in prior if lobe.beta and lobe.weight]
    prior = directed + [Lobe(weight=diffuse)] * bool(diffuse or not directed)
    size = len(a.origins) * len(b.origins) * (a.order + b.order + 1) ** 2
    step = max(1, _SCRATCH_VALUES // size)
    pieces = [slice(start, start + step) for start in range(0, len(wavenumbers), step)]
    return np.concatenate([_covariance(a, b, wavenumbers, piece, prior) for piece in pieces])


def wavefunctions(offsets: Points, wavenumbers: Reals, order: int, lobe: Lobe) -> Complexes:
    """∫ w(x) exp(ik x·offset) Y_s(x) dx for one lobe. (harmonic, frequency, ...).

    The lobe only moves the argument off the real axis, to z = k offset - iβη (eq. 63).
    """
    k = wavenumbers.reshape(-1, *[1] * (offsets.ndim - 1))
    squares = k**2 * np.sum(offsets**2, axis=-1)
    step: complex | Complexes
    if lobe.beta:
        shift = -1j * lobe.beta * np.array(lobe.direction)
        squares = squares + 2 * k * (offsets @ shift) - lobe.beta**2
        z = np.stack([k * offsets[..., axis] + shift[axis] for axis in range(3)])
        angular, step = harmonics(np.moveaxis(z, 0, -1), order), 1j
    else:  # the harmonics are then the same at every frequency, but for a power of k
        angular, step = harmonics(offsets[None], order), 1j * k
    radial = reduced_bessel(squares, order, lobe.beta) * (
        lobe.weight / _scaled_normaliser(lobe.beta)
    )
    angular = np.moveaxis(angular, -1, 0)
    # Order 0 stands apart so that omnis in a diffuse field stay real.
    higher = (step**n * radial[n] * angular[n * n : (n + 1) ** 2] for n in range(1, order + 1))
    return np.concatenate([radial[:1] * angular[:1], *higher])


def _covariance(
    a: Expansion, b: Expansion, wavenumbers: Reals, piece: slice, prior: Sequence[Lobe]
) -> Complexes:
    """The translation operator T[p, q] = Σs gaunt[p, q, s] ξ_s (eq. 68), between the sensors."""
    left, right = (c if len(c) == 1 else c[piece] for c in (a.coefficients, b.coefficients.conj()))
    k, offsets = wavenumbers[piece], a.origins[:, None] - b.origins
    count, p, q = len(k), left.shape[2], right.shape[2]
    if offsets.size == 3 and not offsets.any() and not any(lobe.beta for lobe in prior):
        both = min(p, q)  # T is then the identity, and the table can be spared
        power = sum(lobe.weight for lobe in prior) / (4 * np.pi)
        result = power * left[..., :both] @ right[..., :both].mT
        return np.broadcast_to(result, (count, *result.shape[1:]))
    xi = reduce(np.add, (wavefunctions(offsets, k, a.order + b.order, lobe) for lobe in prior))
    if q == 1:  # Y_0 is a constant, so T is ξ itself
        operator = xi[:, None] / np.sqrt(4 * np.pi)
    else:
        operator = (gaunt(a.order, b.order) @ xi.reshape(len(xi), -1)).reshape(p, q, *xi.shape[1:])
    if offsets.size == 3:
        return left @ np.moveaxis(operator[..., 0, 0], 2, 0) @ right.mT
    translated = reduce(np.add, (operator[:, index] * right[0, :, index] for index in range(q)))
    if len(a.origins) == 1:
        return left @ np.moveaxis(translated, 1, 0)[:, :, 0]
    return np.einsum("pfab,ap->fab", translated, left[0])


def _scaled_normaliser(beta: float) -> float:
    """C(β) exp(-β), where C(β) = sinh β / β."""
    return -np.expm1(-2 * beta) / (2 * beta) if beta else 1.0
