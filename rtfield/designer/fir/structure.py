"""Find real mixing matrices between which a bank needs few filters.

The geometry suggests the matrices, and the spectra decide: whatever the method, a filter is
dropped only where it is nothing at every frequency.
"""

from itertools import product

import numpy as np

from rtfield.acoustics import Complexes, Indices, Mask, Reals
from rtfield.bank import Factors, Samples
from rtfield.bank.sums import CHANNEL_COST, NOTHING
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.fir.symmetry import bases
from rtfield.designer.fir.target import Target

_COEFFICIENT_COST = 0.02  # to the engine, of one entry of a mix, where a filter costs 1


def factorise(matrices: Complexes, setup: ArraySetup, leads: Indices | None = None) -> Target:
    """(frequency, output, input) in the form that is cheapest to run.

    No bus feeds outputs of different `leads`.
    """
    out_bases = [
        basis
        for basis in bases(setup.outputs)
        if basis is None or leads is None or not any(np.ptp(leads[row != 0]) for row in basis)
    ]
    sample = matrices[:: max(1, len(matrices) // 12)]
    _, outputs, inputs = matrices.shape

    def cost(pair: tuple[Reals | None, Reals | None]) -> float:
        is_needed = _needed(_transformed(sample, *pair))
        channels = is_needed.any(axis=0).sum() + is_needed.any(axis=1).sum()
        coefficients = sum(np.count_nonzero(basis) for basis in pair if basis is not None)
        return is_needed.sum() + CHANNEL_COST * channels + _COEFFICIENT_COST * coefficients

    out_basis, in_basis = min(product(out_bases, bases(setup.microphones)), key=cost)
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


def in_wiring(taps: Samples, wiring: Factors) -> Samples:
    """(output, input, tap) as the filters between the mixes of `wiring`, which they must suit."""
    inner = np.moveaxis(taps, 2, 0)
    if wiring.output_mix is not None:
        inner = np.linalg.pinv(wiring.output_mix) @ inner
    if wiring.input_mix is not None:
        inner = inner @ np.linalg.pinv(wiring.input_mix)
    return inner[:, wiring.routes[:, 0], wiring.routes[:, 1]].T


def _transformed(matrices: Complexes, out_basis: Reals | None, in_basis: Reals | None) -> Complexes:
    """`inner`, where matrices = out_basis.T @ inner @ in_basis."""
    if out_basis is not None:
        matrices = np.linalg.inv(out_basis.T).astype(np.complex64) @ matrices
    if in_basis is not None:
        matrices = matrices @ np.linalg.inv(in_basis).astype(np.complex64)
    return matrices


def _needed(matrices: Complexes) -> Mask:
    is_needed = np.zeros(matrices.shape[1:], bool)
    # A difference of nearly equal matrices holds little but their rounding errors.
    faintest = np.abs(matrices[:: max(1, len(matrices) // 12)]).max()
    for matrix in matrices:
        sizes = np.abs(matrix)
        is_needed |= sizes > NOTHING * max(sizes.max(), faintest)
    return is_needed
