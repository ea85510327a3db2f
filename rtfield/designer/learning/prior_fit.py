"""Fit the kernel's prior to a recording, by the Gaussian marginal likelihood.

The model has a diffuse part, sensor noise and as many lobes as earn their place. All frequencies
share it, and each has a level of its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import sphere_directions, unit
from rtfield.acoustics.kernel import Lobe, covariance
from rtfield.acoustics.measures import power
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.learning.stft import Stft
from rtfield.designer.parallel import Progress

_FREQUENCIES = 6
_MOST_MICROPHONES = 96
_MOST_LOBES = 4
_LEAST_GAIN = 0.02  # in log-likelihood for each microphone, for one more lobe
# A sharper prior or a lower λ would trust positions and gains more than any real array deserves.
_BETAS = (0.5, 100.0)
_LAMBDAS = (1e-4, 10.0)
_POWERS = (1e-5, 1e3)  # of a part, before the weights are scaled to sum to 1
_STEP = 1e-5


@dataclass(frozen=True)
class FittedPrior:
    lobes: tuple[Lobe, ...]  # the strongest first, and the diffuse part last
    regularization: float


def fit_prior(
    stft: Stft, setup: ArraySetup, regularization: float | None, progress: Progress
) -> FittedPrior:
    """λ is fitted too, unless it is given."""
    likelihood = _Likelihood(stft.strongest(_FREQUENCIES), setup, regularization)
    best, cost = likelihood.maximised(np.log([regularization or 0.01, 1]))
    for count in range(_MOST_LOBES):
        progress(count / _MOST_LOBES)
        candidate, new_cost = likelihood.maximised(likelihood.with_new_lobe(best))
        if new_cost > cost - likelihood.least_gain:
            break
        best, cost = candidate, new_cost
    diffuse, *lobes = _lobes(best)
    ranked = sorted(lobes, key=lambda lobe: -lobe.weight)
    return FittedPrior((*ranked, diffuse), regularization or float(np.exp(best[0])))


def _lobes(parameters: Reals) -> list[Lobe]:
    """From log λ, the diffuse log power, and then each lobe's log power, log β and vector."""
    rows = parameters[2:].reshape(-1, 5)
    weights = np.exp(np.append(parameters[1], rows[:, 0]))
    weights /= weights.sum()
    return [Lobe(weight=float(weights[0]))] + [
        Lobe(tuple(unit(row[2:]).tolist()), float(np.exp(row[1])), float(weight))
        for row, weight in zip(rows, weights[1:], strict=True)
    ]


class _Likelihood:
    def __init__(self, stft: Stft, setup: ArraySetup, regularization: float | None) -> None:
        enabled = np.flatnonzero(setup.microphones.enabled)
        some = np.sort(np.random.default_rng(0).permutation(len(enabled))[:_MOST_MICROPHONES])
        self._k = setup.wavenumbers(stft.frequencies)
        self._sensors = sensors_of(setup.microphones).select(enabled[some])
        self._expansion = self._sensors.expansion(self._k)
        self._noise = np.diag(setup.microphones.noise_variance[enabled[some]])
        spectra = stft.spectra[:, some].astype(complex)
        spectra /= np.sqrt(np.maximum(power(spectra, (1, 2)), 1e-300))[:, None, None]
        self._observed = spectra @ spectra.conj().mT / spectra.shape[2] + 1e-12 * np.eye(len(some))
        self._diffuse = self._covariance(Lobe())
        self._lambdas = (regularization, regularization) if regularization else _LAMBDAS
        # With few frames, chance alone makes a lobe look useful.
        self.least_gain = max(_LEAST_GAIN, 12 / spectra.size)

    def maximised(self, start: Reals) -> tuple[Reals, float]:
        lobe = [np.log(_POWERS), np.log(_BETAS), *[(-10, 10)] * 3]
        bounds = [np.log(self._lambdas), np.log(_POWERS), *lobe * (len(start) // 5)]
        options = {"maxiter": 40, "ftol": 1e-5}
        found = minimize(self._cost, start, jac=True, bounds=bounds, options=options)
        return found.x, found.fun

    def with_new_lobe(self, parameters: Reals) -> Reals:
        """Aimed at the peak of a beamformer on what the model does not yet explain."""
        lobes = _lobes(parameters)
        model = sum(map(self._covariance, lobes)) + np.exp(parameters[0]) * self._noise
        directions = sphere_directions(4000)
        waves = self._sensors.hear_waves(directions, self._k)
        whitened = np.linalg.solve(model, waves)
        heard = np.sum(whitened.conj() * (self._observed @ whitened), axis=1).real
        heard /= np.sum(waves.conj() * whitened, axis=1).real + 1e-30
        peak = np.argmax(np.sum(heard / heard.mean(axis=1, keepdims=True), axis=0))
        restarted = parameters.copy()
        restarted[[1, *range(2, len(parameters), 5)]] = np.log([x.weight + 1e-3 for x in lobes])
        return np.concatenate([restarted, [np.log(0.5), np.log(20)], 3 * directions[peak]])

    def _covariance(self, lobe: Lobe) -> Complexes:
        return covariance(self._expansion, self._expansion, self._k, [lobe])

    def _shape(self, row: Reals) -> Complexes:
        return self._covariance(Lobe(tuple(unit(row[2:]).tolist()), float(np.exp(row[1]))))

    def _cost(self, parameters: Reals) -> tuple[float, Reals]:
        """-log p for each microphone, at every frequency's best level, and the gradient."""
        rows, count = parameters[2:].reshape(-1, 5), len(self._noise)
        weights = np.array([lobe.weight for lobe in _lobes(parameters)])
        shapes = [self._diffuse, *map(self._shape, rows)]
        noise = np.exp(parameters[0]) * self._noise
        model = np.tensordot(weights, shapes, 1) + noise
        precision = np.linalg.inv(model)
        explained = precision @ self._observed
        levels = np.trace(explained, axis1=1, axis2=2).real / count
        cost = np.mean(np.linalg.slogdet(model)[1] / count + np.log(levels))
        slope = (precision - explained @ precision / levels[:, None, None]) / (count * len(levels))

        def along(change: Complexes) -> float:
            return float(np.sum(slope.conj() * change).real)

        by_weight = np.array([along(shape) for shape in shapes])
        by_power = weights * (by_weight - weights @ by_weight)
        gradient = [along(noise), by_power[0]]
        for index, row in enumerate(rows, 1):
            nudged = (along(self._shape(row + _STEP * step)) for step in np.eye(5)[1:])
            differences = (weights[index] * (value - by_weight[index]) / _STEP for value in nudged)
            gradient += [by_power[index], *differences]
        return float(cost), np.array(gradient)
