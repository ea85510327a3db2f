"""The convex solvers, which alternate a gradient step with shrinking each group."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Complexes
from rtfield.sparse.checks import positive, whole
from rtfield.sparse.problem import Decomposition, Problem, correlated

_ROUND = 10  # steps; only the first looks at the points that are dead


def mist(
    dictionary: ArrayLike,
    spectra: ArrayLike,
    *,
    regularization: float = 0.1,
    iterations: int = 20000,
    tolerance: float = 1e-5,
) -> Decomposition:
    """The group lasso, ½ ‖Y - DX‖² + λ Σ ‖X[point]‖, by iterative shrinkage and thresholding.

    Each step is X ← S(X - η Dᴴ (DX - Y)), where η = 1 / ‖D‖² and S takes ηλ off each group's norm.
    It is the baseline M-IST of Koyama and Saruwatari, "Sound field decomposition in reverberant
    environment using sparse and low-rank signal models".

    Args:
        dictionary: D, complex, ([frequency,] microphone, point[, atom]).
        spectra: Y, complex pressures at any level, (microphone[, frame]) or
            (frequency, microphone, frame).
        regularization: λ, as a share of the least that would leave no point at all.
        iterations: the most steps to take.
        tolerance: it stops when a step changes the coefficients by less than this share.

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
        >>> found = rtfield.sparse.mist(dictionary, dictionary[:, 2, 0])
        >>> points[found.powers.argmax()].tolist()
        [-0.5, -1.0, 0.0]
    """
    return _lasso("M-IST", Problem(dictionary, spectra), regularization, iterations, tolerance)


def apg(
    dictionary: ArrayLike,
    spectra: ArrayLike,
    *,
    regularization: float = 0.1,
    iterations: int = 5000,
    tolerance: float = 1e-5,
) -> Decomposition:
    """The group lasso, ½ ‖Y - DX‖² + λ Σ ‖X[point]‖, by the accelerated proximal gradient.

    It finds what `mist` finds, sooner. Step n starts from X + n / (n + 3) (X - X_previous), which
    is Nesterov's momentum, and n restarts from 0 whenever the momentum points uphill.

    Args:
        dictionary: D, complex, ([frequency,] microphone, point[, atom]).
        spectra: Y, complex pressures at any level, (microphone[, frame]) or
            (frequency, microphone, frame).
        regularization: λ, as a share of the least that would leave no point at all.
        iterations: the most steps to take.
        tolerance: it stops when a step changes the coefficients by less than this share.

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
        >>> found = rtfield.sparse.apg(dictionary, dictionary[:, 2, 0])
        >>> points[found.powers.argmax()].tolist()
        [-0.5, -1.0, 0.0]
    """
    return _lasso("APG", Problem(dictionary, spectra), regularization, iterations, tolerance)


def admm(
    dictionary: ArrayLike,
    spectra: ArrayLike,
    *,
    regularization: float = 0.5,
    iterations: int = 20000,
    tolerance: float = 1e-5,
) -> Decomposition:
    """Minimise λ Σ ‖X[point]‖ + ‖Z‖* where Y = DX + Z: sparse sources, and ambience of low rank.

    The alternating direction method of multipliers, after Koyama and Saruwatari, "Sound field
    decomposition in reverberant environment using sparse and low-rank signal models", eq. 8 to 13.
    ‖Z‖* is the nuclear norm. The step is 0.9 ρ / ‖D‖², within the bound under which the method
    converges. Each frequency has an ambience of its own.

    Args:
        dictionary: D, complex, ([frequency,] microphone, point[, atom]).
        spectra: Y, complex pressures at any level, (microphone[, frame]) or
            (frequency, microphone, frame).
        regularization: λ, from 0 to 1, for columns of unit norm. At 1 all is ambience.
        iterations: the most steps to take.
        tolerance: it stops when the constraint and the last step are both below this share.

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
        >>> found = rtfield.sparse.admm(dictionary, dictionary[:, 2, 0])
        >>> points[found.powers.argmax()].tolist()
        [-0.5, -1.0, 0.0]
    """
    problem = Problem(dictionary, spectra)
    y = problem.spectra
    # A group's norm grows with the root of the count of frequencies, and the nuclear norms add.
    weight = positive(regularization, "regularization") * len(y) ** 0.5
    rho = float(np.linalg.norm(y, 2, axis=(1, 2)).max()) or 1.0
    step = 0.9 / _lipschitz(problem)
    ambience = dual = np.zeros_like(y)  # the dual is ρW

    def advance(rows: Complexes, x: Complexes, _: Complexes) -> tuple[Complexes, float]:
        nonlocal ambience, dual
        moved = x - step * correlated(rows, rows.mT @ x - (y - ambience - dual))
        x = _shrunk(problem, moved, weight * rho * step)
        left_over = y - rows.mT @ x
        u, values, vh = np.linalg.svd(left_over - dual, full_matrices=False)
        before, ambience = ambience, u * np.maximum(values - rho, 0)[:, None] @ vh
        dual = dual + ambience - left_over
        return x, float(np.linalg.norm([ambience - left_over, ambience - before]))

    return _iterate("ADMM", problem, advance, iterations, tolerance)


def _lasso(
    name: str, problem: Problem, regularization: float, iterations: int, tolerance: float
) -> Decomposition:
    y, step, run = problem.spectra, 1 / _lipschitz(problem), 0
    emptying = problem.group_norms(correlated(problem.rows(problem.points), y)).max()
    threshold = positive(regularization, "regularization") * float(emptying) * step

    def advance(rows: Complexes, x: Complexes, earlier: Complexes) -> tuple[Complexes, float]:
        nonlocal run
        ahead = x + run / (run + 3) * (x - earlier) if name == "APG" else x
        new = _shrunk(problem, ahead - step * correlated(rows, rows.mT @ ahead - y), threshold)
        run = 0 if np.vdot(ahead - new, new - x).real > 0 else run + 1
        return new, 0.0

    return _iterate(name, problem, advance, iterations, tolerance)


# From some points' atoms and their last two coefficients, the next, and what else is unsettled.
_Advance = Callable[[Complexes, Complexes, Complexes], tuple[Complexes, float]]


def _iterate(
    name: str, problem: Problem, advance: _Advance, iterations: int, tolerance: float
) -> Decomposition:
    iterations, tolerance = whole(iterations, "iterations"), positive(tolerance, "tolerance")
    everywhere, y = problem.rows(problem.points), problem.spectra
    x = earlier = np.zeros((*everywhere.shape[:2], y.shape[2]), y.dtype)
    done, converged = 0, False
    while done < iterations and not converged:
        earlier, (x, unsettled) = x, advance(everywhere, x, earlier)
        done += 1
        change = np.linalg.norm(x - earlier)
        converged = bool(change <= tolerance * np.linalg.norm(x) and unsettled <= tolerance)
        is_alive = problem.each_atom(problem.group_norms(x))[:, 0] > 0
        rows, some, before = everywhere[:, is_alive], x[:, is_alive], earlier[:, is_alive]
        for _ in range(0 if converged else min(_ROUND - 1, iterations - done)):
            before, (some, _) = some, advance(rows, some, before)
            done += 1
        earlier = np.zeros_like(x)
        x[:, is_alive], earlier[:, is_alive] = some, before
    return problem.result(name, problem.points, x, done, converged)


def _lipschitz(problem: Problem) -> float:
    """‖D‖², at the frequency where it is largest."""
    rows = problem.rows(problem.points)
    return float(np.linalg.eigvalsh(rows.mT @ rows.conj()).max()) or 1.0


def _shrunk(problem: Problem, x: Complexes, threshold: float) -> Complexes:
    norms = problem.group_norms(x)
    return x * problem.each_atom(np.maximum(norms - threshold, 0) / np.maximum(norms, 1e-30))
