"""Lay a mixing matrix out in memory for `mixing`."""

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Samples
from rtfield.engine.realtime import mixing
from rtfield.jit.memory import Arena
from rtfield.jit.tiles import ROWS

Mask = NDArray[np.bool_]

# Nanoseconds for one sample through one entry, in a tile (zeros included) and in a row of its own.
_IN_TILE, _ALONE = 0.02, 0.045


class Mix:
    """For `apply_mix`, between rows of these strides in bytes."""

    def __init__(self, arena: Arena, matrix: Samples, target_stride: int, stride: int) -> None:
        self._uses = matrix != 0
        self._strips = _strips(self._uses)
        self._records = arena.zeros(len(self._strips), mixing.STRIP)
        columns = [np.flatnonzero(self._uses[rows].any(axis=0)) for rows in self._strips]
        gains = [
            matrix[np.ix_(*pair)].T.ravel() for pair in zip(self._strips, columns, strict=True)
        ]
        # Each kind lies in one piece, in the order in which it is read.
        for name, parts, scale, dtype in (
            ("rows", self._strips, target_stride, np.int64),
            ("offsets", columns, stride, np.int64),
            ("gains", gains, 1, np.float32),
        ):
            starts = np.cumsum([0, *map(len, parts[:-1])]) * np.dtype(dtype).itemsize
            self._records[name] = arena.keep(np.concatenate(parts) * scale, dtype) + starts
        self._records["count"], self._records["is_awake"] = list(map(len, columns)), 1
        self._costs = np.array([_cost(self._uses[rows]) for rows in self._strips])
        self._members = np.array([np.resize(rows, ROWS) for rows in self._strips])
        self.address: int = arena.record(
            mixing.MIX,
            strips=self._records.ctypes.data,
            tile_count=sum(len(rows) > 1 for rows in self._strips),
            strip_count=len(self._strips),
        ).ctypes.data

    def sources_of(self, rows: Mask) -> Mask:
        return np.any(self._uses[rows], axis=0)

    def cost(self, rows: Mask | None = None) -> float:
        """Of these rows or of all, in nanoseconds for each frame."""
        return float(self._costs.sum() if rows is None else self._costs @ self._serving(rows))

    def wake(self, rows: Mask) -> None:
        """Work out at least these rows. The others keep what they hold."""
        self._records["is_awake"] = self._serving(rows)

    def _serving(self, rows: Mask) -> Mask:
        return np.any(rows[self._members], axis=1)


def mix_cost(matrix: Samples | None) -> float:
    """Nanoseconds for each frame."""
    if matrix is None:
        return 0.0
    uses = matrix != 0
    return sum(_cost(uses[rows]) for rows in _strips(uses))


def _cost(uses: Mask) -> float:
    each = ROWS * _IN_TILE if len(uses) > 1 else _ALONE
    return each * np.count_nonzero(uses.any(axis=0))


def _strips(uses: Mask) -> list[NDArray[np.int64]]:
    """The rows of each tile, and then each row that is cheaper alone."""
    is_dense = uses.mean(axis=1) > 0.75  # these keep their order, whatever their zeros
    order = np.lexsort(np.packbits(uses | is_dense[:, None], axis=1).T[::-1])
    tiles, alone, first = [], [], 0
    while first < len(order):
        rows = order[first : first + ROWS]
        tile = np.pad(rows, (0, ROWS - len(rows)), "edge")
        if _cost(uses[tile]) < _ALONE * np.count_nonzero(uses[rows]):
            tiles.append(tile)
            first += ROWS
        else:
            alone.append(rows[:1])
            first += 1
    return tiles + sorted(alone, key=lambda rows: rows[0])
