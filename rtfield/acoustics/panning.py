"""Vector base amplitude panning (VBAP) on any layout of loudspeakers.

Pulkki's method, with imaginary loudspeakers as in Zotter and Frank, "All-round Ambisonic panning
and decoding". One closes each gap that is too wide to pan across, such as the floor of a dome. One
also stands amid each flat face of four or more, which has no triangulation of its own.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from rtfield.acoustics import Indices, Points, Reals
from rtfield.acoustics.geometry import distances, spanning_axes, unit
from rtfield.acoustics.harmonics import harmonics
from rtfield.acoustics.regions import sphere_quadrature

_WIDEST_FACE, _WIDEST_BESIDE_GAP = 0.5, 0.15  # the least distances of faces from the listener
_GAP_SHARE = 0.1  # of an imaginary loudspeaker's gain, which its neighbours play
_UNCOVERED = 0.1  # the weight of directions that the layout does not span
_LEVEL_REACH_DEG, _DOME_REACH_DEG = 30.0, 10.0  # beyond the loudspeakers, that count as spanned


class Panning:
    """Gains for sources in any direction, for loudspeakers in the unit `directions`."""

    def __init__(self, directions: Points) -> None:
        self.directions = directions
        # Loudspeakers in one direction share their gain.
        twin = np.argmax(distances(directions, directions) < 1e-4, axis=1)
        distinct, which, counts = np.unique(twin, return_inverse=True, return_counts=True)
        count = len(distinct)
        vertices = _closed(directions[distinct])
        closed = len(vertices)
        self._vertices, neighbours = _with_face_centres(vertices)
        self._faces = ConvexHull(self._vertices).simplices
        self._inverses = np.linalg.inv(self._vertices[self._faces])
        spread = np.eye(len(self._vertices), closed)
        for centre, corners in enumerate(neighbours, closed):
            spread[centre, corners] = 1 / np.linalg.norm(vertices[corners].sum(axis=0))
        gaps = np.eye(closed, count)
        hull = ConvexHull(vertices).simplices
        for gap in range(count, closed):
            around = np.unique(hull[np.any(hull == gap, axis=1)])
            around = around[around < count] if around.min() < count else np.arange(count)
            gaps[gap, around] = _GAP_SHARE / len(around)
        self._to_loudspeakers = (spread @ gaps)[:, which] / counts[which]
        self._to_real_only = spread[:, :count][:, which] / counts[which]

    def _vertex_gains(self, sources: Points) -> Reals:
        gains = np.zeros((len(sources), len(self._vertices)))
        for start in range(0, len(sources), 256):
            rows = np.arange(start, min(start + 256, len(sources)))
            shares = sources[rows] @ self._inverses  # (face, source, corner)
            face = shares.min(axis=2).argmax(axis=0)
            gains[rows[:, None], self._faces[face]] = shares[face, rows - start]
        return np.maximum(gains, 0)

    def gains(self, sources: Points) -> Reals:
        """(loudspeaker, source). Each source's sum to 1."""
        gains = (self._vertex_gains(sources) @ self._to_loudspeakers).T
        return gains / gains.sum(axis=0)

    def spanned(self, sources: Points) -> Points:
        """The direction that each source gets, at the edge of the layout if it lies outside."""
        gains = self._vertex_gains(sources) @ self._to_real_only
        return unit(gains @ self.directions)

    def coverage(self, sources: Points) -> Reals:
        """How much each source matters: 1 where the layout spans it, and a tenth far outside."""
        away = np.degrees(np.arccos(np.clip(np.sum(self.spanned(sources) * sources, 1), -1, 1)))
        reach = _LEVEL_REACH_DEG if self.is_flat else _DOME_REACH_DEG
        return _UNCOVERED + (1 - _UNCOVERED) * np.exp(-((away / reach) ** 4))

    @cached_property
    def is_flat(self) -> bool:
        return len(spanning_axes(self.directions, 0.25)) < 3

    def coefficients(self, order: int) -> Reals:
        """The gains in spherical harmonics, (loudspeaker, harmonic)."""
        # The grid has a ring's symmetry, so that the design keeps it.
        period = np.lcm(4, len(self.directions)) if self.is_flat else 4
        period = period if period <= 400 else 4
        sources, weights = sphere_quadrature(
            2 * order + 31, period * -(-(2 * order + 48) // period)
        )
        return 4 * np.pi * (self.gains(sources) * weights) @ harmonics(sources, order)


def _closed(vertices: Points) -> Points:
    """With imaginary loudspeakers, until the listener is well inside."""
    count = len(vertices)
    while len(axes := spanning_axes(vertices, 1e-6)) < 3:
        across = np.eye(3)[::-1] - np.eye(3)[::-1] @ axes.T @ axes
        normal = unit(across[np.linalg.norm(across, axis=1).round(6).argmax()])
        vertices = np.vstack([vertices, normal, -normal])
    if len(spanning_axes(vertices - vertices.mean(axis=0), 1e-6)) < 3:  # a raised ring
        vertices = np.vstack([vertices, -unit(vertices.mean(axis=0))])
    while True:
        hull = ConvexHull(vertices)
        is_real = np.all(hull.simplices < count, axis=1)
        spare = -hull.equations[:, 3] - np.where(is_real, _WIDEST_FACE, _WIDEST_BESIDE_GAP)
        if spare.min() > 0:
            return vertices
        normals, worst = hull.equations[:, :3], spare.argmin()
        # Both faces of a wedge beside a level layout, or all of an uneven floor, are one gap.
        is_same = (spare < 0) & (normals @ normals[worst] > 0.7)
        vertices = np.vstack([vertices, unit(normals[is_same].mean(axis=0))])


def _with_face_centres(vertices: Points) -> tuple[Points, list[Indices]]:
    """The vertices, then the centres of flat faces; and each such face's corners."""
    planes = ConvexHull(vertices).equations
    is_on = np.abs(planes[:, :3] @ vertices.T + planes[:, 3:]) < 1e-7
    faces = [np.flatnonzero(row) for row in np.unique(is_on[is_on.sum(axis=1) > 3], axis=0)]
    return np.vstack([vertices, *(unit(vertices[face].sum(axis=0)) for face in faces)]), faces
