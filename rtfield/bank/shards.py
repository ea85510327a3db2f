"""A part of a bank's outputs, for one of several computers."""

from dataclasses import replace

import numpy as np

from rtfield.bank import FilterBank, Side, assemble, contents_of
from rtfield.bank.channels import format_channels
from rtfield.bank.patching import Channels, listed
from rtfield.errors import InputError


def sharded(bank: FilterBank, outputs: Channels) -> FilterBank:
    """Only these output channels, which become channels 1, 2, ... in the order listed.

    It keeps the filters that reach them, as they are, so its delay and gain are the whole's.
    """
    if outputs is None:
        return bank
    contents, wanted = contents_of(bank), listed(outputs, "--outputs")
    row_of = {channel: row for row, channel in enumerate(bank.output_channels)}
    found = [
        (place, row_of[channel]) for place, channel in enumerate(wanted, 1) if channel in row_of
    ]
    if not found or max(wanted) > max(row_of):
        raise InputError(
            f"--outputs is {format_channels(wanted)}, and the bank's outputs are on channels "
            f"{format_channels(bank.output_channels)}.\nList channels among those."
        )
    places, rows = (list(column) for column in zip(*found, strict=True))
    positions = contents.outputs.positions
    return assemble(
        replace(
            contents,
            stages=contents.stages.of_outputs(np.array(rows)),
            outputs=Side(tuple(places), None if positions is None else positions[rows]),
            summary={**contents.summary, "shard": format_channels(wanted)},
        )
    )
