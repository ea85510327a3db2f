"""A file of responses, matched to a recipe's loudspeakers and to the microphones that measured."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfield.acoustics import Indices
from rtfield.arrays import Array
from rtfield.arrays.matching import is_swept, measuring_array, places
from rtfield.bank import Samples, Side, contents_of
from rtfield.designer import Recipe
from rtfield.errors import InputError, counted
from rtfield.formats.banks import load_responses


@dataclass(frozen=True)
class Measured:
    taps: Samples  # (microphone, loudspeaker, tap)
    sample_rate: int
    microphones: Array
    round_trip: float | None  # in seconds, where the file states one that no layout gave it


def read_measured(path: Path, recipe: Recipe) -> Measured:
    if recipe.setup.kind != "loudspeakers":
        raise InputError(
            f"{recipe.document.label}: this recipe has no loudspeakers.\n"
            "Give one that has. A rough layout will do."
        )
    bank, setup = load_responses(path), recipe.setup

    def placed(side: Side, array: Array, name: str, noun: str) -> Indices:
        if (found := places(bank, side, array)) is not None:
            return found
        problem = f"has {counted(len(side.channels), name)}, and the recipe has"
        if len(side.channels) == len(array):
            problem = f"its {name}s are on other channels than the recipe's"
        raise InputError(
            f"{path}: {problem} {counted(len(array), noun)}.\n"
            "Give the recipe that was measured, or measure again."
        )

    microphones = recipe.measuring(path) or measuring_array(bank, str(path), recipe.microphones)
    rows = placed(contents_of(bank).outputs, microphones, "output", "microphone")
    if bank.shape[1] != len(setup.outputs):  # the subwoofers need not have been measured
        setup = setup.mains
    columns = placed(contents_of(bank).inputs, setup.outputs, "input", "loudspeaker")
    taps = bank.taps[np.ix_(rows, columns[~setup.is_subwoofer])]
    round_trip = None if is_swept(bank) else bank.delay / bank.sample_rate
    return Measured(taps, bank.sample_rate, microphones, round_trip)
