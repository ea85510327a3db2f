"""What the solvers share: their input at unit level, and their result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.errors import InputError, warn
from rtfield.sparse.checks import as_numbers


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A solver's result: spectra = dictionary @ coefficients + ambience.

    Attributes:
        coefficients: `([frequency,] point[, atom][, frame])`, in the units of the input.
        ambience: what the points do not explain, shaped like the spectra.
        powers: (point,), the energy that each point sends to the microphones, as a share of the
            spectra's. It is 0 for a point that was dropped.
        converged: whether the solver came to rest within its iterations.
        iterations: the steps that it took.

    Example:
        >>> points = [[-1, -1, 0], [1, -1, 0]]
        >>> microphones = rtfield.load_array("line-32").positions
        >>> dictionary = rtfield.sparse.multipoles(microphones, points, 2000, order=0)
        >>> found = rtfield.sparse.omp(dictionary, 3 * dictionary[:, 1, 0])
        >>> abs(found.coefficients).round(3).tolist()
        [[0.0], [3.0]]
    """

    coefficients: Complexes
    ambience: Complexes
    powers: Reals
    converged: bool
    iterations: int

    def field(self, dictionary: ArrayLike) -> Complexes:
        """The direct field of the sources that were found, at other receivers.

        Args:
            dictionary: the same points, atoms and frequencies as those receivers hear them,
                ([frequency,] receiver, point[, atom]).

        Returns:
            Complex pressures, ([frequency,] receiver[, frame]).

        Raises:
            InputError: if the dictionary differs in more than its receivers.

        Example:
            >>> points = [[-1, -1, 0], [1, -1, 0]]
            >>> microphones = rtfield.load_array("line-32").positions
            >>> dictionary = rtfield.sparse.multipoles(microphones, points, 2000, order=0)
            >>> found = rtfield.sparse.omp(dictionary, 3 * dictionary[:, 1, 0])
            >>> there = rtfield.sparse.multipoles([[1, 0, 0]], points, 2000, order=0)
            >>> round(float(4 * np.pi * abs(found.field(there)[0])), 3)  # 1 m from the source
            3.0
        """
        heard, has_frames = as_numbers(dictionary, "dictionary"), self.ambience.ndim > 1
        x = self.coefficients if has_frames else self.coefficients[..., None]
        lead = x.shape[: self.ambience.ndim // 3]
        if (*heard.shape[: len(lead)], *heard.shape[len(lead) + 1 :]) != x.shape[:-1]:
            raise InputError(
                f"A dictionary of shape {heard.shape} does not fit coefficients of shape "
                f"{self.coefficients.shape}.\nChange nothing but its receivers."
            )
        columns = x.reshape(*lead, -1, x.shape[-1])
        result = heard.reshape(*lead, -1, columns.shape[-2]) @ columns
        return result if has_frames else result[..., 0]


class Problem:
    """Columns and spectra of unit norm, with no more frames than the spectra's rank.

    Attributes:
        atoms: (frequency, point, atom, microphone).
        spectra: (frequency, microphone, frame).
    """

    def __init__(self, dictionary: ArrayLike, spectra: ArrayLike, normalize: bool = True) -> None:
        given, columns = as_numbers(spectra, "spectra"), as_numbers(dictionary, "dictionary")
        shared = 1 + given.ndim // 3
        if (
            not 1 <= given.ndim <= 3
            or columns.ndim - shared not in (1, 2)
            or columns.shape[:shared] != given.shape[:shared]
        ):
            raise InputError(
                f"A dictionary of shape {columns.shape} does not fit spectra of shape "
                f"{given.shape}.\nPass (microphone, point[, atom]) with (microphone[, frame]), or "
                "put frequency first in both."
            )
        self._given = given
        self._shape = (*columns.shape[: shared - 1], *columns.shape[shared:], *given.shape[shared:])
        kind = np.complex64 if columns.dtype == np.complex64 else np.complex128
        count, microphones = (1, *given.shape)[shared - 1 : shared + 1]

        atoms = np.moveaxis(columns.reshape(count, microphones, columns.shape[shared], -1), 1, 3)
        self.atoms: Complexes = np.array(atoms, kind, order="C")
        peak = float(np.abs(self.atoms.view(self.atoms.real.dtype)).max()) or 1.0
        self.atoms *= 1 / peak
        norms = np.sqrt(np.vecdot(self.atoms, self.atoms).real)
        # A dipole that every microphone hears side-on is nothing but rounding error.
        is_heard = norms > 1e-6 * norms.max(axis=2, keepdims=True)
        scales = is_heard / np.where(is_heard, norms if normalize else norms.max(), 1)
        self.atoms *= scales[..., None]

        level = float(np.abs(given).max()) or 1.0
        frames = (given.astype(complex) / level).reshape(count, microphones, -1)
        left, values, right = np.linalg.svd(frames, full_matrices=False)
        rank = max(int(np.sum(values > 1e-9 * values.max(), axis=1).max()), 1)
        norm = float(np.linalg.norm(values)) or 1.0
        self.spectra: Complexes = (left[..., :rank] * values[:, None, :rank] / norm).astype(kind)
        self._frames, self._scales = right[:, :rank] * (norm * level), scales / np.float64(peak)

    @property
    def points(self) -> Indices:
        return np.arange(self.atoms.shape[1])

    def rows(self, points: Indices) -> Complexes:
        """These points' atoms, as (frequency, point x atom, microphone)."""
        atoms = self.atoms if len(points) == self.atoms.shape[1] else self.atoms[:, points]
        return atoms.reshape(len(atoms), -1, atoms.shape[3])

    def group_norms(self, x: Complexes) -> Reals:
        """Of (frequency, point x atom, frame), for each point."""
        squares = np.vecdot(x, x).real.sum(axis=0)
        return np.sqrt(squares.reshape(-1, self.atoms.shape[2]).sum(axis=1))

    def each_atom(self, values: Reals) -> Reals:
        """From (point,) to (point x atom, 1)."""
        return np.repeat(values, self.atoms.shape[2]).astype(self.atoms.real.dtype)[:, None]

    def result(
        self, solver: str, points: Indices, x: Complexes, iterations: int, converged: bool
    ) -> Decomposition:
        """From the coefficients of some points, (frequency, point x atom, frame)."""
        if not converged:
            warn(
                f"{solver} did not converge in {iterations} iterations.\n"
                "Raise iterations or regularization."
            )
        frequencies, count, atoms, _ = self.atoms.shape
        frames = self._frames.shape[2]
        coefficients = np.zeros((frequencies, count, atoms, frames), complex)
        unscaled = (x @ self._frames).reshape(frequencies, len(points), atoms, frames)
        coefficients[:, points] = unscaled * self._scales[:, points, :, None]
        direct = self.rows(points).mT @ x @ self._frames
        powers = np.zeros(count)
        powers[points] = self.group_norms(x) ** 2
        ambience = self._given - direct.reshape(self._given.shape)
        return Decomposition(
            coefficients.reshape(self._shape), ambience, powers, converged, iterations
        )


def correlated(rows: Complexes, spectra: Complexes) -> Complexes:
    """Dᴴ Y, without a conjugated copy of the dictionary."""
    return (rows @ spectra.conj()).conj()
