"""Near-field acoustic holography, the linear baseline."""

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Complexes
from rtfield.acoustics.uniform_arrays import find_wall
from rtfield.errors import InputError
from rtfield.sparse.checks import as_numbers, as_points, as_wavenumbers
from rtfield.sparse.dictionaries import check_size

_PADDING = 4


def nah(
    microphones: ArrayLike,
    spectra: ArrayLike,
    frequency: float,
    points: ArrayLike,
    *,
    speed_of_sound: float = 343.0,
) -> Complexes:
    """Near-field acoustic holography: the field from the plane waves that travel towards +y.

    p(r) = Σ P(kx, kz) exp(-i k·r) over kx² + kz² < k², where P is the zero-padded spatial DFT of
    the spectra and ky = √(k² - kx² - kz²). It is the linear baseline of Koyama and Saruwatari,
    "Sound field decomposition in reverberant environment using sparse and low-rank signal models".

    Args:
        microphones: positions in metres, (microphone, 3): an even line along x, or a full grid
            along x and z. A line takes the field to be the same at every z.
        spectra: complex pressures, (microphone[, frame]).
        frequency: in hertz.
        points: where to find the field, in metres, (point, 3).
        speed_of_sound: in m/s.

    Returns:
        Complex pressures, (point[, frame]).

    Raises:
        InputError: if the microphones are no even line or grid, or the spectra do not fit them.

    Example:
        >>> microphones = rtfield.load_array("line-32").positions
        >>> pressure = rtfield.sparse.nah(microphones, np.ones(32), 2000, [[0, 0.1, 0]])
        >>> bool(abs(abs(pressure[0]) - 1) < 0.1)
        True
    """
    at, heard = as_points(microphones, "microphones"), as_numbers(spectra, "spectra")
    targets, wall = as_points(points, "points"), find_wall(at)
    if wall is None or heard.ndim not in (1, 2) or len(heard) != len(at) or np.ndim(frequency):
        raise InputError(
            "NAH needs one frequency, and a row of spectra for each of the microphones.\n"
            "They must be evenly spaced on a line along x, or on a full grid along x and z."
        )
    k = as_wavenumbers(frequency, speed_of_sound)[0]
    kx, kz = np.meshgrid(
        *(
            2 * np.pi * np.fft.fftfreq(_PADDING * axis.count, axis.spacing) if axis.spacing else [0]
            for axis in (wall.x, wall.z)
        )
    )
    squares = k**2 - kx**2 - kz**2
    vectors = np.stack([kx, np.sqrt(np.abs(squares)), kz], axis=-1)[squares > 0]
    check_size(len(vectors), max(len(at), len(targets)))
    return np.exp(-1j * targets @ vectors.T) @ (np.exp(1j * vectors @ at.T) @ heard) / kx.size
