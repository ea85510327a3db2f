"""Where a loudspeaker stands and what it emits, from the direct sound in its impulse responses.

The times of arrival give a first position. A short window then keeps out the room, and a point
source is fitted to what is left, through the microphones' own model and with a free spectrum.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from rtfield.acoustics import Complexes, Mask, Points, Reals
from rtfield.acoustics.geometry import distances, sphere_directions, unit
from rtfield.acoustics.sensors import Microphones, RigidSphere
from rtfield.arrays import Array, sensors_of
from rtfield.designer.array_setup import corrections
from rtfield.measurement.symmetry import blind_axes

_TOP_HZ = 5000.0  # above it, real capsules and positions stray from their model
_BINS = 24
_FINE_RATE = 32000  # at least, for finding peaks
_FIRST_PEAK = 0.4  # of the highest: a reflection may be louder than the direct sound
_CLEAR = 12.0  # times an envelope's lower quartile. Noise alone peaks at about 6.
_FAINT = 1e-2  # of the usual peak
# The standard deviations that are granted beforehand: of the logarithm of the range, of two
# angles in radians, and of the speed of sound as a share.
_PRIOR = np.array([2.0, 0.5, 0.5, 0.01])
_LEAST_MISFIT = 1e-7
_KNOWN_ANGLE = np.radians(5)


@dataclass(frozen=True)
class Arrivals:
    """One loudspeaker at all microphones."""

    signals: Reals  # (microphone, frame), corrected, low-passed and emphasised, at `rate`
    rate: float
    start: float  # the time of frame 0, in seconds
    top: float  # Hz
    seconds: Reals  # of each one's first peak
    peaks: Reals
    is_clear: Mask

    @classmethod
    def of(cls, taps: Reals, sample_rate: int, microphones: Array) -> Self:
        top, factor = min(_TOP_HZ, 0.4 * sample_rate), -(-_FINE_RATE // sample_rate)
        margin = round(
            (4 * _window_unit(top) + np.abs(microphones.delay_ms).max() / 1000) * sample_rate
        )
        size = fft.next_fast_len(taps.shape[1] + 2 * margin, real=True)
        hertz = fft.rfftfreq(size, 1 / sample_rate)
        spectra = fft.rfft(np.pad(taps.astype(float), [(0, 0), (margin, 0)]), size)
        spectra *= corrections(microphones, hertz).T * _fade(hertz / (1.25 * top))
        signals = fft.irfft(spectra * _emphasis(hertz, top), factor * size) * factor
        envelopes = np.abs(fft.ifft(spectra * (1 - _fade(hertz / (0.2 * top))), factor * size))
        peaks = envelopes.max(axis=1)
        is_high = envelopes[:, :-1] >= _FIRST_PEAK * peaks[:, None]
        first = np.argmax(is_high & (np.diff(envelopes, axis=1) <= 0), axis=1)
        own = envelopes[:, factor * margin : factor * (margin + taps.shape[1])]
        # A short response is all signal, and has no floor to stand out from.
        has_floor = taps.shape[1] > 10 * _window_unit(top) * sample_rate
        is_clear = peaks > _CLEAR * np.percentile(own, 25, axis=1) * has_floor
        rate, start = factor * sample_rate, -margin / sample_rate
        return cls(signals, rate, start, top, start + first / rate, peaks, is_clear)


def audible(peaks: Reals, is_clear: Mask) -> tuple[Mask, Mask]:
    """The microphones and the loudspeakers that work, from (microphone, loudspeaker) values."""
    sides = []
    for axis in (1, 0):
        best = np.max(peaks * is_clear, axis=axis)
        sides.append(best > _FAINT * np.median(best[best > 0]) if best.any() else best > 0)
    return sides[0], sides[1]


@dataclass(frozen=True)
class Source:
    direction: Reals  # from the middle of the microphones
    known_angles: int  # of 2. The others are the layout's.
    angle_doubt: float  # of those, in radians
    metres: float  # from the wavefront's curvature alone
    metres_doubt: float
    frequencies: Reals
    spectrum: Complexes  # in a free field at that middle, times 4π, less a delay of `seconds`
    seconds: float
    misfits: Reals  # at each microphone

    @property
    def misfit(self) -> float:
        """The share of the direct sound's power that the point source leaves."""
        return float(self.misfits.sum())


def middle_of(sensors: Microphones) -> Reals:
    return sensors.center if isinstance(sensors, RigidSphere) else sensors.positions.mean(axis=0)


