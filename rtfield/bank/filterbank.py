"""FilterBank, the public face of a bank."""

import copy
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtfield.bank import file
from rtfield.bank.contents import Contents, Side
from rtfield.bank.factors import Factors, Samples, check_size
from rtfield.errors import InputError


class FilterBank:
    """A MIMO FIR matrix, with a filter from each input to each output. It never changes.

    Output o is y[n, o] = sum over i and k of taps[o, i, k] x[n - k, i]. Get one from
    `rtfield.design`, from `FilterBank.load`, or from taps of your own.

    Args:
        taps: (outputs, inputs, taps) real numbers. They are copied, as float32.
        sample_rate: in hertz, a whole number.
        delay: the modelling delay that the taps contain, in whole samples, less than their length.

    Raises:
        InputError: the taps are not finite real numbers of that shape, the bank is past the size
            limits, or `sample_rate` or `delay` is out of range.

    Example:
        >>> taps = np.zeros((2, 1, 64))
        >>> taps[:, 0, 8] = 1.0, -1.0
        >>> rtfield.FilterBank(taps, 16000, delay=8)
        <FilterBank: 1 in, 2 out, 64 taps at 16000 Hz, delay 8>
    """

    def __init__(self, taps: ArrayLike, sample_rate: int = 48000, *, delay: int = 0) -> None:
        try:
            factors = Factors.dense(_as_taps(taps))
            self._contents = Contents(
                factors,
                _as_whole(sample_rate),
                _as_whole(delay),
                Side.numbered(factors.inputs),
                Side.numbered(factors.outputs),
            )
        except InputError as error:
            raise InputError(
                f"Cannot make this bank: {error}.\n"
                "Pass finite real taps of shape (outputs, inputs, taps), and whole numbers for "
                "sample_rate and delay."
            ) from None

    @cached_property
    def _taps(self) -> Samples:
        return self._contents.stages.expand()

    @property
    def taps(self) -> Samples:
        """The full matrix, (outputs, inputs, taps) float32, read-only."""
        return self._taps

    @property
    def shape(self) -> tuple[int, int, int]:
        """(outputs, inputs, taps), without building the full matrix."""
        stages = self._contents.stages
        return stages.outputs, stages.inputs, stages.length

    @property
    def sample_rate(self) -> int:
        """The sample rate, in hertz."""
        return self._contents.sample_rate

    @property
    def delay(self) -> int:
        """The modelling delay, in whole samples."""
        return self._contents.delay

    @property
    def input_channels(self) -> tuple[int, ...]:
        """The channel of the file or device that each input reads, counted from 1."""
        return self._contents.inputs.channels

    @property
    def output_channels(self) -> tuple[int, ...]:
        """The channel of the file or device that each output writes, counted from 1."""
        return self._contents.outputs.channels

    @property
    def recipe(self) -> dict[str, Any] | None:
        """The recipe with every choice and array filled in, or None for plain taps."""
        return copy.deepcopy(self._contents.recipe)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the bank as an .npz file, whole or not at all.

        Args:
            path: the file to write or replace. No suffix is added.

        Raises:
            InputError: the file cannot be written.

        Example:
            >>> rtfield.FilterBank(np.ones((2, 3, 16))).save("bank.npz")
        """
        file.write(Path(path), self._contents)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "FilterBank":
        """Read a bank file, as `save` and `rtfield design` write it.

        Args:
            path: the .npz file.

        Returns:
            The bank, with its channel numbers and recipe.

        Raises:
            InputError: the file is missing, damaged or of a newer format.

        Example:
            >>> rtfield.FilterBank(np.ones((2, 3, 16))).save("bank.npz")
            >>> rtfield.FilterBank.load("bank.npz").shape
            (2, 3, 16)
        """
        return assemble(file.read(Path(path)))

    def __repr__(self) -> str:
        outputs, inputs, length = self.shape
        return (
            f"<FilterBank: {inputs} in, {outputs} out, {length} taps "
            f"at {self.sample_rate} Hz, delay {self.delay}>"
        )


def assemble(contents: Contents) -> FilterBank:
    """The package's own way to make a bank with structure, geometry or a recipe."""
    bank = FilterBank.__new__(FilterBank)
    bank._contents = contents
    return bank


def contents_of(bank: FilterBank) -> Contents:
    """The package's own view of a bank."""
    if not isinstance(bank, FilterBank):
        raise InputError(
            f"Expected a FilterBank, not {type(bank).__name__}.\n"
            "Make one with rtfield.design(), FilterBank.load() or FilterBank(taps, sample_rate)."
        )
    return bank._contents


def _as_taps(taps: ArrayLike) -> Samples:
    try:
        array = np.asarray(taps)
    except ValueError:
        raise InputError("its filters differ in length") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"its taps are {array.dtype}, not real numbers")
    if array.ndim != 3:
        raise InputError(f"its taps have shape {array.shape}")
    check_size(*array.shape)
    with np.errstate(over="ignore"):
        return np.array(array, np.float32, order="C")


def _as_whole(number: Any) -> Any:
    """48000.0 and numpy integers as int; anything else is left for `Contents` to refuse."""
    is_number = isinstance(number, float | np.integer | np.floating)
    return int(number) if is_number and float(number).is_integer() else number
