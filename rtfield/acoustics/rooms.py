"""Shoebox rooms by the image-source method.

`arrays.room` reads their keys, and `simulation` turns the images into impulse responses.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Indices, Mask, Points, Reals


@dataclass(frozen=True)
class Shoebox:
    """Aligned with the axes. A size of 0 takes away that pair of walls, as for work in a plane.

    `reflection` is the factor on the pressure at each bounce: one number, or one for each wall
    in the order -x, +x, -y, +y, -z, +z.
    """

    center: ArrayLike
    size: ArrayLike
    reflection: ArrayLike

    def contains(self, points: Points, margin: float = 0.0) -> Mask:
        """Whether each point is at least `margin` inside. A point on a wall is inside."""
        size = np.asarray(self.size, float)
        clearance = size / 2 - np.abs(points - np.asarray(self.center, float))
        return np.all((clearance >= margin - 1e-9) | (size == 0), axis=-1)

    def images(self, source: ArrayLike, order: int) -> tuple[Points, Reals]:
        """(n, 3) positions and n gains, for up to `order` bounces. The source itself is first.

        Allen and Berkley's method. Images with no gain are left out. Which images there are, and
        in what sequence, does not depend on the source.
        """
        (x, gx), (y, gy), (z, gz) = (self._cells(axis, order) for axis in range(3))
        bounces = np.abs(x)[:, None, None] + np.abs(y)[:, None] + np.abs(z)
        i, j, k = np.nonzero(bounces <= order)
        cells = np.stack([x[i], y[j], z[k]], axis=1)
        center, point = np.asarray(self.center, float), np.asarray(source, float)
        mirrored = np.where(cells % 2, 2 * center - point, point)
        return mirrored + cells * np.asarray(self.size, float), gx[i] * gy[j] * gz[k]

    def image_counts(self, order: int) -> Indices:
        """How many of `images` have bounced 0, 1, ... `order` times, without making them."""
        return self._by_bounces(order, 0).round().astype(np.int64)

    def decay_order(self, share: float, highest: int) -> int | None:
        """The least order that leaves out about `share` of the energy, or None past `highest`."""
        # An image of n bounces is roughly n rooms away.
        reach = 2 * highest
        energies = self._by_bounces(reach, 2) / np.maximum(np.arange(reach + 1), 1) ** 2
        is_enough = (energies.sum() - energies.cumsum())[: highest + 1] <= share * energies.sum()
        return int(is_enough.argmax()) if is_enough.any() else None

    def _by_bounces(self, order: int, exponent: int) -> Reals:
        """The sum of gain^exponent over the images of each number of bounces."""
        total = np.ones(1)
        for axis in range(3):
            cells, gains = self._cells(axis, order)
            total = np.convolve(total, np.bincount(np.abs(cells), gains**exponent, order + 1))
        return total[: order + 1]

    def _cells(self, axis: int, order: int) -> tuple[Indices, Reals]:
        """The audible copies of the room along an axis, nearest first, and their gains."""
        low, high = np.broadcast_to(np.asarray(self.reflection, float), 6).reshape(3, 2)[axis]
        reach = order if np.asarray(self.size)[axis] else 0
        cells = np.array(sorted(range(-reach, reach + 1), key=abs))
        # The way from copy n crosses the two walls in turn, and ends with the one on its side.
        at_high = (np.abs(cells) + (cells > 0)) // 2
        gains = high**at_high * low ** (np.abs(cells) - at_high)
        return cells[gains != 0], gains[gains != 0]
