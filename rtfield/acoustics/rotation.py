"""Rotations of space, and what they do to real spherical harmonics."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import sphere_directions
from rtfield.acoustics.harmonics import harmonics


def rotation_matrix(yaw_deg: ArrayLike, pitch_deg: ArrayLike, roll_deg: ArrayLike) -> Reals:
    """Right-handed about z, then the new y, then the new x. (..., 3, 3), acting on columns."""

    def about(axis: int, degrees: ArrayLike) -> Reals:
        angle, first, second = np.radians(degrees), (axis + 1) % 3, (axis + 2) % 3
        matrix = np.zeros((*np.shape(angle), 3, 3))
        matrix[..., axis, axis] = 1
        matrix[..., first, first] = matrix[..., second, second] = np.cos(angle)
        matrix[..., second, first], matrix[..., first, second] = np.sin(angle), -np.sin(angle)
        return matrix

    return about(2, yaw_deg) @ about(1, pitch_deg) @ about(0, roll_deg)


def harmonic_rotations(rotations: Reals, order: int) -> list[Reals]:
    """For each order n, the (..., 2n + 1, 2n + 1) matrices D with Y_n(R x) = D Y_n(x).

    D takes the Ambisonics channels of a source at x to those of a source at R x, in SN3D as in
    N3D. An order is closed under rotation, so a fit at a few directions is exact.
    """
    directions, inverses = _samples(order)
    turned = harmonics(directions @ np.swapaxes(rotations, -1, -2), order)
    return [
        np.swapaxes(inverse @ turned[..., n * n : (n + 1) ** 2], -1, -2)
        for n, inverse in enumerate(inverses)
    ]


def harmonic_rotation(rotation: Reals, order: int) -> Reals:
    """Those of one rotation, as one block-diagonal matrix."""
    matrix = np.zeros(((order + 1) ** 2,) * 2)
    for n, block in enumerate(harmonic_rotations(rotation, order)):
        matrix[n * n : (n + 1) ** 2, n * n : (n + 1) ** 2] = block
    return matrix


@cache
def _samples(order: int) -> tuple[Points, list[Reals]]:
    """Directions, and each order's least-squares fit to values there."""
    directions = sphere_directions(4 * order + 6)
    basis = harmonics(directions, order)
    return directions, [np.linalg.pinv(basis[:, n * n : (n + 1) ** 2]) for n in range(order + 1)]
