"""Wave field reconstruction: from the pressure on a wall to the strengths of monopoles on another.

Koyama et al., "Analytical approach to wave field reconstruction filtering in spatio-temporal
frequency domain". The usual padded DFT is replaced by the integral that it samples. A cut at
|kx| = k on a grid of kx jumps whenever k passes a point of the grid, and jumps make filters long.
"""

import math
from functools import cache

import numpy as np
from scipy.special import hankel2e, roots_legendre

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.acoustics.uniform_arrays import Axis, Wall


def wfr_matrices(
    microphones: Wall, loudspeakers: Wall, wavenumbers: Reals, reference_distance: float
) -> Complexes:
    """T[l, m] = Δl Δm / 2π ∫ F(kx) exp(-i ky (yl - ym)) exp(-i kx (xl - xm)) dkx, with no taper.

    Both walls are lines, or both are planes. Lines have F = 4i exp(-i ky yref) / H0⁽²⁾(ky yref),
    which is exact at yref in front of the loudspeakers. Planes have F = 2i ky, exact everywhere,
    and a second integral over kz. The integrals cover the waves that propagate and that both walls
    carry. Returns (frequency, loudspeaker, microphone).
    """
    gap = loudspeakers.y - microphones.y
    across, x_index = _offsets(loudspeakers.x, microphones.x)
    upward, z_index = _offsets(loudspeakers.z, microphones.z)
    reach = math.hypot(across[-1], upward[-1], gap)
    table = np.empty((len(wavenumbers), len(across), len(upward)), complex)
    for row, k in zip(table, wavenumbers, strict=True):
        kx, rest, dkx = _waves(np.array(k), nyquist(microphones.x, loudspeakers.x), reach)
        if loudspeakers.is_line:
            spectrum = 4j / hankel2e(0, rest * reference_distance) * np.exp(-1j * rest * gap)
            spectrum = spectrum[:, None]
        else:
            kz, ky, dkz = _waves(rest, nyquist(microphones.z, loudspeakers.z), reach)
            weighted = 2j * ky * np.exp(-1j * ky * gap) * dkz / np.pi
            spectrum = (weighted[:, None] @ np.cos(kz[..., None] * upward))[:, 0]
        # F is even, so each integral is twice that of a cosine over the positive half.
        row[...] = np.cos(np.outer(across, kx)) * dkx / np.pi @ spectrum
    return microphones.cell * loudspeakers.cell * table[:, x_index, z_index]


def nyquist(first: Axis, second: Axis) -> float:
    """The highest wavenumber along an axis that both arrays carry."""
    return np.pi / max(first.spacing, second.spacing)


def tukey(wall: Wall, taper: float) -> Reals:
    """A gain for each element that fades out over `taper` / 2 of the wall at each edge."""
    gains = np.ones(len(wall.x.coordinates))
    for axis in (wall.x, wall.z):
        if taper and axis.count > 1:
            inside = 1 - np.abs(axis.coordinates - axis.middle) / (axis.length / 2)
            gains *= np.sin(np.pi / 2 * np.minimum(inside / taper, 1)) ** 2
    return gains


def _offsets(loudspeakers: Axis, microphones: Axis) -> tuple[Reals, Indices]:
    """The distinct distances along an axis, ascending, and which of them each pair has."""
    apart = np.abs(np.subtract.outer(loudspeakers.coordinates, microphones.coordinates))
    distinct, index = np.unique(apart.round(9), return_inverse=True)
    return distinct, index.reshape(apart.shape)


def _waves(k: Reals, limit: float, reach: float) -> tuple[Reals, Reals, Reals]:
    """Nodes k sin θ from 0 to min(k, limit), k cos θ at each, and weights. (..., node).

    A Gauss rule in θ, where the square root at the edge of propagation is smooth.
    """
    k = k[..., None]
    widest = np.arcsin(np.minimum(limit / k, 1))
    nodes, weights = _gauss(8 * math.ceil(2 + float(np.max(k * widest)) * reach / 16))
    sine, cosine = np.sin(widest * nodes), np.cos(widest * nodes)
    return k * sine, k * cosine, k * cosine * widest * weights


@cache
def _gauss(count: int) -> tuple[Reals, Reals]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2
