"""Banks of one length and delay that follow a changing scene, quickly enough to do so live."""

from dataclasses import replace

from rtfield.bank import FilterBank, Samples, Stages, assemble, contents_of
from rtfield.blas import one_blas_thread
from rtfield.designer.fir import gain
from rtfield.designer.fir.realise import realise
from rtfield.designer.fir.sampling import sample
from rtfield.designer.learning.stft import quick_frame, stft_of
from rtfield.designer.methods import Solution
from rtfield.designer.outputs.subwoofers import with_room_for_bass, with_subwoofers
from rtfield.designer.parallel import Progress, silent
from rtfield.designer.pipeline import bank_of, ears_for, job_for, on_headphones, with_aliasing
from rtfield.designer.recipe import Recipe
from rtfield.designer.rotation.chain import Chain
from rtfield.errors import collecting


class Adaptation:
    """One recipe's banks, for one stream at a time.

    Attributes:
        plain: the bank that plays while nothing is known.
        period, memory: the frames from one `update` to the next, and those that it is given.
        failure: why the last update fell back on `plain`, if a fault was the reason.
    """

    def __init__(self, recipe: Recipe, progress: Progress = silent) -> None:
        with recipe.document.locating(), one_blas_thread():
            self._chain = Chain(recipe) if recipe.rotation.live else None
            recipe = self._chain.encoding if self._chain else recipe  # only that learns
            self._setup, self._rate = recipe.setup, recipe.sample_rate
            self._learner = recipe.method.learner(job_for(recipe))
            # The usual search for a length and a delay runs once, on a demanding scene.
            typical = with_aliasing(recipe, with_subwoofers(self._learner.typical, self._setup))
            options = with_room_for_bass(recipe.fir, typical, self._setup)
            self._fir = realise(self._setup, typical, options, self._rate, progress)
            self._typical = bank_of(recipe, typical, self._fir.design)
            self._ears = ears_for(recipe, self._learner.plain)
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
        fir, chain = self._fir, self._chain
        solution = chain.limited(solution) if chain else solution
        solution = with_subwoofers(solution, self._setup)
        matrices = sample(self._setup, solution, fir.synthesis.crossover.grid)

        def fitted(working_cap: float) -> Stages:
            gain.limit(matrices, working_cap)
            return fir.synthesis.stages(matrices, fir.nearest)

        cap = 10 ** (fir.design.options.max_gain_db / 20)
        stages = gain.capped(fitted(fir.working_cap), cap, fir.working_cap, fitted)[0]
        bank = assemble(replace(contents_of(self._typical), stages=stages, summary={}))
        return chain.joined(bank, is_judged=False) if chain else on_headphones(bank, self._ears)
