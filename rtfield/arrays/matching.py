"""Which microphones measured a bank of responses, and where it keeps each element of an array."""

from dataclasses import replace

import numpy as np

from rtfield.acoustics import Indices
from rtfield.arrays.array import Array, array_of
from rtfield.arrays.loading import array_at
from rtfield.bank import FilterBank, Side, contents_of
from rtfield.formats.config.documents import Document

MEASURED_AT = "measured_at"  # the key, in the summary of a measured bank
_SAME_PLACE = 1e-3  # metres


def is_swept(bank: FilterBank) -> bool:
    """Whether `rtfield measure` wrote it."""
    return "block" in contents_of(bank).summary


def measuring_array(bank: FilterBank, label: str, known: Array) -> Array:
    """`known`, which may have been calibrated since, unless the file tells of other microphones."""
    side, keys = contents_of(bank).outputs, contents_of(bank).summary.get(MEASURED_AT)
    if (positions := side.positions) is None:
        return known
    rows = places(bank, side, known) if len(known) == len(positions) else None
    if rows is not None and np.abs(positions[rows] - known.positions).max() < _SAME_PLACE:
        return known
    if keys is not None:  # with baffle, patterns and trims
        array = array_at(Document.from_dict({MEASURED_AT: keys}, label), MEASURED_AT)[0]
        if len(array) == len(positions):
            return array
    if not (np.ptp(positions, axis=0) if len(positions) > 1 else positions).any():
        return known  # a format that must have positions, from a writer who had none
    return replace(
        array_of(positions[np.argsort(side.channels)]), channels=tuple(sorted(side.channels))
    )


def places(bank: FilterBank, side: Side, array: Array) -> Indices | None:
    """Where one `side` of the bank keeps each element, or None if it does not fit the array.

    They go by channel. But plain taps are numbered from 1 whatever the channels were, and a
    measurement may have been patched otherwise than its recipe: then they are in the array's order.
    """
    channels, is_patched = side.channels, is_swept(bank)
    is_whole, options = len(channels) == len(array), []
    if set(array.channels) <= set(channels) and (is_whole or is_patched):
        options.append(np.array([channels.index(channel) for channel in array.channels]))
    if is_whole and is_patched:
        options.append(np.arange(len(array)))
    elif is_whole and max(channels) == len(array):
        options.append(np.argsort(channels))
    if (positions := side.positions) is not None:
        options.sort(key=lambda each: np.linalg.norm(positions[each] - array.positions))
    return options[0] if options else None
