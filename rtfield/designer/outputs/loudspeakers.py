"""Driving functions by weighted pressure matching over a listening region.

    d = (∫ gᴴ g dr + βI)⁻¹ (∫ gᴴ p dr + β v)

g holds the loudspeakers' fields at r, and p is the field to reproduce. v is what panning would
play. Regularising towards that, and not towards silence, removes the large opposed gains of uneven
layouts. β grows with the error that the layout leaves in any case, and with the error that too
few microphones add.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import spherical_jn

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.clusters import Clusters
from rtfield.acoustics.geometry import sphere_directions, unit
from rtfield.acoustics.harmonics import harmonics, orders
from rtfield.acoustics.panning import Panning
from rtfield.acoustics.radial import outgoing
from rtfield.acoustics.regions import Ball, Region, mode_limit
from rtfield.acoustics.sensors import Capsules, Expansion
from rtfield.acoustics.waves import monopoles
from rtfield.errors import SettingError

# What some sensors hear of each of the fields to match: (frequency, sensor, field).
Fields = Callable[[Expansion, Reals], Complexes]
# Sensors whose powers sum to the region's mean power, if each is scaled by its (frequency, sensor)
# factor, and what they hear of the loudspeakers, so scaled.
_Listeners = Iterator[tuple[Expansion, Reals, Complexes]]

_SCRATCH_VALUES = 1 << 21
_HIGHEST_ORDER = 40
_MOST_POINTS = 200_000
_PANNING_ORDER = 24
_TRUST = 4.0  # in panning, for each unit of the error that plain matching leaves
_GOOD_ESTIMATE = 0.1  # an error well below this is worth matching closely, and hardly counts


class PanningPrior:
    """What loudspeakers play where matching leaves them free: each source by VBAP."""

    def __init__(self, loudspeakers: Points, center: Reals, reach: float) -> None:
        """`reach` is that of the microphones from `center`, in metres."""
        self._center, self._reach = center, reach
        self._ranges = np.maximum(np.linalg.norm(loudspeakers - center, axis=1), 1e-3)
        panning, sources = Panning(unit(loudspeakers - center)), sphere_directions(400)
        self._coefficients = panning.coefficients(_PANNING_ORDER)
        covered = sources[panning.coverage(sources) > 0.5]
        self.sources = panning.spanned(covered[:: max(len(covered) // 64, 1)])

    def sensors(self, wavenumbers: Reals) -> Expansion:
        """Each loudspeaker's gains, as the pattern of a microphone at the centre."""
        order = 4 * math.ceil(mode_limit(float(wavenumbers.max()) * self._reach) / 4)
        return Expansion(self._center[None], self._coefficients[None, :, : (order + 1) ** 2])

    def driving(self, gains: Complexes, wavenumbers: Reals) -> Complexes:
        """From what should arrive at the centre, (frequency, loudspeaker, anything)."""
        ways = 4 * np.pi * self._ranges * np.exp(1j * np.outer(wavenumbers, self._ranges))
        return ways[..., None] * gains


