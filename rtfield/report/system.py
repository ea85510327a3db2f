"""A designed bank between its own arrays, in a free field: what it plays for any source."""

from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.harmonics import orders
from rtfield.acoustics.regions import sphere_quadrature
from rtfield.acoustics.sensors import Ambisonics, Capsules, Microphones
from rtfield.acoustics.waves import monopoles, plane_waves
from rtfield.arrays import sensors_of
from rtfield.bank import FilterBank, contents_of
from rtfield.designer import recipe_of
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.methods import Solution
from rtfield.designer.outputs.binaural import HeadphoneFilters
from rtfield.designer.pipeline import ears_for, job_for
from rtfield.errors import InputError, collecting


@dataclass(frozen=True)
class Sources:
    """Plane waves from directions, or monopoles at points. Each is of about unit level."""

    places: Points
    is_plane: bool = True

    def heard_by(self, sensors: Microphones, k: Reals, center: Reals) -> Complexes:
        if self.is_plane:
            return sensors.hear_waves(self.places, k)
        return sensors.hear_points(self.places, k) * self.strengths(center)

    def strengths(self, center: Reals) -> Reals:
        return 4 * np.pi * np.linalg.norm(self.places - center, axis=1)


def response(bank: FilterBank, hertz: Reals) -> Complexes:
    """(frequency, output, input) of the real taps, after the declared delay."""
    return contents_of(bank).stages.response(hertz / bank.sample_rate, bank.delay)


@dataclass(frozen=True)
class System:
    bank: FilterBank
    setup: ArraySetup
    solution: Solution  # only for its region and its sources; the matrices are the taps'
    notices: list[str]  # what the designer warns of
    equalisation: HeadphoneFilters | None = None

    @property
    def center(self) -> Reals:
        region = self.solution.region
        return self.setup.outputs.positions.mean(axis=0) if region is None else region.center

    @property
    def sources(self) -> Sources:
        """Those that the design is meant for."""
        solution = self.solution
        if solution.sources is not None:
            return Sources(solution.sources, is_plane=False)
        return Sources(solution.directions if solution.favoured is None else solution.favoured)

    def matrices(self, hertz: Reals) -> Complexes:
        """From true pressures to true outputs, on elements that need just their corrections."""
        before, after = (
            corrections(side, hertz) for side in (self.setup.microphones, self.setup.outputs)
        )
        if self.equalisation:  # which is as right as the elements' corrections are
            gains = np.diagonal(self.equalisation.response(hertz / self.bank.sample_rate), 0, 1, 2)
            after = after * np.where(np.abs(gains) > 1e-9, gains, 1)
        return response(self.bank, hertz) / before[:, None] / after[..., None]

    def heard(self, sources: Sources, hertz: Reals) -> Complexes:
        return sources.heard_by(
            sensors_of(self.setup.microphones), self.setup.wavenumbers(hertz), self.center
        )

    def original(self, sources: Sources, points: Points, hertz: Reals) -> Complexes:
        return sources.heard_by(Capsules.omni(points), self.setup.wavenumbers(hertz), self.center)

    def radiation(self, points: Points, hertz: Reals) -> Complexes:
        """(frequency, point, output), of loudspeakers or of Ambisonics through an ideal decoder."""
        k = self.setup.wavenumbers(hertz)
        if self.setup.kind == "loudspeakers":
            return monopoles(points, self.setup.outputs.positions, k)
        directions, gains = self.decoder()
        return plane_waves(points - self.center, directions, k) @ gains

    def decoder(self) -> tuple[Points, Reals]:
        """Plane waves' directions, and their gains for each channel."""
        ideal = self.setup.virtual_microphones
        assert isinstance(ideal, Ambisonics)
        directions, weights = sphere_quadrature(2 * ideal.order + 3)
        return directions, weights[:, None] * ideal.patterns(directions).T * (
            2 * orders(ideal.order) + 1
        )


def system_of(bank: FilterBank) -> System | None:
    """None for a bank whose field cannot be worked out from what it holds."""
    keys = bank.recipe
    if (
        not keys
        or {"headphones", "loudspeakers"} <= keys.keys()
        or "shard" in contents_of(bank).summary
    ):
        return None
    try:
        with collecting() as notices:
            recipe = recipe_of(bank, "The recipe")
            setup = recipe.setup
            if recipe.responses or (len(setup.outputs), len(setup.microphones)) != bank.shape[:2]:
                return None  # measured loudspeakers are no monopoles: `room` judges those
            solution = recipe.method.solve(job_for(recipe))
            return System(bank, setup, solution, notices, ears_for(recipe, solution))
    except InputError:
        return None
