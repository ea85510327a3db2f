"""Add two filter matrices, and keep as much of their structure as pays."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rtfield.bank.factors import Factors, Samples

NOTHING = 1e-5  # of the largest entry
CHANNEL_COST = 6.0  # to the engine, of a feed or a bus, where a filter costs 1


def joined(first: Factors, second: Factors) -> Factors:
    """The sum of two banks of one shape."""
    mixes = (first.input_mix, second.input_mix), (first.output_mix, second.output_mix)
    is_alike = all(np.array_equal(*pair) for pair in mixes)  # type: ignore[arg-type]
    if (rewired := second if is_alike else _through_mixes(first, second)) is not None:
        second, shifted = rewired, rewired.routes
        input_mix, output_mix = first.input_mix, _transposed(first.output_mix)
    else:
        upper, lower = _transposed(first.output_mix), _transposed(second.output_mix)
        bus_shift, output_mix = _stacked(upper, lower, first.outputs)
        feed_shift, input_mix = _stacked(first.input_mix, second.input_mix, first.inputs)
        shifted = second.routes + np.array([bus_shift, feed_shift])
    routes, places = np.unique(np.concatenate([first.routes, shifted]), axis=0, return_inverse=True)
    filters = np.zeros((len(routes), first.length), np.float32)
    filters[places[: len(first.routes)]] = first.filters
    filters[places[len(first.routes) :]] += second.filters
    return replace(
        first,
        filters=filters,
        routes=routes,
        input_mix=input_mix,
        output_mix=_transposed(output_mix),
    )


def _transposed(mix: Samples | None) -> Samples | None:
    return None if mix is None else np.ascontiguousarray(mix.T)


def _through_mixes(first: Factors, second: Factors) -> Factors | None:
    """`second` between the mixes of `first`, if that is cheaper than feeds and buses of its own."""
    if (first.feeds, first.buses) != (first.inputs, first.outputs):
        return None

    def change(own: Samples | None, wanted: Samples | None, count: int) -> sparse.csr_array:
        mixes = (np.eye(count) if mix is None else mix.astype(float) for mix in (wanted, own))
        matrix = np.linalg.solve(*mixes).T
        return sparse.csr_array(matrix * (np.abs(matrix) > 1e-6 * np.abs(matrix).max()))

    buses = change(second.output_mix, first.output_mix, first.outputs)[second.routes[:, 0]]
    feeds = change(_transposed(second.input_mix), _transposed(first.input_mix), first.inputs)
    feeds = feeds[second.routes[:, 1]]
    added = np.union1d(
        np.ravel_multi_index((abs(buses).T @ abs(feeds)).nonzero(), (first.buses, first.feeds)),
        first.routes @ (first.feeds, 1),
    ).size - len(first.routes)
    channels = sum(len(np.unique(side)) for side in second.routes.T)
    if not len(second.routes) or added > len(second.routes) + CHANNEL_COST * channels:
        return None
    rows = [sparse.kron(buses[[n]], feeds[[n]]) for n in range(len(second.routes))]
    shares = sparse.vstack(rows).T.tocsr()
    pairs = np.flatnonzero(np.diff(shares.indptr))
    filters = (shares[pairs] @ second.filters).astype(np.float32)
    # Mirror images cancel in half of the pairs.
    uncancelled = abs(shares[pairs]) @ np.abs(second.filters).max(axis=1)
    kept = np.abs(filters).max(axis=1) > NOTHING * uncancelled
    routes = np.stack(np.divmod(pairs[kept], first.feeds), axis=1)
    return replace(first, filters=filters[kept], routes=routes)


def _stacked(
    first: Samples | None, second: Samples | None, count: int
) -> tuple[int, Samples | None]:
    """The rows of both mixes, and where the second's begin."""
    if first is None and second is None:
        return 0, None
    upper, lower = (np.eye(count, dtype=np.float32) if m is None else m for m in (first, second))
    return len(upper), np.concatenate([upper, lower])
