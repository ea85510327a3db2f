"""Patterns over an array's elements that a design with the same symmetry does not mix."""

import numpy as np
from scipy.spatial import KDTree

from rtfield.acoustics import Complexes, Indices, Points, Reals
from rtfield.acoustics.geometry import find_rings
from rtfield.arrays import Array, signed_gains
from rtfield.designer.array_setup import ArraySetup

_SAME_PLACE = 1e-6  # metres


def bases(array: Array) -> list[Reals | None]:
    """Square matrices whose rows are the patterns. None leaves the elements as they are."""
    if not array.enabled.all():
        return [None]
    found = (_ring_modes(array.positions), _mirror_parities(array.positions))
    return [None, *(basis * signed_gains(array) for basis in found if basis is not None)]


def mirror_images(setup: ArraySetup, matrix: Complexes) -> list[tuple[Indices, Indices]]:
    """The mirrors that leave `matrix` as it is, as orders of its outputs and microphones."""
    sides = (_images(side.positions[side.enabled]) for side in (setup.outputs, setup.microphones))
    return [
        (rows, columns)
        for rows, columns in zip(*sides, strict=True)
        if rows is not None and columns is not None
        if np.abs(matrix[np.ix_(rows, columns)] - matrix).max() < 1e-4 * np.abs(matrix).max()
    ]


def _images(positions: Points) -> list[Indices | None]:
    """For a mirror in x, y and z, each element's image, or None if one lacks it."""
    offsets = positions - positions.mean(axis=0)
    found = (KDTree(offsets).query(offsets * flip) for flip in 1 - 2 * np.eye(3))
    return [
        image if gaps.max() < _SAME_PLACE and len(set(image)) == len(image) else None
        for gaps, image in found
    ]


def _ring_modes(positions: Points) -> Reals | None:
    rings = find_rings(positions, positions.mean(axis=0))
    if rings is None:
        return None
    rows = []
    for ring in rings:
        count = len(ring.members)
        patterns = [np.ones(count)]
        for m in range(1, ring.order + 1):
            patterns += [np.cos(m * ring.azimuths), np.sin(m * ring.azimuths)]
        if count % 2 == 0:
            patterns.append(np.cos(count / 2 * (ring.azimuths - ring.azimuths[0])))
        rows.append(np.zeros((count, len(positions))))
        rows[-1][:, ring.members] = patterns / np.linalg.norm(patterns, axis=1, keepdims=True)
    return np.concatenate(rows)


def _mirror_parities(positions: Points) -> Reals | None:
    """Sums and differences of mirror images in x, y and z. Each mirror halves the filters."""
    patterns = np.eye(len(positions))
    for image in _images(positions):
        if image is not None:
            patterns = np.concatenate([patterns + sign * patterns[:, image] for sign in (1, -1)])
    patterns = np.sign(patterns[patterns.any(axis=1)])
    first = patterns[np.arange(len(patterns)), np.argmax(patterns != 0, axis=1)]
    patterns = np.unique(patterns * first[:, None] + 0.0, axis=0)
    if np.count_nonzero(patterns) == len(positions):
        return None
    return patterns / np.linalg.norm(patterns, axis=1, keepdims=True)
