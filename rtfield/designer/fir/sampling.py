"""A method's transfer functions on the grid: solved at few bins, and interpolated where smooth.

With each loudspeaker's distance taken off, they change slowly above the bass. Wherever half of the
solved bins predict the other half, all of them predict the bins between far better still.
"""

import numpy as np

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.evaluation import corrected
from rtfield.designer.fir.grid import Grid
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, in_pieces, silent, stage

_STEP, _NEIGHBOURS = 6, 6  # bins between those that are solved, and how many a polynomial spans
_TOLERANCE = 3e-3  # at twice the step. Lagrange's remainder is 64 times smaller at the step itself.


def sample(
    setup: ArraySetup, solution: Solution, grid: Grid, progress: Progress = silent
) -> Complexes:
    """(bin, output, input), with each element's correction."""
    hertz = grid.frequencies[: grid.method_bins].copy()
    hertz[0] = hertz[1] / 4  # most formulas have only a limit at 0 Hz
    matrices = np.empty((len(hertz), len(setup.outputs), len(setup.microphones)), np.complex64)
    ahead = np.exp(2j * np.pi * np.outer(hertz, lead_seconds(setup))).astype("F")[..., None]

    def solve(bins: Indices, part: Progress) -> None:
        def work(piece: slice) -> None:
            matrices[bins[piece]] = corrected(setup, solution, hertz[bins[piece]])

        in_pieces(work, len(bins), matrices[0].size, part)

    def interpolated(nodes: Indices, index: int) -> Complexes:
        first = np.clip(
            np.searchsorted(nodes, index) - _NEIGHBOURS // 2, 0, len(nodes) - _NEIGHBOURS
        )
        near = nodes[first : first + _NEIGHBOURS]
        weights = _lagrange(near - index).astype("f")[:, None, None] * ahead[index] / ahead[near]
        return np.sum(weights * matrices[near], axis=0)

    nodes, is_open = np.arange(1, len(hertz), _STEP), np.ones(len(hertz), bool)
    if len(nodes) >= 4 * _NEIGHBOURS:
        solve(nodes, stage(progress, 0, 0.6))
        is_open[nodes[0] : nodes[-2]] = False
        for index in nodes[1:-1:2]:
            wrong = interpolated(nodes[::2], index) - matrices[index]
            if not np.linalg.norm(wrong) <= _TOLERANCE * np.linalg.norm(matrices[index]):
                is_open[max(index - 2 * _STEP, 0) : index + 2 * _STEP] = True
        for index in np.setdiff1d(np.flatnonzero(~is_open), nodes):
            matrices[index] = interpolated(nodes, index)
        is_open[nodes], progress = False, stage(progress, 0.6, 1)
    solve(np.flatnonzero(is_open), progress)
    return matrices


def lead_seconds(setup: ArraySetup) -> Reals:
    """By which each output runs ahead for its distance, where that is all one for its inputs."""
    if setup.kind != "loudspeakers" or setup.is_wall:
        return np.zeros(len(setup.outputs))
    offsets = setup.outputs.positions - setup.microphones.positions.mean(axis=0)
    return np.linalg.norm(offsets, axis=1) / setup.speed_of_sound - setup.outputs.delay_ms / 1000


def _lagrange(offsets: Indices) -> Reals:
    """The weights of values at these offsets, for the polynomial through them at 0."""
    gaps = np.subtract.outer(offsets, offsets)
    return np.prod(np.where(gaps, -offsets / np.where(gaps, gaps, 1), 1), axis=1)
