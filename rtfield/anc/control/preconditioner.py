"""From a cost and a secondary-path model to the fixed filters around the adaptive one.

The cost is yᴴ H y + 2 Re yᴴ B d, for loudspeaker signals y and a disturbance d (see `costs`). With
R the uncertainty of the model, H + R is factored as SᴴS with S of minimum phase. The adaptive
filter makes v = S y, and is drawn to the target t = S⁻ᴴ (R y - B d), where y is what was played.

That is a proximal-point iteration: it minimises the cost plus a penalty, weighted by R, on the
change from y. Modes well above the uncertainty arrive in one pass, all at one rate. Weaker ones
move only a part of the way, so that a wrong model cannot make them run off, and S has a short
look-ahead. R drops out at the fixed point, which is still the causal optimum.

With R = 0 this is the preconditioning of the plant in S. J. Elliott (2000), "Optimal controllers
and adaptive controllers for multichannel feedforward control of stochastic disturbances".
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Reals
from rtfield.anc.control import BANDS
from rtfield.anc.control.costs import quadratic_form, radiated_power
from rtfield.anc.paths.impulse_responses import joined
from rtfield.anc.paths.plant import delayed
from rtfield.anc.scenario.reading import Scenario
from rtfield.bank import Samples
from rtfield.errors import SettingError

_SECONDS, _DURATIONS = 0.25, 3  # the grid spans this long, and this many of the longest path
_SKIRT_OCTAVES = 0.4
_LEFT_OUT = 1e-7  # of a fixed filter's energy
_RINGING, _ROUNDS = 1e-5, 3
_FILTER_SECONDS = 0.064, 0.25  # the default's bounds
# While it adapts, a short lag is worth more than the last decibel. So more is left out of the
# target. Paths that ring for longer than these seconds allow no deep cancellation anyway, and there
# up to the second share is left out, to look no further ahead than that.
_LEFT_OUT_OF_TARGET, _MOST_LEFT_OUT, _LOOK_AHEAD = 2e-5, 5e-3, 0.12
_LEFT_OUT_OF_OUTPUT = 1e-6  # and a little more of S⁻¹, to spare the processor
# The variance of each path's relative error, as a constant and as a delay in seconds, and one more
# that is relative to the mean path. More is safer, and makes weak modes slower.
_GAIN_VARIANCE, _DELAY_ERROR, _FLOOR_VARIANCE = 0.003, 5e-5, 0.003
_STEP = 0.6  # μ at most, for a `step` of 1
_UPDATE_RATE = 1 / 0.3  # at least this many times the top of the band


@dataclass(frozen=True)
class Preconditioner:
    """The fixed filters, each (output, input, tap), and the settings of FxLMS between them."""

    sample_rate: int
    model: Samples  # of the secondary paths, and then of the feedback paths to the references
    error_filter: Samples  # -S⁻ᴴ B for the disturbance, and then S⁻ᴴ R for y; late by `lag`
    lag: int
    output_filter: Samples  # S⁻¹
    taps: int
    stride: int  # it adapts on every so many samples
    step: float  # the largest μ, for each of those
    leak: float
    cap: float
    top: float  # in Hz; nothing is played above it
    path_powers: Reals  # in each of the guard's bands: from a mean loudspeaker to all microphones

    @property
    def errors(self) -> int:
        return self.error_filter.shape[1] - len(self.error_filter)

    @property
    def references(self) -> int:
        return len(self.model) - self.errors

    def shifted(self, samples: int) -> "Preconditioner":
        """For paths that all arrive this much later, or earlier if it is negative.

        A common delay leaves H and S as they are, and advances B.
        """
        late = max(samples, 0)
        on_noise, on_played = np.split(self.error_filter, [self.errors], axis=1)
        return replace(
            self,
            model=delayed(self.model, late)[..., late - samples :],
            error_filter=joined([delayed(on_noise, late - samples), delayed(on_played, late)], 1),
            lag=self.lag + late,
        )


def precondition(
    scenario: Scenario, secondary: Samples, feedback: Samples, *, is_exact: bool = False
) -> Preconditioner:
    """From the secondary and the feedback paths, as the controller will hear them.

    With `is_exact` R is zero, so that the target is the optimum itself. That is for a design.
    """
    rate, options, high = scenario.sample_rate, scenario.keys.controller, scenario.band[1]
    if not secondary.any():
        raise scenario.document.error(
            "responses",
            "no loudspeaker reaches any microphone.",
            "Check the wiring, and measure again.",
        )
    start, stop = _span(secondary, 1e-4)
    size = 1 << math.ceil(math.log2(max(_SECONDS * rate, _DURATIONS * stop)))
    for _ in range(_ROUNDS):  # a kernel may have sharp resonances, which need a finer grid
        middle = size // 2 + min(start, size // 4)
        error_filter, output_filter = _filters(scenario, secondary, size, is_exact)
        error_filter = np.roll(error_filter, middle, axis=2)
        output_filter = output_filter[..., : size // 2]
        first, last = _span(error_filter, _RINGING)
        if (
            last - first < 0.7 * size and _span(output_filter, _RINGING)[1] < 0.35 * size
        ) or size > rate:
            break
        size *= 2
    if is_exact:
        first, last = _span(error_filter[:, : len(secondary)], _LEFT_OUT)
    else:
        ahead = round(_LOOK_AHEAD * rate)
        on_noise, on_played = (
            _adaptive_span(part, middle - ahead if stop - start > ahead else 0)
            for part in np.split(error_filter, [len(secondary)], axis=1)
        )
        # What was played is known only a block later, which is no longer than the paths' delay.
        first, last = min(on_noise[0], on_played[0] - start), max(on_noise[1], on_played[1])
    first = max(min(first, middle), 0)
    top = high * 2**_SKIRT_OCTAVES
    return Preconditioner(
        rate,
        joined([secondary, feedback], 0),
        error_filter[..., first:last],
        middle - first,
        output_filter[
            ..., : _span(output_filter, _LEFT_OUT if is_exact else _LEFT_OUT_OF_OUTPUT)[1]
        ],
        options.taps or filter_length(secondary, rate),
        max(int(rate / (_UPDATE_RATE * high) + 1e-9), 1),
        min(_STEP * options.step, 1.0),
        options.leak,
        10 ** (options.max_output_db / 20),
        top,
        _path_powers(secondary, rate, top),
    )


def _adaptive_span(taps: Samples, wanted: int) -> tuple[int, int]:
    """The taps to keep of a target's filter, which start no sooner than `wanted` if they can."""
    first, last = _span(taps, _LEFT_OUT_OF_TARGET)
    return max(first, min(wanted, _span(taps, _MOST_LEFT_OUT)[0])), last


