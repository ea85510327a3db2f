"""Orthogonal matching pursuit."""

import numpy as np
from numpy.typing import ArrayLike

from rtfield.sparse.checks import positive, whole
from rtfield.sparse.problem import Decomposition, Problem, correlated


def omp(
    dictionary: ArrayLike,
    spectra: ArrayLike,
    *,
    iterations: int | None = None,
    tolerance: float = 1e-3,
) -> Decomposition:
    """Orthogonal matching pursuit: add the point that best fits the residual, and fit all again.

    Each step adds the point with the largest ‖D[point]ᴴ R‖ to the support S, and sets X = D[S]⁺ Y
    and R = Y - D[S] X. This is the textbook algorithm, with groups in place of single columns.

    Args:
        dictionary: D, complex, ([frequency,] microphone, point[, atom]).
        spectra: Y, complex pressures at any level, (microphone[, frame]) or
            (frequency, microphone, frame).
        iterations: the most points to choose. By default, as many as have half as many atoms as
            there are microphones.
        tolerance: it stops when one more point would explain less than this share of the energy.

    Returns:
        The coefficients X, the ambience Y - DX, and each point's share of the energy.

    Raises:
        InputError: if the shapes do not fit, a value is not finite, or an option is out of range.

    Warns:
        RtfieldWarning: if it does not converge within `iterations`.

    Example:
        >>> microphones = rtfield.load_array("line-32").positions
        >>> points = rtfield.sparse.grid([0, -1, 0], [2, 0, 0], 0.25)
        >>> dictionary = rtfield.sparse.multipoles(microphones, points, 2000, order=0)
        >>> found = rtfield.sparse.omp(dictionary, dictionary[:, 2, 0])
        >>> points[found.powers.argmax()].tolist()
        [-0.5, -1.0, 0.0]
    """
    problem, tolerance = Problem(dictionary, spectra), positive(tolerance, "tolerance")
    y, (_, count, atoms, microphones) = problem.spectra, problem.atoms.shape
    usual = max(microphones // (2 * atoms), 1)
    most = min(usual if iterations is None else whole(iterations, "iterations"), count)
    points, x, left_over = problem.points[:0], y[:, :0], y
    for step in range(most + 1):
        fits = problem.group_norms(correlated(problem.rows(problem.points), left_over))
        trial = np.union1d(points, fits.argmax())
        columns = problem.rows(trial).mT
        fitted = np.linalg.pinv(columns, rcond=1e-4) @ y
        rest = y - columns @ fitted
        converged = bool(np.linalg.norm(left_over) ** 2 - np.linalg.norm(rest) ** 2 < tolerance)
        if converged or step == most:
            break
        points, x, left_over = trial, fitted, rest
    return problem.result("OMP", points, x, step, converged)
