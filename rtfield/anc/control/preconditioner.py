"""From a cost and a secondary-path model to the fixed filters around the adaptive one.

The cost is yᴴ H y + 2 Re yᴴ B d, for loudspeaker signals y and a disturbance d (see `costs`). H,
with the penalty on effort, is factored as SᴴS with S of minimum phase. With v = S y the cost is
‖v - t‖² and a constant, where t = -S⁻ᴴ B d. Every mode of the loudspeakers then converges at one
rate, and the optimum is still the causal one.

This is the preconditioning of the plant in S. J. Elliott (2000), "Optimal controllers and adaptive
controllers for multichannel feedforward control of stochastic disturbances". The references are
not whitened, as they are there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Reals
from rtfield.anc.control.costs import quadratic_form
from rtfield.anc.paths.impulse_responses import joined
from rtfield.anc.scenario.reading import Scenario
from rtfield.bank import Samples
from rtfield.errors import SettingError

_SECONDS, _DURATIONS = 0.25, 3  # the grid spans this long, and this many of the longest path
_SKIRT_OCTAVES = 0.4
_LEFT_OUT = 1e-7  # of a fixed filter's energy
_RINGING, _ROUNDS = 1e-5, 3
_FILTER_SECONDS = 0.064, 0.25  # the default's bounds


@dataclass(frozen=True)
class Preconditioner:
    """The fixed filters, each (output, input, tap), and the step that they allow FxLMS."""

    sample_rate: int
    model: Samples  # of the secondary paths, and then of the feedback paths to the references
    error_filter: Samples  # -S⁻ᴴ B, late by `lag`
    lag: int
    output_filter: Samples  # S⁻¹
    taps: int
    stride: int  # it adapts on every so many samples
    step: float  # μ, for each of those
    leak: float
    cap: float

    @property
    def errors(self) -> int:
        return self.error_filter.shape[1]

    @property
    def references(self) -> int:
        return len(self.model) - self.errors

    def shifted(self, samples: int) -> "Preconditioner":
        """For paths that all arrive this much later, or earlier if it is negative.

        A common delay leaves H and S as they are, and advances B. So only the model and `lag` move.
        """
        late, lag = max(samples, 0), max(self.lag + samples, 0)
        return replace(
            self,
            model=np.pad(self.model, [(0, 0), (0, 0), (late, 0)])[..., late - samples :],
            error_filter=np.pad(self.error_filter, [(0, 0), (0, 0), (lag - self.lag - samples, 0)]),
            lag=lag,
            step=self.step
            * min(_loop(self.lag, self.sample_rate) / _loop(lag, self.sample_rate), 1),
        )


def _loop(lag: int, sample_rate: int) -> float:
    """A wrong model closes a loop through all these delays, which bounds the step."""
    return max(lag, 0.05 * sample_rate)


def precondition(scenario: Scenario, secondary: Samples, feedback: Samples) -> Preconditioner:
    """From the secondary and the feedback paths, as the controller will hear them."""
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
        middle, (error_filter, output_filter) = (
            size // 2 + min(start, size // 4),
            _filters(scenario, secondary, size),
        )
        error_filter, output_filter = (
            np.roll(error_filter, middle, axis=2),
            output_filter[..., : size // 2],
        )
        first, last = _span(error_filter, _RINGING)
        if (
            last - first < 0.7 * size and _span(output_filter, _RINGING)[1] < 0.35 * size
        ) or size > rate:
            break
        size *= 2
    first, last = _span(error_filter, _LEFT_OUT)
    first = min(first, middle)
    lag, stride = middle - first, max(int(rate / (4 * high)), 1)
    usual = np.clip((stop - start) / rate, *_FILTER_SECONDS) * rate
    return Preconditioner(
        rate,
        joined([secondary, feedback], 0),
        error_filter[..., first:last],
        lag,
        output_filter[..., : _span(output_filter, _LEFT_OUT)[1]],
        options.taps or round(usual),
        stride,
        min(2 * options.step * stride / _loop(lag, rate), 1.0),
        options.leak,
        10 ** (options.max_output_db / 20),
    )


def _filters(scenario: Scenario, secondary: Samples, size: int) -> tuple[Samples, Samples]:
    """-S⁻ᴴ B and S⁻¹, each wrapped around `size` taps."""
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
    # Outside the band there is only the cost of effort, so the controller stays silent there.
    hessian = (options.effort + (1 - weights) ** 2)[:, None, None] * np.eye(outputs, dtype=complex)
    hessian[bins] += share * inside / scale
    inverse = np.linalg.inv(minimum_phase_factor(hessian))
    target = np.zeros((len(hertz), outputs, len(secondary)), complex)
    target[bins] = -inverse[bins].conj().mT @ (share * pull / scale)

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
