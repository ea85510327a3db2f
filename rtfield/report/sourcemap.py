"""The map of a sparse solver's powers, with the sources that were found."""

import numpy as np
from matplotlib.figure import Figure

from rtfield.acoustics import Indices, Points, Reals
from rtfield.acoustics.measures import decibels

_RANGE_DB = 30
_SHADES = ".:+*#"
_COLUMNS, _ROWS = 64, 17


def figure(grid: Points, powers: Reals, sources: Points, microphones: Points) -> Figure:
    axes, (across, up), levels = _flattened(grid, powers)
    picture = Figure(figsize=(7, 5.5), layout="constrained")
    panel = picture.subplots(subplot_kw={"aspect": "equal"})
    mesh = panel.pcolormesh(
        _edges(across), _edges(up), levels, cmap="Blues", vmin=-_RANGE_DB, vmax=0
    )
    picture.colorbar(mesh, label="Power, relative to the strongest point (dB)", shrink=0.8)
    panel.scatter(
        microphones[:, axes[0]], microphones[:, axes[1]], s=8, color="black", label="Microphones"
    )
    panel.scatter(
        sources[:, axes[0]],
        sources[:, axes[1]],
        s=70,
        marker="+",
        color="orangered",
        label="Sources",
    )
    for number, place in enumerate(sources[:, axes], 1):
        panel.annotate(str(number), place, (7, 7), textcoords="offset points", color="orangered")
    panel.set(xlabel=f"{'xyz'[axes[0]]} (m)", ylabel=f"{'xyz'[axes[1]]} (m)")
    panel.use_sticky_edges = False
    picture.legend(loc="outside lower center", ncols=2, frameon=False)
    return picture


def text(grid: Points, powers: Reals, sources: Points) -> str:
    """The same for a terminal, with each source's number in its cell."""
    axes, (across, up), levels = _flattened(grid, powers)
    columns, rows = _bins(len(across), _COLUMNS), _bins(len(up), _ROWS)
    coarse = np.full((rows[-1] + 1, columns[-1] + 1), -np.inf)
    np.fmax.at(coarse, (rows[:, None], columns), levels)
    steps = np.ceil((1 + np.maximum(coarse / _RANGE_DB, -1)) * (len(_SHADES) - 1)).astype(int)
    cells = np.where(np.isinf(coarse), " ", np.array(list(_SHADES))[steps])
    for number, (x, y) in enumerate(sources[:9, axes], 1):
        cells[rows[np.abs(up - y).argmin()], columns[np.abs(across - x).argmin()]] = str(number)
    gap = " " * (2 * cells.shape[1] <= _COLUMNS)
    lines = [f"{'':>11}{gap.join(row)}" for row in cells[::-1]]
    for index, value in ((0, up[-1]), (-1, up[0])):
        lines[index] = f"{'xyz'[axes[1]]} = {value:z5.2f}  {lines[index][11:]}"
    first, last = (f"{'xyz'[axes[0]]} = {value:z.2f}" for value in across[[0, -1]])
    return "\n".join([*lines, f"{'':>11}{first:<{max(len(lines[0]) - 11 - len(last), 10)}}{last}"])


def _flattened(grid: Points, powers: Reals) -> tuple[list[int], list[Reals], Reals]:
    """The two axes with the most points, their coordinates, and the peak dB along the third."""
    found = [np.unique(values.round(6), return_inverse=True) for values in grid.T]
    axes = sorted(sorted(range(3), key=lambda axis: -len(found[axis][0]))[:2])
    (across, column), (up, row) = (found[axis] for axis in axes)
    levels = np.full((len(up), len(across)), np.nan)
    np.fmax.at(levels, (row, column), decibels(powers / (powers.max() or 1)))
    return axes, [across, up], levels


def _edges(middles: Reals) -> Reals:
    half = np.diff(middles).min() / 2 if len(middles) > 1 else 0.05
    return np.append(middles - half, middles[-1] + half)


def _bins(count: int, most: int) -> Indices:
    return np.arange(count) * min(count, most) // count
