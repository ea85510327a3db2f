"""Overlap-save with large transforms, a batch of them at a time, in a bank's cheapest form.

Filters are not partitioned. Without a deadline, partitions would save neither arithmetic nor
memory traffic, and the filters' spectra would be no smaller.
"""

import math
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtfield.bank import Factors, Samples
from rtfield.engine.offline.cyclic import SIGNALS_AT_ONCE, Cyclic
from rtfield.engine.offline.products import (
    LANES,
    ROWS,
    Indices,
    MatrixProduct,
    RouteProduct,
    Wiring,
    padded,
)
from rtfield.engine.offline.thread_pool import STEP_FLOATS, Crew, Recycler, slices

if TYPE_CHECKING:
    from rtfield.engine.offline.negacyclic import Negacyclic

# The cost model, in nanoseconds. Only the ratios matter.
_TRANSFORM_SAMPLE = 5.0  # one sample of one channel, copies included
_MIX_ENTRY = 0.03  # one sample through one entry of a mixing matrix
_MATRIX_CALL = 300.0  # one bin, once for each batch
_MATRIX_FETCH = 0.8  # one entry of one bin, once for each batch
_MATRIX_ENTRY = 0.12  # one entry of one bin
_ROUTE = 3.0  # one filter in one bin
_COMPILED_SAMPLE = 2.5  # as _TRANSFORM_SAMPLE
_COMPILED_ENTRY = 0.2  # as _MATRIX_ENTRY, its fetch included
_COMPILING = 50.0  # building the code, spread over a minute of frames

_SHORTEST_TRANSFORM = 512
_MEMORY_BYTES = 512 << 20  # past this, transforms shrink from four filter lengths to two
_BATCH_BYTES = 32 << 20  # of each of the few arrays that hold a batch
_BATCH_SAMPLES = 1 << 18
_FRAME_ARRAYS = 6


@dataclass(frozen=True)
class Form:
    """One way to run a bank."""

    is_expanded: bool  # the mixing matrices are multiplied into the filters
    is_matrix: bool  # a matrix product for each bin, rather than route by route
    is_compiled: bool  # in machine code, rather than by numpy and BLAS
    size: int  # points in a transform
    transforms: int  # in a batch
    memory: int  # bytes of the filters' spectra and of one transform's work
    cost: float  # nanoseconds for each frame


def forms(factors: Factors, wiring: Wiring) -> list[Form]:
    """The ways to run a bank that is not silent, the best first."""
    feeds, buses = len(wiring.feeds), len(wiring.buses)
    mixing = 0 if factors.input_mix is None else feeds * factors.inputs
    mixing += 0 if factors.output_mix is None else buses * factors.outputs
    found = [
        _form(factors, feeds, buses, None, mixing),
        _form(factors, feeds, buses, len(wiring.rows), mixing),
        _compiled_form(factors, feeds, buses, mixing),
    ]
    if mixing:
        found.append(_form(factors, factors.inputs, factors.outputs, None, 0, is_expanded=True))
        found.append(_compiled_form(factors, factors.inputs, factors.outputs, 0, is_expanded=True))
    allowed = max(_MEMORY_BYTES, min(form.memory for form in found))
    return sorted(found, key=lambda form: (form.memory > allowed, form.cost))


def _form(
    factors: Factors,
    feeds: int,
    buses: int,
    routes: int | None,
    mixing: int,
    is_expanded: bool = False,
) -> Form:
    """A form's sizes and cost. Without `routes`, it is a matrix of feeds x buses."""
    filters = feeds * buses if routes is None else routes
    width = max(feeds, buses, factors.inputs, factors.outputs)
    for lengths in (4, 3, 2):
        size = _fast_size(max(lengths * factors.length, _SHORTEST_TRANSFORM))
        memory = 4 * size * (filters + _FRAME_ARRAYS * width)
        if memory <= _MEMORY_BYTES:
            break
    # Every batch reads all the filters' spectra, so a huge bank gets a longer one.
    batch_bytes = max(_BATCH_BYTES, size * filters // 4)
    batch_samples = min(batch_bytes // (4 * width), max(_BATCH_SAMPLES, SIGNALS_AT_ONCE * size))
    transforms = max(1, batch_samples // size)
    if routes is None:
        product = filters * _MATRIX_ENTRY + (_MATRIX_CALL + filters * _MATRIX_FETCH) / transforms
    else:
        product = filters * _ROUTE
    cost = size * ((feeds + buses) * _TRANSFORM_SAMPLE + product / 2)
    cost = cost / (size - factors.length + 1) + mixing * _MIX_ENTRY
    return Form(is_expanded, routes is None, False, size, transforms, memory, cost)


def _compiled_form(
    factors: Factors, feeds: int, buses: int, mixing: int, is_expanded: bool = False
) -> Form:
    """A matrix of feeds x buses in machine code, which works in whole vectors and rows."""
    filters = feeds * padded(buses, LANES)
    width = padded(max(feeds, buses, factors.inputs, factors.outputs), LANES)
    for lengths in (3, 2):
        size = 1 << (max(lengths * factors.length, _SHORTEST_TRANSFORM) - 1).bit_length()
        memory = 4 * size * (filters + _FRAME_ARRAYS * ROWS * width)
        if memory <= _MEMORY_BYTES:
            break
    transforms = padded(max(1, min(_BATCH_BYTES // (4 * width), _BATCH_SAMPLES) // size), ROWS)
    channels = padded(feeds, LANES) + padded(buses, LANES)
    cost = size * (channels * _COMPILED_SAMPLE + filters * _COMPILED_ENTRY / 2)
    cost = cost / (size - factors.length + 1) + mixing * _MIX_ENTRY + _COMPILING
    return Form(is_expanded, True, True, size, transforms, memory, cost)


def _fast_size(least: int) -> int:
    """The next 2^n times 1, 3 or 5."""
    return min(odd << math.ceil(math.log2(least / odd)) for odd in (1, 3, 5))


class Batcher:
    """Takes up to `capacity` frames through `push`, and works on them after `start`.

    The work is cut up in the same way on any number of cores, so the output is the same too.
    """

    def __init__(self, factors: Factors, wiring: Wiring, form: Form, crew: Crew) -> None:
        if form.is_expanded:
            expanded = Factors.dense(factors.expand())
            expanded_wiring = Wiring.of(expanded)
            if len(expanded_wiring.rows):  # the mixing matrices may leave nothing at all
                factors, wiring = expanded, expanded_wiring
        self._core = crew.start(_core, factors.filters, wiring, form, crew)
        self._crew, self._memory = crew, Recycler()
        self._feeds, self._buses = wiring.feeds, wiring.buses
        self._outputs = factors.outputs
        self._input_mix = None if factors.input_mix is None else factors.input_mix[self._feeds].T
        self._output_mix = None if factors.output_mix is None else factors.output_mix.T[self._buses]
        self._size, self._overlap = form.size, factors.length - 1
        self._transforms, self._hop = form.transforms, self._size - self._overlap
        self.capacity = form.transforms * self._hop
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
        return self._crew.start(self._convolve, window, count)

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
        self._crew.share(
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


def _core(filters: Samples, wiring: Wiring, form: Form, crew: Crew) -> "Cyclic | Negacyclic":
    if form.is_compiled:
        from rtfield.engine.offline.negacyclic import Negacyclic

        return Negacyclic(filters, wiring, form.size, form.transforms, crew)
    product = MatrixProduct if form.is_matrix else RouteProduct
    return Cyclic(product(filters, wiring, form.size, crew), len(wiring.buses), form.size, crew)
