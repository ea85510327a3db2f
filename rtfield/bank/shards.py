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
    factors, mix, buses = contents.factors, contents.factors.output_mix, np.array(rows)
    if mix is not None:
        buses = np.flatnonzero(mix[rows].any(axis=0)) if mix[rows].any() else np.zeros(1, int)
        mix = np.ascontiguousarray(mix[np.ix_(rows, buses)])
    new_bus = np.full(factors.buses, -1)
    new_bus[buses] = np.arange(len(buses))
    routes = np.stack([new_bus[factors.routes[:, 0]], factors.routes[:, 1]], axis=1)
    kept = np.flatnonzero(routes[:, 0] >= 0)
    kept = kept[np.lexsort(routes[kept].T[::-1])]
    positions = contents.outputs.positions
    return assemble(
        replace(
            contents,
            factors=replace(
                factors,
                filters=factors.filters[kept],
                routes=routes[kept],
                outputs=len(rows),
                output_mix=mix,
            ),
            outputs=Side(tuple(places), None if positions is None else positions[rows]),
            summary={**contents.summary, "shard": format_channels(wanted)},
        )
    )
