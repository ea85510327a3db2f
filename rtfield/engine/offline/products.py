"""A bank's filters as spectra, applied to many transforms at once.

Spectra are (transform, bin, channel), the order in which interleaved audio leaves the FFT.
BLAS reads each bin's matrix from that order in place, so nothing is ever transposed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Factors, Samples
from rtfield.engine.offline.thread_pool import STEP_FLOATS, BufferPool, ThreadPool, slices

Spectra = NDArray[np.complex64]
Indices = NDArray[np.int64]

# The tile that the SIMD code of `codegen` multiplies at once.
LANES = 8  # channels in a vector
ROWS = 6  # transforms multiplied at once: their twelve sums and four operands fill the registers

# Takes a tile of output, (transform, sample, bus), after its transforms, first sample and buses.
Deliver = Callable[[slice, int, slice, Samples], None]


@dataclass(frozen=True)
class Routing:
    """The filters of a bank that are not all zeros, and the feeds and buses that they touch."""

    rows: Indices  # into `Factors.filters`
    feeds: Indices
    buses: Indices
    feed_of: Indices  # for each row, a place in `feeds`
    bus_of: Indices

    @classmethod
    def of(cls, factors: Factors) -> "Routing":
        rows = np.flatnonzero(factors.filters.any(axis=1))
        feeds, feed_of = np.unique(factors.routes[rows, 1], return_inverse=True)
        buses, bus_of, counts = np.unique(
            factors.routes[rows, 0], return_inverse=True, return_counts=True
        )
        # With the busiest buses first, those that have an n-th filter are always a prefix.
        order = np.argsort(-counts, kind="stable")
        return cls(rows, feeds, buses[order], feed_of, np.argsort(order)[bus_of])


class DenseProduct:
    """One complex matrix product for each bin."""

    def __init__(self, filters: Samples, routing: Routing, size: int, pool: ThreadPool) -> None:
        feeds, buses = len(routing.feeds), len(routing.buses)
        rows = np.full(feeds * buses, -1)
        rows[routing.feed_of * buses + routing.bus_of] = routing.rows
        self._weights = _spectra(filters, rows, size, pool).reshape(-1, feeds, buses)

    def apply(self, spectra: Spectra, sums: Spectra, bins: slice) -> None:
        sources, targets = spectra[:, bins].swapaxes(0, 1), sums[:, bins].swapaxes(0, 1)
        np.matmul(sources, self._weights[bins], out=targets)


class SparseProduct:
    """One multiplication for each filter, in layers: every bus's first, then every second."""

    def __init__(self, filters: Samples, routing: Routing, size: int, pool: ThreadPool) -> None:
        order = np.argsort(routing.bus_of, kind="stable")
        bus_of = routing.bus_of[order]
        rank = np.arange(len(order)) - np.searchsorted(bus_of, bus_of)
        self._layers = [
            (routing.feed_of[layer], _spectra(filters, routing.rows[layer], size, pool))
            for layer in (order[rank == index] for index in range(rank.max() + 1))
        ]

    def apply(self, spectra: Spectra, sums: Spectra, bins: slice) -> None:
        sources, targets = np.ascontiguousarray(spectra[:, bins]), sums[:, bins]
        for layer, (feeds, weights) in enumerate(self._layers):
            terms = sources.take(feeds, axis=2)
            if layer == 0:  # every bus has a first filter
                np.multiply(terms, weights[bins], out=targets)
            else:
                terms *= weights[bins]
                targets[..., : len(feeds)] += terms


def padded(count: int, multiple: int) -> int:
    return count + -count % multiple


def _spectra(filters: Samples, rows: Indices, size: int, pool: ThreadPool) -> Spectra:
    """(bin, row), with zeros where a row is -1."""
    result = np.empty((size // 2 + 1, len(rows)), np.complex64)
    length, memory = filters.shape[1], BufferPool()

    def transform(columns: slice) -> None:
        some = rows[columns]
        # numpy transforms several rows at once only if they need no padding, and stays in
        # float32 only if it has a scale to apply.
        taps = memory.empty((len(some), size))
        np.multiply(filters[some], math.sqrt(size), out=taps[:, :length])
        taps[:, length:] = 0
        taps[some < 0] = 0
        # Written straight to the result, each bin would land on a page of its own.
        near = memory.empty((len(result), len(some)), np.complex64)
        np.fft.rfft(taps, norm="ortho", out=near.T)
        result[:, columns] = near

    pool.share(transform, slices(len(rows), STEP_FLOATS // size))
    return result
