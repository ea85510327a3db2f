"""Lay a bank out in memory for `overlap_save`. All allocation happens here."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtfield.bank import Factors
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.mixing_state import Mask, Mix
from rtfield.engine.realtime.partitioning import (
    CHUNK,
    LANES,
    SAMPLE_MOVED,
    Segment,
    plan_segments,
    product_cost,
    schedule,
    transform_cost,
    transform_sizes,
)
from rtfield.engine.realtime.real_transform import folded, twist_table
from rtfield.engine.realtime.workers import start_workers
from rtfield.jit import fft_plans
from rtfield.jit.memory import Arena


@dataclass(frozen=True)
class _Steps:
    """What a segment does in a hop. `schedule` and `awake` are the compiled code's own."""

    segment: Segment
    feeds: NDArray[np.int64]
    buses: NDArray[np.int64]
    terms: NDArray[np.int64]  # of each bus
    schedule: NDArray[np.int64]
    awake: NDArray[np.int32]

    def work(self, buses: Mask, is_fed: bool, product: float) -> NDArray[np.float64]:
        transform, awake = transform_cost(self.segment, product), buses[self.buses]
        forward = np.full(len(self.feeds), 0 if is_fed else transform)
        chunks = np.full(self.segment.chunks, product * (self.terms @ awake))
        done = np.cumsum(np.concatenate([[0], forward, chunks, transform * awake]))
        return np.diff(done[self.schedule])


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
        self._inputs = Arena()  # apart, so that another engine can keep it without the filters
        self._signals: list[NDArray[Any]] = []
        self._steps: list[_Steps] = []

        segments = self._segment_records = arena.zeros(len(self.segments), overlap_save.SEGMENT)
        for record, segment in zip(segments, self.segments, strict=True):
            for name, value in self._lay_out(factors, segment).items():
                record[name] = value
        # Filter spectra that are read for each sample: what bounds a large bank.
        self.bytes_per_frame = float(
            np.sum(segments["term_count"] * segments["chunks"] * 4 * LANES / segments["hop"])
        )

        history = round_up(int(np.max(segments["size"] + segments["hop"], initial=1)), block)
        future = round_up(int(np.max(segments["start"], initial=0)) + block, block)
        row_stride = row_bytes(block)
        longest = int(np.max(segments["size"], initial=1))
        rows = max(factors.inputs, factors.feeds, factors.buses, factors.outputs)
        input_mix, self._output_mix = (
            None if matrix is None else Mix(arena, matrix, row_stride, row_stride)
            for matrix in (factors.input_mix, factors.output_mix)
        )
        self._input_cost = SAMPLE_MOVED * factors.inputs + (input_mix.cost() if input_mix else 0)
        self._input_form = (
            (block, factors.inputs, factors.feeds),
            None if factors.input_mix is None else factors.input_mix.tobytes(),
            segments[["hop", "size", "slots", "bus_count"]].tolist(),
            [steps.feeds.tolist() for steps in self._steps],
        )
        self._record = arena.record(
            overlap_save.ENGINE,
            block=block,
            inputs=factors.inputs,
            outputs=factors.outputs,
            feeds=factors.feeds,
            buses=factors.buses,
            segments=segments.ctypes.data,
            segment_count=len(segments),
            input_mix=input_mix.address if input_mix else 0,
            output_mix=self._output_mix.address if self._output_mix else 0,
            planar=arena.reserve(rows * row_stride, np.uint8),
            mixed=arena.reserve(rows * row_stride, np.uint8),
            row_stride=row_stride,
            history=self._signal(factors.feeds * row_bytes(history), self._inputs),
            history_size=history,
            history_stride=row_bytes(history),
            future=self._signal(factors.buses * row_bytes(future)),
            future_size=future,
            future_stride=row_bytes(future),
            window=arena.reserve(longest),
            folded=arena.reserve(longest),
            ticket=arena.keep([overlap_save.IDLE], np.int64),
            taken=self._inputs.reserve(1, np.int64),
        )
        arena.hold(self._inputs)
        self.address: int = self._record.ctypes.data
        sum_bytes = int(np.max(segments["bus_count"] * segments["bin_stride"], initial=0))
        self.workers = start_workers(self, arena, self._record, workers, sum_bytes)

    def reset(self) -> None:
        """Forget all input so far."""
        for signal in self._signals:
            signal[...] = 0

    def wake(self, outputs: Mask) -> None:
        """From now on work out only these outputs, from any thread. The others hold nonsense.

        One that wakes is right after the filters' length and two blocks.
        """
        if self._output_mix:
            self._output_mix.wake(outputs)
        buses = self._buses_of(outputs)
        for steps in self._steps:
            steps.awake[...] = buses[steps.buses]

    def work(self, outputs: Mask, is_fed: bool = False) -> NDArray[np.float64]:
        """The nanoseconds that these outputs take by the cost model, in each block of a cycle.

        An engine `is_fed` while it shares another's input stages.
        """
        buses, mix = self._buses_of(outputs), self._output_mix
        each_frame = SAMPLE_MOVED * len(outputs) + (mix.cost(outputs) if mix else 0)
        each_frame += 0 if is_fed else self._input_cost
        segments = (steps.work(buses, is_fed, self._product) for steps in self._steps)
        return together(segments) + self.block * each_frame

    def can_share(self, leader: object) -> bool:
        """Whether `leader` keeps the same spectra of the input as this one would."""
        return (
            isinstance(leader, Engine)
            and self._input_form == leader._input_form
            # Workers tell a new job by its higher count of blocks.
            and bool(leader._record["blocks_done"] >= self._record["blocks_done"])
        )

    def share(self, leader: "Engine") -> None:
        """Take over the leader's input stages. Call this before it plays, and after `can_share`.

        For as long as the leader plays too, it must run first in each block.
        """
        self._inputs = leader._inputs
        self._arena.hold(self._inputs)
        self._segment_records["spectra"] = leader._segment_records["spectra"]
        for own, theirs in zip(self._steps, leader._steps, strict=True):
            own.schedule[...] = theirs.schedule
        for name in ("history", "taken"):
            self._record[name] = leader._record[name]
        self._record["blocks_done"] = overlap_save.JOINING

    def _buses_of(self, outputs: Mask) -> Mask:
        return self._output_mix.sources_of(outputs) if self._output_mix else outputs

    def _signal(self, size_bytes: int, arena: Arena | None = None) -> int:
        self._signals.append((arena or self._arena).zeros(size_bytes, np.uint8))
        return self._signals[-1].ctypes.data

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
        term_starts = np.append(bus_starts, len(route))
        steps = arena.zeros(segment.hop // self.block + 1, np.int64)
        steps[:] = schedule(segment, self.block, len(feeds), len(route), len(buses), self._product)
        (awake := arena.zeros(len(buses), np.int32)).fill(1)
        self._steps.append(_Steps(segment, feeds, buses, np.diff(term_starts), steps, awake))
        return {
            "start": segment.start,
            "hop": segment.hop,
            "phases": segment.hop // self.block,
            "size": segment.size,
            "chunks": segment.chunks,
            "schedule": steps.ctypes.data,
            "awake": awake.ctypes.data,
            "feeds": arena.keep(feeds, np.int32),
            "feed_count": len(feeds),
            "buses": arena.keep(buses, np.int32),
            "bus_count": len(buses),
            "spectra": self._signal(segment.chunks * spectra_stride, self._inputs),
            "spectra_stride": spectra_stride,
            "slots": slots,
            "bin_stride": bin_stride,
            "filters": filters.ctypes.data,
            "stream_stride": filters.strides[0],
            "chunk_stride": filters.strides[1],
            "term_count": len(route),
            "term_starts": arena.keep(term_starts, np.int32),
            "sources": arena.keep(sources * 4 * LANES, np.int32),
            "sums": self._signal(len(buses) * bin_stride),
            "twist": arena.keep(twist_table(segment.size), np.float32),
            **asdict(fft_plans.transform(segment.size // 2)),
        }


def together(cycles: Iterable[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The sum of periodic sequences, over their common period."""
    parts = list(cycles)
    period = math.lcm(*map(len, parts))
    return sum((np.resize(part, period) for part in parts), np.zeros(period))


def round_up(count: int, step: int) -> int:
    return math.ceil(count / step) * step


def row_bytes(floats: int) -> int:
    """Bytes for a row: an odd number of vectors, so that rows do not share cache sets."""
    return (math.ceil(floats / LANES) | 1) * LANES * 4
