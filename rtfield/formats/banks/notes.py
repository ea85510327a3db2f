"""What other formats have no place for goes into a comment: the delay and the channel numbers."""

import re
from contextlib import suppress
from dataclasses import replace

from rtfield.bank import Contents, FilterBank, assemble
from rtfield.bank.channels import format_channels, parse_channels
from rtfield.errors import InputError

_NOTE = re.compile(r"rtfield: delay ([0-9]{1,9}), inputs ([-,0-9]+), outputs ([-,0-9]+)\.")


def note(bank: FilterBank) -> str:
    inputs, outputs = (
        format_channels(side).replace(" ", "")
        for side in (bank.input_channels, bank.output_channels)
    )
    return f"rtfield: delay {bank.delay}, inputs {inputs}, outputs {outputs}."


def read_note(text: str) -> tuple[int, tuple[int, ...], tuple[int, ...]] | None:
    with suppress(InputError):
        if found := _NOTE.search(text):
            return int(found[1]), parse_channels(found[2]), parse_channels(found[3])
    return None


def length_note(bank: FilterBank) -> str:
    """For a format that pads its filters."""
    return f"rtfield: {bank.shape[2]} taps."


def read_length(text: str) -> int | None:
    found = re.search(r"rtfield: ([0-9]{1,9}) taps\.", text)
    return int(found[1]) if found else None


def with_note(contents: Contents, text: str) -> FilterBank:
    """A note that no longer fits the filters is passed over."""
    with suppress(InputError):
        if found := read_note(text):
            inputs, outputs = (
                replace(side, channels=channels)
                for side, channels in zip(
                    (contents.inputs, contents.outputs), found[1:], strict=True
                )
            )
            contents = replace(contents, delay=found[0], inputs=inputs, outputs=outputs)
    return assemble(contents)