def matched(
    fields: Fields,
    loudspeakers: Points,
    region: Region,
    wavenumbers: Reals,
    regularization: float,
    prior: PanningPrior | None = None,
    clusters: Clusters | None = None,
    estimates: Complexes | None = None,
) -> tuple[Complexes, Complexes]:
    """Source strengths, (frequency, loudspeaker, field), and the matrices that add the prior's.

    `estimates` is what the microphones make of the prior's sources, (frequency, field, source).
    """
    gram: Complexes = np.zeros(())
    overlaps: Complexes = np.zeros(())
    waves: Complexes = np.zeros(())
    sources = loudspeakers if clusters is None else clusters.positions
    share = len(loudspeakers) / len(sources)  # for the same penalty on the real loudspeakers
    regularization *= share
    for sensors, scales, fields_of_sources in listeners_over(region, sources, wavenumbers):
        played = (
            fields_of_sources
            if clusters is None
            else clusters.gathered(fields_of_sources, wavenumbers)
        )
        adjoint = played.conj().mT
        gram = gram + adjoint @ played
        overlaps = overlaps + adjoint * scales[:, None] @ fields(sensors, wavenumbers)
        if prior is not None:
            waves = waves + adjoint * scales[:, None] @ sensors.hear_waves(
                prior.sources, wavenumbers
            )
    # Relative to a typical loudspeaker, which one that stands very near must not decide.
    typical = np.median(np.diagonal(gram, axis1=1, axis2=2).real, axis=1)
    ridge = regularization * typical[:, None, None] * np.eye(len(loudspeakers))
    if prior is None:
        return np.linalg.solve(gram + ridge, overlaps), np.zeros(())

    def error_of(targets: Complexes) -> Reals:
        plain = np.linalg.solve(gram + ridge, targets)
        gained = np.sum(plain.conj() * (gram @ plain - 2 * waves), axis=1).real
        return np.maximum(1 + gained.mean(axis=1), 0)

    error = error_of(waves)
    if estimates is not None:
        added = np.maximum(error_of(overlaps @ estimates) - error, 0)
        # Half the layout's error is forgiven where the microphones know the field far better.
        error = (error + np.minimum(added, error)) / 2 + added**2 / (added + _GOOD_ESTIMATE)
    trust = (regularization + share * _TRUST * error) * typical
    inverse = np.linalg.inv(gram + trust[:, None, None] * np.eye(len(loudspeakers)))
    return inverse @ overlaps, trust[:, None, None] * inverse


def listeners_over(region: Region, loudspeakers: Points, wavenumbers: Reals) -> _Listeners:
    radius, gap = max(region.radius, 1e-6), float(region.distance(loudspeakers).min())
    # A loudspeaker's mode n falls as (radius / its distance)ⁿ, however low the frequency.
    near_modes = min(5 / np.log1p(max(gap, 1e-3) / radius), 12)
    kr = max(float(wavenumbers.max()) * radius, near_modes)
    if isinstance(region, Ball) and gap > 0.1 * radius and mode_limit(kr) <= _HIGHEST_ORDER:
        return _modes(region, loudspeakers, wavenumbers, mode_limit(kr))
    return _points(region, loudspeakers, wavenumbers, kr)


def _modes(ball: Ball, loudspeakers: Points, wavenumbers: Reals, order: int) -> _Listeners:
    """Spherical wavefunctions are orthogonal over a ball, and far fewer than points would be."""
    k, n, each = wavenumbers[:, None], np.arange(order + 1), orders(order)
    x = k * ball.radius
    bessel = np.concatenate([np.cos(x) / x, spherical_jn(np.arange(order + 2), x)], axis=1)
    scales = np.sqrt(6 * np.pi * np.abs(bessel[:, 1:-1] ** 2 - bessel[:, :-2] * bessel[:, 2:]))
    offsets = loudspeakers - ball.center
    hankel = outgoing(n[:, None], k[..., None] * np.linalg.norm(offsets, axis=1))
    radial = hankel * (scales * k * (-1j) ** (n + 1) / (4 * np.pi))[..., None]
    sensors = Expansion(ball.center[None], np.eye(len(each))[None])
    yield sensors, scales[:, each], radial[:, each] * harmonics(unit(offsets), order).T


def _points(region: Region, loudspeakers: Points, wavenumbers: Reals, kr: float) -> _Listeners:
    dimensions = 3 if isinstance(region, Ball) else 2
    is_feasible = kr**dimensions < _MOST_POINTS / 2
    points, weights = region.quadrature(kr / max(region.radius, 1e-6) if is_feasible else 0)
    if not is_feasible or len(points) > _MOST_POINTS:
        raise SettingError(
            "method.region",
            f"method.region is {kr / np.pi:.0f} wavelengths across at the top of the band, which "
            "is far more than any array can control.",
            "Shrink it, or lower fir.band.",
        )
    step = max(16, _SCRATCH_VALUES // (len(wavenumbers) * max(len(loudspeakers), 64)))
    for start in range(0, len(points), step):
        some, scales = points[start : start + step], np.sqrt(weights[None, start : start + step])
        played = monopoles(some, loudspeakers, wavenumbers) * scales[..., None]
        yield Capsules.omni(some).expansion(wavenumbers), scales, played
