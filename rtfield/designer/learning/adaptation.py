"""Banks of one length and delay that follow a changing scene, quickly enough to do so live."""

from dataclasses import replace

import numpy as np

from rtfield.bank import Factors, FilterBank, Samples, assemble, contents_of
from rtfield.blas import one_blas_thread
from rtfield.designer.fir import gain
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.realise import sample
from rtfield.designer.learning.stft import quick_frame, stft_of
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, silent
from rtfield.designer.pipeline import ears_for, finish, job_for, on_headphones
from rtfield.designer.recipe import Recipe
from rtfield.errors import collecting


class Adaptation:
    """One recipe's banks, for one stream at a time.

    Attributes:
        plain: the bank that plays while nothing is known.
        period, memory: the frames from one `update` to the next, and those that it is given.
        failure: why the last update fell back on `plain`, if a fault was the reason.
    """

    def __init__(self, recipe: Recipe, progress: Progress = silent) -> None:
        self._setup, self._rate = recipe.setup, recipe.sample_rate
        with recipe.document.locating(), one_blas_thread():
            self._learner = recipe.method.learner(job_for(recipe))
            # The usual search for a length and a delay runs once, on a demanding scene.
            self._typical, self._fir = finish(recipe, self._learner.typical, progress)
            self._ears = ears_for(recipe, self._learner.plain)
            self._fit = Fit(self._fir.grid, self._typical.shape[2])
            self._bypass = 0 if self._fir.bypass is None else self._fir.bypass.expand()
            self.plain = self._bank(self._learner.plain)
        self._frame = quick_frame(self._setup, self._rate)
        self.period = round(self._learner.period * self._rate)
        self.memory = max(round(self._learner.memory * self._rate), 3 * self._frame)
        self.forget()

    def forget(self) -> None:
        self._solution, self._current = self._learner.plain, self.plain
        self.failure: str | None = None

    def update(self, recent: Samples) -> FilterBank:
        """The bank for (frames, inputs) just heard: the same object until the scene changes."""
        self.failure = None
        try:
            with collecting(), one_blas_thread():
                heard = stft_of(recent, self._frame, self._setup, self._rate, self._learner.band)
                solution = None if heard is None else self._learner.learn(heard, self._solution)
                if solution is None or solution is self._learner.plain:
                    self.forget()
                elif solution is not self._solution:
                    self._solution, self._current = solution, self._bank(solution)
        except Exception as error:  # whatever went wrong, the sound goes on
            self.forget()
            self.failure = repr(error)
        return self._current

    def _bank(self, solution: Solution) -> FilterBank:
        matrices = sample(self._setup, solution, self._fir.grid)
        matrices *= self._fir.grid.falling

        def fitted(working_cap: float) -> Factors:
            gain.limit(matrices, working_cap)
            taps = self._fit.taps(matrices.reshape(len(matrices), -1), self._typical.delay)
            return Factors.dense(np.asarray(taps.reshape(self._typical.shape) + self._bypass))

        cap, working_cap = 10 ** (self._fir.options.max_gain_db / 20), self._fir.working_cap
        factors = gain.capped(fitted(working_cap), cap, working_cap, fitted)[0]
        bank = assemble(replace(contents_of(self._typical), factors=factors, summary={}))
        return on_headphones(bank, self._ears)
