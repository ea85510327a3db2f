"""Find real mixing matrices between which a bank needs few filters.

The geometry suggests the matrices, and the spectra decide: whatever the method, a filter is
dropped only where it is nothing at every frequency.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse

from rtfield.acoustics import Complexes, Mask, Reals
from rtfield.bank import Factors, Samples
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.fir.symmetry import bases
from rtfield.designer.fir.target import Target

_NOTHING = 1e-5  # of the largest entry at the same frequency
# The engine's cost of a mixing coefficient, and of a feed or bus, where a filter costs 1.
_COEFFICIENT_COST, _CHANNEL_COST = 0.02, 6.0


def factorise(matrices: Complexes, setup: ArraySetup) -> Target:
    """(frequency, output, input) in the form that is cheapest to run."""
    sample = matrices[:: max(1, len(matrices) // 12)]
    _, outputs, inputs = matrices.shape

    def cost(pair: tuple[Reals | None, Reals | None]) -> float:
        is_needed = _needed(_transformed(sample, *pair))
        channels = is_needed.any(axis=0).sum() + is_needed.any(axis=1).sum()
        coefficients = sum(np.count_nonzero(basis) for basis in pair if basis is not None)
        return is_needed.sum() + _CHANNEL_COST * channels + _COEFFICIENT_COST * coefficients

    out_basis, in_basis = min(product(bases(setup.outputs), bases(setup.microphones)), key=cost)
    inner = _transformed(matrices, out_basis, in_basis)
    routes = np.argwhere(_needed(inner))
    spectra = inner.reshape(len(inner), -1)
    if len(routes) < outputs * inputs:
        spectra = spectra[:, routes @ (inputs, 1)]
    mixes: list[Samples | None] = []
    for side, basis in enumerate((out_basis, in_basis)):
        if basis is None or not len(routes):
            mixes.append(None)
        else:
            used, routes[:, side] = np.unique(routes[:, side], return_inverse=True)
            mixes.append(np.ascontiguousarray(basis[used] if side else basis[used].T, np.float32))
    return Target.wired(spectra, routes, (outputs, inputs), mixes[1], mixes[0])


def joined(first: Factors, second: Factors) -> Factors:
    """The sum of two banks of one shape."""
    if (rewired := _through_mixes(first, second)) is not None:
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
    if not len(second.routes) or added > len(second.routes) + _CHANNEL_COST * channels:
        return None
    rows = [sparse.kron(buses[[n]], feeds[[n]]) for n in range(len(second.routes))]
    shares = sparse.vstack(rows).T.tocsr()
    pairs = np.flatnonzero(np.diff(shares.indptr))
    filters = (shares[pairs] @ second.filters).astype(np.float32)
    # Mirror images cancel in half of the pairs.
    uncancelled = abs(shares[pairs]) @ np.abs(second.filters).max(axis=1)
    kept = np.abs(filters).max(axis=1) > _NOTHING * uncancelled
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


def _transformed(matrices: Complexes, out_basis: Reals | None, in_basis: Reals | None) -> Complexes:
    """`inner`, where matrices = out_basis.T @ inner @ in_basis."""
    if out_basis is not None:
        matrices = np.linalg.inv(out_basis.T).astype(np.complex64) @ matrices
    if in_basis is not None:
        matrices = matrices @ np.linalg.inv(in_basis).astype(np.complex64)
    return matrices


def _needed(matrices: Complexes) -> Mask:
    is_needed = np.zeros(matrices.shape[1:], bool)
    for matrix in matrices:
        sizes = np.abs(matrix)
        is_needed |= sizes > _NOTHING * sizes.max()
    return is_needed
