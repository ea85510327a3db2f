"""Choose a non-uniform partition of the filters, and spread its work evenly over the blocks.

A *segment* covers one stretch of taps by uniformly partitioned overlap-save. It transforms its
input once every `hop` samples, into a frequency-domain delay line. Two things keep the spectra
that it must read few:

- Later taps are needed later, so their segment can take a longer hop. With the work spread
  over a whole hop, a segment can start at tap 2 hop - 2 block and add no latency.
- A partition may be longer than the hop. One transform of hop + length points covers what
  length / hop transforms of 2 hop points would, in about half the bins. That trades memory
  traffic, which grows with inputs x outputs, for transforms, which grow with their sum.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Branch, Factors, Rotatable, Stages
from rtfield.bank.rotatable import in_series
from rtfield.engine.realtime.mixing_state import mix_cost
from rtfield.jit import LANES

CHUNK = LANES // 2  # complex bins in a vector

# The cost model, in nanoseconds. A plan depends only on the ratios.
_CACHE_BYTES = 12 << 20
_PRODUCT_CACHED = 3.0  # one chunk of one filter
_PRODUCT_STREAMED = 7.0
_CHUNK_FETCHED = 3.0  # one chunk of one of a feed's recent transforms
_CHUNK_MOVED = 2.5  # products' worth, for one chunk of a feed or bus that goes out of order
SAMPLE_MOVED = 0.4  # into or out of the engine
_RESAMPLING_TAP = 0.025
_TRANSFORM_CALL = 80.0
_TRANSFORM_POINT = 0.08  # times size log2(size)
_AWKWARD = 1.8  # FFTW's estimated plans for long transforms with a factor of 3

_LONGEST_TRANSFORM = 1 << 15  # more would take a good part of a short block by itself
_PARTITION_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)
_SAMPLED_ROWS = 256


@dataclass(frozen=True)
class Segment:
    """A stretch of taps, cut into partitions of one length that share a transform size."""

    start: int  # first tap
    stop: int
    hop: int
    length: int  # taps in a partition; a multiple of the hop if there are several
    size: int  # samples in a transform: a hop and a partition, and a multiple of two vectors

    @property
    def partitions(self) -> list[tuple[int, int]]:
        starts = range(self.start, self.stop, self.length)
        return [(start, min(start + self.length, self.stop)) for start in starts]

    @property
    def chunks(self) -> int:
        return self.size // LANES


def transform_sizes(powers_of_two: bool) -> list[int]:
    factors = (1,) if powers_of_two else (1, 3, 5)
    return sorted(factor << power for factor in factors for power in range(6, 25))


def plan_segments(factors: Factors, block: int, sizes: Sequence[int]) -> list[Segment]:
    """The cheapest sequence of segments by the cost model, less those that hold only zeros."""
    activity = _Activity(factors, block)
    hops = [block] + [
        block * ratio
        for ratio in sorted(base << power for base in (2, 3) for power in range(14))
        if 2 * block * (ratio - 1) < factors.length and 2 * block * ratio <= _LONGEST_TRANSFORM
    ]
    starts = [2 * (hop - block) for hop in hops] + [factors.length]
    best: dict[int, tuple[float, list[Segment]]] = {len(hops): (0.0, [])}
    for index in reversed(range(len(hops))):
        options = []
        for following, (rest_cost, rest) in best.items():
            # A segment may start at any later tap, so zeros at either end cost nothing.
            start, stop = np.clip([starts[index], starts[following]], *activity.span).tolist()
            if start == stop:
                options.append((rest_cost, rest))
            for segment in _cuts(start, stop, hops[index], sizes) if start < stop else ():
                cost = activity.cost(segment)
                options.append((cost + rest_cost, [segment, *rest] if cost else rest))
        best[index] = min(options, key=lambda option: option[0])
    return best[0][1]


def low_rate_block(branch: Branch, block: int) -> tuple[int, int]:
    """The block of a branch's own engine, and the samples by which its filters are advanced.

    Where the stream's block is no whole number of low-rate samples, the engine must wait for its
    own to fill. The zeros that the filters begin with make up for that.
    """
    if block % branch.decimation == 0:
        return block // branch.decimation, 0
    zeros = int(np.argmax(branch.factors.filters.any(axis=0)))
    low_block = min(math.ceil(block / branch.decimation), zeros + 1)
    return low_block, low_block - 1


def expected_load(stages: Stages | Rotatable, block: int, sample_rate: int) -> float:
    """The share of a core by the cost model, for a processor like those it was tuned on."""
    nanoseconds = 0.0
    for network in in_series(stages):
        nanoseconds += mix_cost(network.output_mix)
        for branch in network.branches:
            own = _cost(branch.factors, low_rate_block(branch, block)[0]) / branch.decimation
            nanoseconds += own + resampling_cost(branch)
    return nanoseconds * sample_rate / 1e9


def resampling_cost(branch: Branch) -> float:
    """Nanoseconds for each frame at the full rate."""
    channels = branch.factors.inputs + branch.factors.outputs
    return _RESAMPLING_TAP * (len(branch.lowpass) - 1) * channels / branch.decimation


def _cost(factors: Factors, block: int) -> float:
    segments = plan_segments(factors, block, transform_sizes(powers_of_two=False))
    mixing = mix_cost(factors.input_mix) + mix_cost(factors.output_mix)
    moving = SAMPLE_MOVED * (factors.inputs + factors.outputs)
    return float(sum(map(_Activity(factors, block).cost, segments))) + mixing + moving


def _cuts(start: int, stop: int, hop: int, sizes: Sequence[int]) -> list[Segment]:
    span = stop - start
    longest = hop * max(_LONGEST_TRANSFORM // hop - 1, 1)
    lengths = {
        min(span, longest, hop * math.ceil(span / count / hop)) for count in _PARTITION_COUNTS
    }
    return [
        Segment(start, stop, hop, length, sizes[bisect_left(sizes, hop + length - 1)])
        for length in sorted(lengths)
    ]


def product_cost(factors: Factors) -> float:
    """Of one chunk of one filter. The segments share the cache, so the whole bank decides."""
    is_cached = 6 * np.count_nonzero(factors.filters) < _CACHE_BYTES
    return _PRODUCT_CACHED if is_cached else _PRODUCT_STREAMED


def transform_cost(segment: Segment, product: float) -> float:
    transform = _TRANSFORM_CALL + _TRANSFORM_POINT * segment.size * math.log2(segment.size)
    if segment.size % 3 == 0 and segment.size > 1024:
        transform *= _AWKWARD
    return transform + segment.chunks * _CHUNK_MOVED * product


def schedule(
    segment: Segment, block: int, feeds: int, terms: int, buses: int, product: float
) -> NDArray[np.int64]:
    """Share a hop's steps evenly among its blocks.

    The steps are a transform for each feed, then the products for each chunk, then an inverse
    transform for each bus. Block b takes the steps from result[b] to result[b + 1].
    """
    transform, chunk = transform_cost(segment, product), terms * product
    costs = np.repeat([transform, chunk, transform], [feeds, segment.chunks, buses])
    middles = np.cumsum(costs) - costs / 2
    return np.searchsorted(middles, np.linspace(0, costs.sum(), segment.hop // block + 1))


class _Activity:
    """Counts the filters, feeds and buses that are not silent in a stretch of taps."""

    def __init__(self, factors: Factors, block: int) -> None:
        self._grain = block * math.ceil(factors.length / block / 2048)
        edges = np.arange(0, factors.length, self._grain)
        live = np.zeros((len(factors.filters), len(edges)), bool)
        for first in range(0, len(live), 256):
            rows = slice(first, first + 256)
            live[rows] = np.logical_or.reduceat(factors.filters[rows] != 0, edges, axis=1)
        channels = np.zeros((factors.buses + factors.feeds, len(edges)), bool)
        np.logical_or.at(channels, factors.routes[:, 0], live)
        np.logical_or.at(channels, factors.routes[:, 1] + factors.buses, live)
        used = np.flatnonzero(factors.filters.any(axis=0))
        self.span = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 0)
        self._product = product_cost(factors)
        self._filters = self._tally(live)
        self._channels, self._feeds = self._tally(channels), self._tally(channels[factors.buses :])

    @staticmethod
    def _tally(live: NDArray[np.bool_]) -> tuple[NDArray[np.int64], float]:
        """Running counts for a sample of the rows, and the rows that each stands for."""
        rows = np.flatnonzero(live.any(axis=1))
        sample = live[np.random.default_rng(0).permutation(rows)[:_SAMPLED_ROWS]]
        if len(rows) > _SAMPLED_ROWS:
            sample[0] = live.any(axis=0)  # so that no live stretch counts as silent
        counts = np.pad(np.cumsum(sample, axis=1), ((0, 0), (1, 0)))
        return counts.T.copy(), len(rows) / max(len(sample), 1)

    def _count(
        self, tally: tuple[NDArray[np.int64], float], stretches: list[tuple[int, int]]
    ) -> float:
        counts, weight = tally
        starts, stops = np.transpose(stretches)
        is_live = counts[-(-stops // self._grain)] > counts[starts // self._grain]
        return weight * np.count_nonzero(is_live)

    def cost(self, segment: Segment) -> float:
        """Nanoseconds for each sample."""
        terms = self._count(self._filters, segment.partitions)
        whole = [(segment.start, segment.stop)]
        channels = self._count(self._channels, whole)
        slots = (len(segment.partitions) - 1) * segment.length // segment.hop + 1
        fetched = min(terms, self._count(self._feeds, whole) * slots)
        chunk = terms * self._product + fetched * _CHUNK_FETCHED
        return (
            channels * transform_cost(segment, self._product) + segment.chunks * chunk
        ) / segment.hop
