"""Grids of points, and what receivers hear of the atoms at each."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Complexes, Points, poles, waves
from rtfield.acoustics.geometry import distances, unit
from rtfield.acoustics.rooms import Shoebox
from rtfield.errors import InputError, limits
from rtfield.sparse.checks import as_numbers, as_points, as_wavenumbers, whole

_TOUCHING = 1e-3  # metres


def grid(center: ArrayLike, size: ArrayLike, spacing: ArrayLike) -> Points:
    """Candidate source positions: as many as fit in a box, with its faces included.

    Args:
        center: of the box, in metres, (3,).
        size: its sides in metres, (3,). A size of 0 makes that side flat.
        spacing: in metres, (3,), or one number for all three axes.

    Returns:
        Positions in metres, (point, 3). x varies slowest.

    Raises:
        InputError: if a size is below 0, a spacing is not above 0, or the points are too many.

    Example:
        >>> rtfield.sparse.grid([0, -1, 0], [1, 0, 0], 0.5).tolist()
        [[-0.5, -1.0, 0.0], [0.0, -1.0, 0.0], [0.5, -1.0, 0.0]]
    """
    middle, sides = as_points(center, "center")[0], as_points(size, "size")[0]
    steps = as_points(np.resize(as_numbers(spacing, "spacing", "fiu"), 3), "spacing")[0]
    if sides.min() < 0 or np.any((steps <= 0) & (sides > 0)):
        raise InputError("A grid's size is below 0, or its spacing is not above 0.\nCorrect it.")
    with np.errstate(over="ignore"):
        counts = np.floor(sides / np.where(sides > 0, steps, 1) + 1e-6) + 1
        if counts.prod() > limits.GRID_POINTS:
            raise InputError(
                f"This grid has {counts.prod():.3g} points, past the limit of "
                f"{limits.GRID_POINTS}.\nShrink it, or widen its spacing."
            )
    axes = ((np.arange(n) - (n - 1) / 2) * step for n, step in zip(counts, steps, strict=True))
    return middle + np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def multipoles(
    receivers: ArrayLike,
    points: ArrayLike,
    frequencies: ArrayLike,
    *,
    order: int = 1,
    axes: str = "xy",
    speed_of_sound: float = 343.0,
) -> Complexes:
    """A dictionary with a monopole G = exp(-ikr) / 4πr at each point, and its derivatives.

    Koyama, Murata and Saruwatari, "Effect of multipole dictionary in sparse sound field
    decomposition for super-resolution in recording and reproduction", eq. 12. Each derivative is
    with respect to the source's position, and is divided by k.

    Args:
        receivers: positions in metres, (receiver, 3).
        points: source positions in metres, (point, 3).
        frequencies: in hertz, above 0. One number leaves the frequency axis out.
        order: 0 for monopoles, 1 to add dipoles, 2 to add quadrupoles, and so on up to 6.
        axes: letters from "xyz", along which the derivatives are taken.
        speed_of_sound: in m/s.

    Returns:
        Transfer functions, ([frequency,] receiver, point, atom). The atoms go by order: 1, x, y,
        xx, xy, yy.

    Raises:
        InputError: if an argument is malformed, a source touches a receiver, or the dictionary
            would be too large.

    Example:
        >>> rtfield.sparse.multipoles([[0, 0, 0]], [[0, -1, 0], [1, -1, 0]], 1000).shape
        (1, 2, 3)
    """
    if not isinstance(axes, str) or not set(axes) <= set("xyz"):
        raise InputError(f"axes is {axes!r}.\nGive letters from 'xyz', such as 'xy'.")
    indices = poles.multi_indices(whole(order, "order", 0, 6), [axis in axes for axis in "xyz"])
    at, sources = as_points(receivers, "receivers"), as_points(points, "points")
    _check(at, sources, np.size(frequencies) * len(indices))
    result = poles.multipoles(at, sources, as_wavenumbers(frequencies, speed_of_sound), indices)
    return result if np.ndim(frequencies) else result[0]


def image_sources(
    receivers: ArrayLike,
    points: ArrayLike,
    frequencies: ArrayLike,
    *,
    size: ArrayLike,
    center: ArrayLike = (0, 0, 0),
    reflection: ArrayLike = 1.0,
    order: int = 1,
    speed_of_sound: float = 343.0,
) -> Complexes:
    """A dictionary with a monopole at each point, and its image sources in a shoebox room.

    Koyama, Murata and Saruwatari, "Structured sparse signal models and decomposition algorithm for
    super-resolution in sound field recording and reproduction", eq. 5. Every atom is a unit
    monopole, and the solver finds its strength.

    Args:
        receivers: positions in metres, (receiver, 3).
        points: source positions in metres, (point, 3).
        frequencies: in hertz, above 0. One number leaves the frequency axis out.
        size: the room's sides along the axes, in metres, (3,).
        center: of the room, in metres, (3,).
        reflection: one number, or six for the walls at -x, +x, -y, +y, -z and +z. Only its zeros
            matter, which take walls away.
        order: the most reflections, up to 10.
        speed_of_sound: in m/s.

    Returns:
        Transfer functions, ([frequency,] receiver, point, atom), with the direct path first.

    Raises:
        InputError: if an argument is malformed, a source touches a receiver, or the dictionary
            would be too large.

    Example:
        >>> rtfield.sparse.image_sources([[0, 0, 0]], [[0, -1, 0]], 1000, size=[4, 5, 3]).shape
        (1, 1, 7)
    """
    walls = as_numbers(reflection, "reflection", "fiu")
    if walls.shape not in ((), (6,)):
        raise InputError(f"reflection has shape {walls.shape}.\nGive one number or six.")
    room = Shoebox(as_points(center, "center")[0], as_points(size, "size")[0], walls)
    at, sources = as_points(receivers, "receivers"), as_points(points, "points")
    images = room.images(sources[:, None], whole(order, "order", 0, 10))[0].reshape(-1, 3)
    _check(at, images, np.size(frequencies))
    heard = waves.monopoles(at, images, as_wavenumbers(frequencies, speed_of_sound))
    return heard.reshape(*np.shape(frequencies), len(at), len(sources), -1)


def plane_waves(
    receivers: ArrayLike,
    directions: ArrayLike,
    frequencies: ArrayLike,
    *,
    speed_of_sound: float = 343.0,
) -> Complexes:
    """A dictionary of unit plane waves exp(+ik d·x), in phase at the origin.

    Args:
        receivers: positions in metres, (receiver, 3).
        directions: d, towards the sources and of any length, (direction, 3).
        frequencies: in hertz, above 0. One number leaves the frequency axis out.
        speed_of_sound: in m/s.

    Returns:
        Complex pressures, ([frequency,] receiver, direction).

    Raises:
        InputError: if an argument is malformed, or the dictionary would be too large.

    Example:
        >>> wave = rtfield.sparse.plane_waves([[0.25, 0, 0]], [[1, 0, 0]], 343)
        >>> round(float(np.angle(wave[0, 0], deg=True)))  # a quarter wavelength nearer
        90
    """
    at, towards = as_points(receivers, "receivers"), unit(as_points(directions, "directions"))
    check_size(np.size(frequencies), len(at), len(towards))
    result = waves.plane_waves(at, towards, as_wavenumbers(frequencies, speed_of_sound))
    return result if np.ndim(frequencies) else result[0]


def check_size(*shape: int) -> None:
    if math.prod(shape) > limits.DICTIONARY_VALUES:
        raise InputError(
            f"This dictionary would hold {math.prod(shape)} values, past the limit of "
            f"{limits.DICTIONARY_VALUES}.\nUse fewer grid points, poles or frequencies."
        )


def _check(receivers: Points, sources: Points, depth: int) -> None:
    check_size(len(receivers), len(sources), depth)
    apart = distances(receivers, sources).min(axis=0)
    if apart.min() < _TOUCHING:
        raise InputError(
            f"The point {sources[apart.argmin()].round(3).tolist()} touches a receiver, where its "
            "field has no finite value.\nMove the grid, or leave that point out."
        )
