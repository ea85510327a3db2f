"""Move a bank to other channels than those of its arrays."""

from collections.abc import Iterable
from dataclasses import replace
from operator import index

from rtfield.bank import FilterBank, Side, assemble, contents_of
from rtfield.bank.channels import parse_channels
from rtfield.errors import InputError, counted

Channels = str | Iterable[int] | None


def repatched(bank: FilterBank, inputs: Channels, outputs: Channels) -> FilterBank:
    """The n-th channel listed serves the bank's n-th input or output. None changes nothing."""
    contents = contents_of(bank)
    return assemble(
        replace(
            contents,
            inputs=moved(contents.inputs, inputs, "input"),
            outputs=moved(contents.outputs, outputs, "output"),
        )
    )


def listed(channels: str | Iterable[int], option: str) -> tuple[int, ...]:
    try:
        text = channels if isinstance(channels, str) else ",".join(str(index(n)) for n in channels)
        return parse_channels(text)
    except TypeError:
        raise InputError(
            f"{option} is {channels!r}.\nGive whole numbers, or text such as 1-8."
        ) from None
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def moved(side: Side, channels: Channels, name: str) -> Side:
    if channels is None:
        return side
    numbers = listed(channels, f"--{name}-channels")
    if len(numbers) != len(side.channels):
        raise InputError(
            f"--{name}-channels lists {counted(len(numbers), 'channel')}, for "
            f"{counted(len(side.channels), name)}.\n"
            f"List one channel for each {name} in order, disabled ones included."
        )
    return replace(side, channels=numbers)
