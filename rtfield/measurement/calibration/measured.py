"""A file of responses, matched to a recipe's loudspeakers and to the microphones that measured."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtfield.acoustics import Indices
from rtfield.arrays import Array, array_of
from rtfield.arrays.saving import measuring_array
from rtfield.bank import FilterBank, Samples, contents_of
from rtfield.designer import Recipe
from rtfield.errors import InputError, counted
from rtfield.formats.banks import load_responses

_SAME_PLACE = 1e-4  # metres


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
    bank = load_responses(path)
    microphones, rows = _microphones(bank, path, recipe.microphones)
    columns = _places(bank.input_channels, recipe.setup.mains.outputs, path, "input", "loudspeaker")
    is_own = "block" in contents_of(bank).summary  # which `rtfield measure` notes
    round_trip = None if is_own else bank.delay / bank.sample_rate
    return Measured(bank.taps[np.ix_(rows, columns)], bank.sample_rate, microphones, round_trip)


def _microphones(bank: FilterBank, path: Path, known: Array) -> tuple[Array, Indices]:
    """The recipe's, which may have been calibrated since, unless the file tells of others."""
    positions = contents_of(bank).outputs.positions
    if positions is None or not positions.any():
        return known, _places(bank.output_channels, known, path, "output", "microphone")
    rows = np.arange(len(positions))
    if len(rows) == len(known) and np.abs(positions - known.positions).max() < _SAME_PLACE:
        return known, rows
    plain = replace(array_of(positions), channels=bank.output_channels)
    return measuring_array(bank, str(path)) or plain, rows


def _places(channels: tuple[int, ...], array: Array, path: Path, side: str, noun: str) -> Indices:
    """By channel, or in order where the file numbers them otherwise."""
    if set(array.channels) <= set(channels):
        return np.array([channels.index(channel) for channel in array.channels])
    if len(channels) != len(array):
        raise InputError(
            f"{path}: has {counted(len(channels), side)}, and the recipe has "
            f"{counted(len(array), noun)}.\nGive the recipe that was measured, or measure again."
        )
    return np.arange(len(array))