def filter_length(secondary: Samples, rate: int) -> int:
    """The adaptive filter's default, which follows the room's decay."""
    start, stop = _span(secondary, 1e-4)
    return round(float(np.clip((stop - start) / rate, *_FILTER_SECONDS)) * rate)


def _path_powers(secondary: Samples, rate: int, top: float) -> Reals:
    size = fft.next_fast_len(
        max(secondary.shape[2], rate, round(BANDS * rate / top) + 1), real=True
    )
    powers = np.sum([np.sum(np.abs(fft.rfft(row, size)) ** 2, axis=0) for row in secondary], 0)
    bands = np.array_split(powers[: round(top / rate * size)], BANDS)
    return np.array([band.mean() for band in bands]) / secondary.shape[1]


def _filters(
    scenario: Scenario, secondary: Samples, size: int, is_exact: bool
) -> tuple[Samples, Samples]:
    """S⁻ᴴ [-B R] and S⁻¹, each wrapped around `size` taps."""
    rate, options, (low, high) = scenario.sample_rate, scenario.keys.controller, scenario.band
    hertz = fft.rfftfreq(size, 1 / rate)
    weights = _band_weights(hertz, low, high)
    bins = np.flatnonzero(weights)
    if not len(bins):
        raise SettingError("controller.band", "controller.band is too low.", "Raise its top.")
    paths = np.moveaxis(fft.rfft(secondary, size)[..., bins], 2, 0).astype(complex)
    inside, pull = quadratic_form(scenario, hertz[bins], paths)

    outputs, share = secondary.shape[1], weights[bins, None, None]
    scale = np.average(np.trace(inside, axis1=1, axis2=2).real, weights=weights[bins]) / outputs
    inside, pull, identity = share * inside / scale, share * pull / scale, np.eye(outputs)
    # Outside the band there is only the cost of effort, so the controller stays silent there.
    hessian = (options.effort + (1 - weights) ** 2)[:, None, None] * identity.astype(complex)
    hessian[bins] += inside
    if options.radiation:
        hessian[bins] += options.radiation * share * radiated_power(scenario, hertz[bins])
    # Independent errors of the paths add to the diagonal of H alone.
    variance = _GAIN_VARIANCE + (2 * np.pi * hertz[bins, None, None] * _DELAY_ERROR) ** 2
    doubt = (variance * inside + _FLOOR_VARIANCE * share) * identity * (not is_exact)
    hessian[bins] += doubt
    inverse = np.linalg.inv(minimum_phase_factor(hessian))
    target = np.zeros((len(hertz), outputs, len(secondary) + outputs), complex)
    target[bins] = inverse[bins].conj().mT @ np.concatenate([-pull, doubt], axis=2)
    return _taps(target), _taps(inverse)


def minimum_phase_factor(spectra: Complexes) -> Complexes:
    """Spectral factorisation: S, causal with a causal inverse, where SᴴS = H.

    Newton's iteration S ← [S⁻ᴴ H S⁻¹ + I]₊ S, where [·]₊ keeps the positive lags and half of lag 0.
    Wilson (1972), "The factorization of matricial spectral densities", SIAM J. Appl. Math. 23.

    Args:
        spectra: H from 0 Hz to half the sample rate, (frequency, n, n).
    """
    size, identity = 2 * (len(spectra) - 1), np.eye(spectra.shape[1])
    causal = np.concatenate([[0.5], np.ones(size // 2 - 1), [0.5], np.zeros(size // 2 - 1)])
    factor = np.broadcast_to(np.linalg.cholesky(spectra.mean(axis=0).real).T, spectra.shape)
    for _ in range(40):
        inverse = np.linalg.inv(factor)
        whitened = inverse.conj().mT @ spectra @ inverse
        if np.abs(whitened - identity).max() < 1e-5:
            break
        lags = fft.irfft(whitened + identity, axis=0)
        factor = fft.rfft(lags * causal[:, None, None], axis=0) @ factor
    return factor


def _band_weights(hertz: Reals, low: float, high: float) -> Reals:
    rising = np.minimum(hertz / max(low, hertz[2]), 1)
    falling = np.clip(1 - np.log2(np.maximum(hertz / high, 1)) / _SKIRT_OCTAVES, 0, 1)
    return np.sin(np.pi / 2 * rising * falling) ** 2


def _taps(spectra: Complexes) -> Samples:
    return np.ascontiguousarray(np.moveaxis(fft.irfft(spectra, axis=0), 0, 2), np.float32)


def _span(taps: Samples, left_out: float) -> tuple[int, int]:
    """The taps that hold all but this share of the energy at each end."""
    energy = np.cumsum(np.sum(taps.astype(float) ** 2, axis=(0, 1)))
    first, last = np.searchsorted(energy, energy[-1] * np.array([left_out, 1 - left_out]))
    return int(first), int(last) + 1
