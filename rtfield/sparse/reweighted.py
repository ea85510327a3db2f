"""Group FOCUSS."""

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Reals
from rtfield.sparse.checks import positive, whole
from rtfield.sparse.problem import Decomposition, Problem, correlated

_DEAD = 1e-3  # of the largest group's norm


def focuss(
    dictionary: ArrayLike,
    spectra: ArrayLike,
    *,
    p: float = 0.8,
    regularization: float = 1e-3,
    normalize: bool = True,
    iterations: int = 500,
    tolerance: float = 1e-3,
) -> Decomposition:
    """Group FOCUSS: minimise ½ ‖Y - DX‖² + λ Σ ‖X[point]‖ᵖ by reweighted least squares.

    Each step is X = W² Dᴴ (D W² Dᴴ + λI)⁻¹ Y, with W = diag(‖X[point]‖^(1 - p/2) / √p). Koyama,
    Murata and Saruwatari, "Structured sparse signal models and decomposition algorithm for
    super-resolution in sound field recording and reproduction", eq. 8, 13 and 15. With one
    frequency and one atom for each point, it is M-FOCUSS.

    Args:
        dictionary: D, complex, ([frequency,] microphone, point[, atom]).
        spectra: Y, complex pressures at any level, (microphone[, frame]) or
            (frequency, microphone, frame).
        p: from 0 to 1. Lower is sparser, and settles sooner on a wrong point.
        regularization: λ, for spectra and columns of unit norm. Raise it with the noise.
        normalize: False scales all columns by one factor, which favours points near the array.
        iterations: the most steps to take.
        tolerance: it stops when the groups' norms change by less than this share.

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
        >>> found = rtfield.sparse.focuss(dictionary, dictionary[:, 2, 0])
        >>> points[found.powers.argmax()].tolist()
        [-0.5, -1.0, 0.0]
    """
    p, ridge = positive(p, "p", 1), positive(regularization, "regularization")
    iterations, tolerance = whole(iterations, "iterations"), positive(tolerance, "tolerance")
    problem = Problem(dictionary, spectra, normalize)
    y, points = problem.spectra, problem.points
    norms, diagonal = _first_norms(problem, ridge), np.arange(y.shape[1])
    for step in range(1, iterations + 1):
        weights = problem.each_atom(norms ** (1 - p / 2) / np.sqrt(p))
        weighted = problem.rows(points) * weights
        gram = (weighted.mT @ weighted.conj()).astype(complex)
        gram[:, diagonal, diagonal] += ridge
        x = weights * correlated(weighted, np.linalg.solve(gram, y).astype(y.dtype))
        before, norms = norms, problem.group_norms(x)
        converged = step > 1 and np.linalg.norm(norms - before) <= tolerance * np.linalg.norm(norms)
        is_alive = norms > max(_DEAD * norms.max(), 1e-9)
        points, norms = points[is_alive], norms[is_alive]
        if converged := bool(converged or not len(points)):
            break
    alive = np.compress(np.repeat(is_alive, problem.atoms.shape[2]), x, axis=1)
    return problem.result("FOCUSS", points, alive, step, converged)


def _first_norms(problem: Problem, ridge: float) -> Reals:
    """Larger for a point that leaves little unexplained on its own.

    The paper starts from equal weights. Those often end in a local minimum where a group's atoms
    are nearly alike, as a source and its images are at low frequencies.
    """
    atoms = problem.atoms
    gram = atoms.conj() @ atoms.mT + 1e-5 * np.eye(atoms.shape[2])
    fits = correlated(atoms, problem.spectra[:, None])
    explained = np.sum(np.linalg.inv(gram) * (fits.conj() @ fits.mT), axis=(0, 2, 3)).real
    left_over = np.maximum(1 - explained, 0) + ridge
    return left_over.min() / left_over
