"""Overlap-save with large transforms, a batch of them at a time, on a thread pool.

Filters are not partitioned. Without a deadline, partitions would save neither arithmetic nor
memory traffic, and the filters' spectra would be no smaller.
"""

import math
from concurrent.futures import Future
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtfield.bank import Factors, Samples
from rtfield.engine.offline.cyclic import Cyclic
from rtfield.engine.offline.planning import Plan
from rtfield.engine.offline.products import (
    DenseProduct,
    Indices,
    Routing,
    SparseProduct,
)
from rtfield.engine.offline.thread_pool import STEP_FLOATS, BufferPool, ThreadPool, slices

if TYPE_CHECKING:
    from rtfield.engine.offline.negacyclic import Negacyclic


class BatchConvolver:
    """Takes up to `capacity` frames through `push`, and works on them after `start`.

    The work is cut up in the same way on any number of cores, so the output is the same too.
    """

    def __init__(self, factors: Factors, routing: Routing, plan: Plan, pool: ThreadPool) -> None:
        if plan.is_expanded:
            expanded = Factors.dense(factors.expand())
            expanded_routing = Routing.of(expanded)
            if len(expanded_routing.rows):  # the mixing matrices may leave nothing at all
                factors, routing = expanded, expanded_routing
        self._core = pool.start(_core, factors.filters, routing, plan, pool)
        self._pool, self._memory = pool, BufferPool()
        self._feeds, self._buses = routing.feeds, routing.buses
        self._outputs = factors.outputs
        self._input_mix = None if factors.input_mix is None else factors.input_mix[self._feeds].T
        self._output_mix = None if factors.output_mix is None else factors.output_mix.T[self._buses]
        self._size, self._overlap = plan.size, factors.length - 1
        self._transforms, self._hop = plan.transforms, self._size - self._overlap
        self.capacity = plan.transforms * self._hop
        self.held = 0
        width = len(self._feeds) if self._input_mix is None else factors.inputs
        self._window = self._memory.empty((self._overlap + self.capacity, width))
        self._window[: self._overlap] = 0

    def push(self, frames: Samples) -> None:
        target = self._window[self._overlap + self.held :][: len(frames)]
        is_all = target.shape == frames.shape
        target[...] = frames if is_all else frames.take(self._feeds, axis=1)
        self.held += len(frames)

    def start(self) -> Future[Samples]:
        """The output for the frames held, which is the caller's to keep. More may be pushed."""
        count, self.held = self.held, 0
        window, self._window = self._window, self._memory.empty(self._window.shape)
        self._window[: self._overlap] = window[count : count + self._overlap]
        return self._pool.start(self._convolve, window, count)

    def _convolve(self, window: Samples, count: int) -> Samples:
        transforms = math.ceil(count / self._hop)
        end = self._overlap + transforms * self._hop
        window[self._overlap + count : end] = 0  # stale input would add its rounding errors
        if self._input_mix is not None:
            window = self._mix(window, self._input_mix, end)
        if self._output_mix is None:
            return self._filter(window[:end], self._buses, self._outputs)[:count]
        buses = self._filter(window[:end], np.arange(len(self._buses)), len(self._buses))
        return self._mix(buses, self._output_mix, count)[:count]

    def _mix(self, frames: Samples, matrix: Samples, count: int) -> Samples:
        mixed = self._memory.empty((len(frames), matrix.shape[1]))
        self._pool.share(
            lambda some: np.matmul(frames[some], matrix, out=mixed[some]),
            slices(count, STEP_FLOATS // max(matrix.shape)),
        )
        return mixed

    def _filter(self, window: Samples, columns: Indices, width: int) -> Samples:
        """(capacity, width), with each bus in its column."""
        pieces = sliding_window_view(window, self._size, axis=0)[:: self._hop].swapaxes(1, 2)
        frames = self._memory.empty((self._transforms, self._hop, width))
        is_in_order = np.array_equal(columns, np.arange(width))
        if len(columns) < width:
            frames[: len(pieces)] = 0

        def deliver(transforms: slice, first: int, buses: slice, tile: Samples) -> None:
            valid = tile[:, max(self._overlap - first, 0) :]
            target = frames[transforms, max(first - self._overlap, 0) :][:, : valid.shape[1]]
            target[..., buses if is_in_order else columns[buses]] = valid

        self._core.result().convolve(pieces, deliver)
        return frames.reshape(-1, width)


def _core(
    filters: Samples, routing: Routing, plan: Plan, pool: ThreadPool
) -> "Cyclic | Negacyclic":
    if plan.algorithm == "simd":
        from rtfield.engine.offline.negacyclic import Negacyclic

        return Negacyclic(filters, routing, plan.size, plan.transforms, pool)
    product = DenseProduct if plan.algorithm == "blas" else SparseProduct
    return Cyclic(product(filters, routing, plan.size, pool), len(routing.buses), plan.size, pool)
