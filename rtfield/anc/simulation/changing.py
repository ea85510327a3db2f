"""Convolution with paths that change in mid-run."""

from collections.abc import Sequence

import numpy as np

from rtfield.bank import FilterBank, Samples
from rtfield.engine.realtime.convolver import Convolver

_FADE_SECONDS = 0.05


class ChangingPaths:
    """Each stage is its first frame and its taps, and is crossfaded in from there."""

    def __init__(self, stages: Sequence[tuple[int, Samples]], rate: int, block: int) -> None:
        self._waiting, self._rate, self._block = list(stages), rate, block
        self._running: list[tuple[int, Convolver]] = []
        # A stage starts to listen this early, so that it has all its reverberation in time.
        self._lead = max(taps.shape[2] for _, taps in stages)
        self._fade, self._done = round(_FADE_SECONDS * rate), 0

    def process(self, frames: Samples) -> Samples:
        first, self._done = self._done, self._done + len(frames)
        while self._waiting and self._waiting[0][0] - self._lead < self._done:
            start, taps = self._waiting.pop(0)
            self._running.append((start, Convolver(FilterBank(taps, self._rate), self._block)))
        while len(self._running) > 1 and self._running[1][0] + self._fade <= first:
            del self._running[0]
        result = self._running[0][1].process(frames)
        for start, convolver in self._running[1:]:
            shares = np.clip((np.arange(first, self._done) - start) / self._fade, 0, 1)
            result += shares[:, None] * (convolver.process(frames) - result)
        return result