def find_source(
    arrivals: Arrivals, microphones: Array, hears: Mask, expected: Reals, speed: float
) -> Source:
    """`expected` is the layout's position, which settles what the microphones cannot tell."""
    sensors = sensors_of(microphones).select(hears)
    middle = middle_of(sensors_of(microphones))
    start = _multilaterated(sensors.positions, speed * arrivals.seconds[hears], middle, expected)
    ways = distances(sensors.positions, start[None])[:, 0] / speed
    emitted = float(np.median(arrivals.seconds[hears] - ways))
    hertz, spectra = _windowed(arrivals, hears, emitted + ways)
    seconds = emitted + np.linalg.norm(start - middle) / speed
    spectra *= np.exp(2j * np.pi * hertz * seconds)[:, None]

    wavenumbers = 2 * np.pi * hertz / speed
    low = _Fit(sensors, middle, wavenumbers[: _BINS // 4], spectra[: _BINS // 4])
    fit = _Fit(sensors, middle, wavenumbers, spectra)
    position = fit.refined(low.refined(low.best_direction(start)))
    return fit.source(_nearest_twin(position, expected, sensors), expected, hertz, seconds)


def _nearest_twin(position: Reals, expected: Reals, sensors: Microphones) -> Reals:
    """A line hears the same from all round it, and a plane from either side."""
    if (axes := blind_axes(sensors)) is None:
        return position
    middle = sensors.positions.mean(axis=0)
    own, wanted = (axes @ (point - middle) for point in (position, expected))
    if np.linalg.norm(wanted) < 1e-6:
        return position
    return position + (np.linalg.norm(own) * unit(wanted) - own) @ axes


def _window_unit(top: float) -> float:
    return max(1e-3, 4 / top)


def _fade(x: Reals) -> Reals:
    """From 1 at 0 to 0 at 1, and beyond."""
    return np.cos(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def _emphasis(hertz: Reals, top: float) -> Complexes:
    """A derivative shortens the tail that a loudspeaker's bass leaves, which the window cuts."""
    return 1j * hertz / top


def _windowed(arrivals: Arrivals, hears: Mask, seconds: Reals) -> tuple[Reals, Complexes]:
    """(frequency, microphone), from 1 unit of time before each arrival to 1.5 after it."""
    step, rate = _window_unit(arrivals.top), arrivals.rate
    frames = np.rint((seconds[:, None] - arrivals.start) * rate).astype(int)
    frames = frames + np.arange(-round(step * rate) - 1, round(1.5 * step * rate) + 2)
    times = arrivals.start + frames / rate
    lags = (times - seconds[:, None]) / step
    signals = np.take_along_axis(arrivals.signals[hears], frames % arrivals.signals.shape[1], 1)
    signals *= _fade(2 * (-lags - 0.5)) * _fade(lags - 0.5)
    hertz = np.linspace(0.5 / step, arrivals.top, _BINS)
    spectra = np.sum(signals * np.exp(-2j * np.pi * hertz[:, None, None] * times), axis=2)
    return hertz, spectra / (_fade(hertz / (1.25 * arrivals.top)) * _emphasis(hertz, arrivals.top))[
        :, None
    ]


def _multilaterated(microphones: Points, ways: Reals, middle: Reals, expected: Reals) -> Reals:
    """The point whose distances are these `ways`, but for a constant; else the one expected."""
    radius = np.linalg.norm(microphones - middle, axis=1).max()
    reach = max(float(np.linalg.norm(expected - middle)), 1.5 * radius, 0.2)
    # A small array sees no curvature in its times of arrival.
    scales = np.geomspace(0.4, 2.5, 7) if radius > 0.1 * reach else np.ones(1)
    points = middle + reach * np.concatenate([scale * sphere_directions(400) for scale in scales])
    if np.linalg.norm(expected - middle) > 0.2:
        points = np.vstack([expected, points])

    def misses(points: Points) -> Reals:
        excess = ways[:, None] - distances(microphones, points)
        stray = 0.1 * radius * (points - expected).T / reach / np.sqrt(len(ways))
        return np.vstack([excess - np.median(excess, axis=0), stray + 1e-6 * (points - expected).T])

    best = points[np.abs(misses(points)).sum(axis=0).argmin()]
    if len(scales) == 1:
        return best
    return least_squares(lambda x: misses(x[None])[:, 0], best, loss="soft_l1", f_scale=0.01).x


class _Fit:
    """A point source with a free spectrum. Its unknowns x are those of _PRIOR, about a start."""

    def __init__(
        self, sensors: Microphones, middle: Reals, wavenumbers: Reals, spectra: Complexes
    ) -> None:
        self._sensors, self._middle, self._wavenumbers = sensors, middle, wavenumbers
        self._spectra = spectra
        sizes = np.linalg.norm(spectra, axis=1, keepdims=True)
        # Whitened, but not where the loudspeaker gives nothing.
        whitened = spectra / np.maximum(sizes, 0.1 * sizes.max() + 1e-300)
        self._data = whitened / max(np.linalg.norm(whitened), 1e-300)
        # A microphone's error is much the same at all frequencies, so those add no certainty.
        self._freedom = max(2 * spectra.shape[1] - 4, 1)

    def best_direction(self, start: Reals) -> Reals:
        """Coincident capsules tell the direction by their levels, which no time shows."""
        reach = np.linalg.norm(start - self._middle)
        points = np.vstack([start, self._middle + reach * sphere_directions(200)])
        misfits = np.sum(np.abs(self._left(points)) ** 2, axis=(0, 1))
        return points[misfits.argmin()] if misfits.min() < 0.5 * misfits[0] - 0.05 else start

    def refined(self, start: Reals) -> Reals:
        return self._position(start, self._solved(start, np.zeros(4), np.eye(4), 0.01)[0])

    def source(self, start: Reals, expected: Reals, hertz: Reals, seconds: float) -> Source:
        x = self._solved(start, np.zeros(4), np.eye(4), 1e-4)[0]
        misfit = float(np.sum(self._residuals(start, x) ** 2))
        variance = max(misfit, _LEAST_MISFIT) / self._freedom
        x, cost, jacobian = self._solved(start, x, np.eye(4), variance)
        covariance = np.linalg.inv(jacobian.T @ jacobian)

        # An angle that the microphones hardly show is the layout's, unless they rule that out.
        variances, axes = np.linalg.eigh(covariance[1:3, 1:3])
        is_weak = variances > _KNOWN_ANGLE**2
        towards = _frame(start - self._middle) @ (expected - self._middle)
        if is_weak.any() and towards[0] > 0:
            basis = np.eye(4)
            basis[1:3, 1:3] = axes
            held = x.copy()
            held[1:3] += axes[:, is_weak] @ axes[:, is_weak].T @ (towards[1:] / towards[0] - x[1:3])
            free = basis[:, np.r_[True, ~is_weak, True]]
            held, held_cost, _ = self._solved(start, held, free, variance)
            if held_cost < cost + 9:
                x = held

        position = self._position(start, x)
        metres = float(np.linalg.norm(position - self._middle))
        wavenumbers = self._wavenumbers * (1 + x[3])
        heard = self._sensors.hear_points(position[None], wavenumbers)[..., 0]
        spectrum = np.sum(heard.conj() * self._spectra, axis=1) / np.sum(np.abs(heard) ** 2, axis=1)
        # A real loudspeaker is no point, and its directivity bends the wavefront too. It is the
        # inverse range that is measured, so one that comes out too near is no surer for that.
        furthest = max(metres, float(np.linalg.norm(expected - self._middle)))
        doubt = float(np.hypot(np.sqrt(covariance[0, 0]), misfit / 2)) * furthest**2 / metres
        left = np.abs(self._left(position[None], 1 + x[3])[..., 0]) ** 2
        return Source(
            unit(position - self._middle),
            int(np.sum(~is_weak)),
            float(np.sqrt(variances[~is_weak].max(initial=0))),
            metres,
            doubt,
            hertz,
            spectrum * np.exp(-1j * wavenumbers * metres) / metres,
            seconds,
            left.sum(axis=0),
        )

    def _solved(
        self, start: Reals, x: Reals, free: Reals, variance: float
    ) -> tuple[Reals, float, Reals]:
        """Move x along the columns of `free`. Also gives χ² and its Jacobian."""

        def weighted(steps: Reals) -> Reals:
            moved = x + free @ steps
            return np.append(self._residuals(start, moved) / np.sqrt(variance), moved / _PRIOR)

        scales = _PRIOR @ np.abs(free) / 10
        found = least_squares(weighted, 0 * scales, x_scale=scales, ftol=1e-4, max_nfev=25)
        return x + free @ found.x, 2 * found.cost, found.jac

    def _position(self, start: Reals, x: Reals) -> Reals:
        offset = start - self._middle
        nearest = 1.2 * getattr(self._sensors, "radius", 0)
        metres = max(np.linalg.norm(offset) * np.exp(np.clip(x[0], -3, 3)), nearest)
        return self._middle + metres * unit(np.append(1, x[1:3]) @ _frame(offset))

    def _residuals(self, start: Reals, x: Reals) -> Reals:
        left = self._left(self._position(start, x)[None], 1 + np.clip(x[3], -0.5, 0.5))
        return np.ascontiguousarray(left).view(float).ravel()

    def _left(self, points: Points, scale: float = 1.0) -> Complexes:
        """What a source at each point leaves of the data. (frequency, microphone, point)."""
        heard = self._sensors.hear_points(points, scale * self._wavenumbers)
        heard = heard / np.maximum(np.linalg.norm(heard, axis=1, keepdims=True), 1e-300)
        data = self._data[..., None]
        return data - heard * np.sum(heard.conj() * data, axis=1, keepdims=True)


def _frame(vector: Reals) -> Reals:
    """Orthonormal rows, the first along the vector."""
    along = unit(vector)
    across = unit(np.cross(along, np.eye(3)[np.abs(along).argmin()]))
    return np.stack([along, across, np.cross(along, across)])
