"""Plain normalised FxLMS, the baseline. It runs only in a simulation, and has no guard.

With r the references filtered by the model of each secondary path, and e the errors,

    W ← (1 - μ leak) W - μ Σ e r / (‖r‖² + δ)

once in each block. The sum is over the block and the microphones, and ‖r‖² is the energy of all
filtered references in the filter's window.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtfield.anc.control.preconditioner import filter_length
from rtfield.anc.paths.plant import advanced
from rtfield.anc.scenario.reading import Scenario
from rtfield.bank import FilterBank, Samples
from rtfield.engine.realtime.convolver import Convolver

_STEP = 0.1
_FLOOR = 0.1  # δ, of the block's error energy: the first trace of a reference must not set the step


class PlainFxLMS:
    fault = None

    def __init__(
        self, scenario: Scenario, secondary: Samples, feedback: Samples, block: int
    ) -> None:
        options, rate = scenario.keys.controller, scenario.sample_rate
        given = options.model_fields_set
        self._step = options.step if "step" in given else _STEP
        self._kept = max(1 - self._step * options.leak, 0) if "leak" in given else 1
        self._cap = 10 ** (options.max_output_db / 20)
        (errors, outputs, _), references = secondary.shape, len(feedback)
        taps = options.taps or filter_length(secondary, rate)

        paths = FilterBank(secondary.reshape(errors * outputs, 1, -1), rate)
        self._paths = [Convolver(paths, block) for _ in range(references)]
        # It is given the last block played, so it runs one block ahead.
        self._feedback = Convolver(FilterBank(advanced(feedback, block), rate), block)
        # Time runs forward in all of these, so the weights' last tap is the first in the filter.
        self._weights = np.zeros((outputs, references, taps), np.float32)
        self._history = np.zeros((references, taps + block - 1), np.float32)
        self._filtered = np.zeros((errors, outputs, references, taps + block - 1), np.float32)
        self._played = np.zeros((block, outputs), np.float32)
        self._size = fft.next_fast_len(taps + block - 1, real=True)

    def process(self, references: Samples, errors: Samples) -> Samples:
        block, taps = len(errors), self._weights.shape[2]
        references = references - self._feedback.process(self._played)
        self._history = np.hstack([self._history[:, block:], references.T])
        filtered = self._filtered
        filtered[..., :-block] = filtered[..., block:]
        for index, paths in enumerate(self._paths):
            newest = paths.process(references[:, index]).T
            filtered[:, :, index, -block:] = newest.reshape(*filtered.shape[:2], block)

        spectra = fft.rfft(filtered, self._size), fft.rfft(errors.T, self._size).conj()
        gradient = fft.irfft(np.einsum("morf,mf->orf", *spectra), self._size)[..., :taps]
        energy = np.sum(filtered[..., -taps:] ** 2) + _FLOOR * np.sum(errors**2) + 1e-30
        self._weights = self._kept * self._weights - self._step * (gradient / energy)

        windows = sliding_window_view(self._history, taps, axis=1)
        played = np.einsum("rnt,ort->no", windows, self._weights)
        peaks = np.abs(played).max(axis=1, keepdims=True)
        self._played = played * (self._cap / np.maximum(peaks, self._cap))
        return self._played

    def control_filter(self) -> Samples:
        return np.ascontiguousarray(self._weights[..., ::-1], np.float32)
