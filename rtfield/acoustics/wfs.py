"""Wave field synthesis of point sources, at the level that WFR gives them."""

import numpy as np

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.uniform_arrays import Wall
from rtfield.acoustics.waves import monopoles


def wfs_drives(
    microphones: Wall,
    loudspeakers: Wall,
    sources: Points,
    wavenumbers: Reals,
    reference_distance: float,
) -> Complexes:
    """Source strengths with no taper, (frequency, loudspeaker, source).

    A plane has the Rayleigh integral, -2 ∂G/∂y. A line has its 2.5D form times `wfr_excess`, so
    that a source is equally loud by either way. A source in front plays as its mirror image behind,
    which is what the microphones take it for.
    """
    x, z = loudspeakers.x.coordinates, loudspeakers.z.coordinates
    places = np.stack([x, np.full(len(x), loudspeakers.y), z], axis=1)
    behind = sources.copy()
    behind[:, 1] = microphones.y - np.abs(sources[:, 1] - microphones.y)
    r, k = distances(places, behind), wavenumbers[:, None, None]
    slopes = (1j * k + 1 / r) * (_depths(loudspeakers, behind) / r)
    drives = 2 * loudspeakers.cell * slopes * monopoles(places, behind, wavenumbers)
    if loudspeakers.is_line:
        drives *= np.sqrt(2 * np.pi * r * reference_distance / _depths(microphones, behind))
        drives /= np.sqrt(1j * k)
    return drives


def wfr_excess(
    microphones: Wall, loudspeakers: Wall, sources: Points, reference_distance: float
) -> Reals:
    """The factor by which WFR makes each point source too strong on the reference line."""
    if not loudspeakers.is_line:
        return np.ones(len(sources))
    return np.sqrt(
        (_depths(loudspeakers, sources) + reference_distance) / _depths(microphones, sources)
    )


def _depths(wall: Wall, sources: Points) -> Reals:
    above = sources[:, 2] - wall.z.middle if wall.is_line else 0
    return np.maximum(np.hypot(sources[:, 1] - wall.y, above), 1e-3)
