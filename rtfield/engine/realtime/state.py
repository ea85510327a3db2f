"""Lay a bank out in memory for `overlap_save`. All allocation happens here."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtfield.bank import Factors, Samples
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.partitioning import (
    CHUNK,
    LANES,
    Segment,
    plan_segments,
    product_cost,
    schedule,
    transform_sizes,
)
from rtfield.engine.realtime.real_transform import folded, twist_table
from rtfield.engine.realtime.workers import start_workers
from rtfield.jit import fft_plans
from rtfield.jit.memory import Arena


class Engine:
    """One stream's filters and history, for `process(address, input, output)`."""

    process = overlap_save.process

    def __init__(self, factors: Factors, block: int, workers: int = 0) -> None:
        fft_plans.warn_if_slow()
        sizes = transform_sizes(powers_of_two=fft_plans.fftw_library() is None)
        planned = plan_segments(factors, block, sizes)
        self.block, self._product = block, product_cost(factors)
        self.segments = [
            segment for segment in planned if factors.filters[:, segment.start : segment.stop].any()
        ]
        arena = self._arena = Arena()
        self._signals: list[NDArray[Any]] = []

        segments = arena.zeros(len(self.segments), overlap_save.SEGMENT)
        for record, segment in zip(segments, self.segments, strict=True):
            for name, value in self._lay_out(factors, segment).items():
                record[name] = value
        # Filter spectra that are read for each sample: what bounds a large bank.
        self.bytes_per_frame = float(
            np.sum(segments["term_count"] * segments["chunks"] * 4 * LANES / segments["hop"])
        )

        history = round_up(int(np.max(segments["size"] + segments["hop"], initial=1)), block)
        future = round_up(int(np.max(segments["start"], initial=0)) + block, block)
        row_stride = row_bytes(round_up(block, 2 * LANES))
        longest = int(np.max(segments["size"], initial=1))
        rows = max(factors.inputs, factors.feeds, factors.buses, factors.outputs)
        self._record = arena.record(
            overlap_save.ENGINE,
            block=block,
            inputs=factors.inputs,
            outputs=factors.outputs,
            feeds=factors.feeds,
            buses=factors.buses,
            segments=segments.ctypes.data,
            segment_count=len(segments),
            input_mix=self._mix(factors.input_mix),
            output_mix=self._mix(factors.output_mix),
            planar=arena.reserve(rows * row_stride, np.uint8),
            mixed=arena.reserve(rows * row_stride, np.uint8),
            row_stride=row_stride,
            history=self._signal(factors.feeds * row_bytes(history)),
            history_size=history,
            history_stride=row_bytes(history),
            future=self._signal(factors.buses * row_bytes(future)),
            future_size=future,
            future_stride=row_bytes(future),
            window=arena.reserve(longest),
            folded=arena.reserve(longest),
            ticket=arena.keep([overlap_save.IDLE], np.int64),
        )
        self.address: int = self._record.ctypes.data
        sum_bytes = int(np.max(segments["bus_count"] * segments["bin_stride"], initial=0))
        self.workers = start_workers(self, arena, self._record, workers, sum_bytes)

    def reset(self) -> None:
        """Forget all input so far."""
        for signal in self._signals:
            signal[...] = 0

    def _signal(self, size_bytes: int) -> int:
        self._signals.append(self._arena.zeros(size_bytes, np.uint8))
        return self._signals[-1].ctypes.data

    def _mix(self, matrix: Samples | None) -> int:
        if matrix is None:
            return 0
        rows, columns = np.nonzero(matrix)
        return self._arena.record(
            overlap_save.MIX,
            rows=len(matrix),
            starts=self._arena.keep(np.searchsorted(rows, np.arange(len(matrix) + 1)), np.int32),
            columns=self._arena.keep(columns, np.int32),
            gains=self._arena.keep(matrix[rows, columns], np.float32),
        ).ctypes.data

    def _lay_out(self, factors: Factors, segment: Segment) -> dict[str, int]:
        arena = self._arena
        # A term is one partition of one filter that is not all zeros.
        is_live = [factors.filters[:, start:stop].any(axis=1) for start, stop in segment.partitions]
        partition, route = np.nonzero(is_live)
        order = np.lexsort((partition, factors.routes[route, 1], factors.routes[route, 0]))
        partition, route = partition[order], route[order]
        buses, bus_starts = np.unique(factors.routes[route, 0], return_index=True)
        feeds, feed = np.unique(factors.routes[route, 1], return_inverse=True)

        streams = min(overlap_save.STREAMS, len(route))
        shape = (streams, segment.chunks, math.ceil(len(route) / streams), CHUNK)
        filters = arena.zeros(shape, np.complex64)
        batch = max(1, (1 << 20) // segment.size)
        for index, (start, stop) in enumerate(segment.partitions):
            terms = np.flatnonzero(partition == index)
            for some in np.split(terms, range(batch, len(terms), batch)):
                taps = folded(factors.filters[route[some], start:stop], segment.size)
                spectra = fft.fft(taps, norm="forward").reshape(len(some), segment.chunks, CHUNK)
                filters[some % streams, :, some // streams] = spectra

        age = partition * (segment.length // segment.hop)  # in hops
        slots = int(age.max()) + 1
        bin_stride = row_bytes(segment.chunks * LANES)
        spectra_stride = row_bytes(len(feeds) * slots * LANES)
        sources = feed * slots + (np.arange(slots)[:, None] - age) % slots
        steps = schedule(segment, self.block, len(feeds), len(route), len(buses), self._product)
        return {
            "start": segment.start,
            "hop": segment.hop,
            "phases": segment.hop // self.block,
            "size": segment.size,
            "chunks": segment.chunks,
            "schedule": arena.keep(steps, np.int64),
            "feeds": arena.keep(feeds, np.int32),
            "feed_count": len(feeds),
            "buses": arena.keep(buses, np.int32),
            "bus_count": len(buses),
            "spectra": self._signal(segment.chunks * spectra_stride),
            "spectra_stride": spectra_stride,
            "slots": slots,
            "bin_stride": bin_stride,
            "filters": filters.ctypes.data,
            "stream_stride": filters.strides[0],
            "chunk_stride": filters.strides[1],
            "term_count": len(route),
            "term_starts": arena.keep(np.append(bus_starts, len(route)), np.int32),
            "sources": arena.keep(sources * 4 * LANES, np.int32),
            "sums": self._signal(len(buses) * bin_stride),
            "twist": arena.keep(twist_table(segment.size), np.float32),
            **asdict(fft_plans.transform(segment.size // 2)),
        }


def round_up(count: int, step: int) -> int:
    return math.ceil(count / step) * step


def row_bytes(floats: int) -> int:
    """Bytes for a row: an odd number of vectors, so that rows do not share cache sets."""
    return (math.ceil(floats / LANES) | 1) * LANES * 4
