"""Measure how much of a block's duration the engine needs on this machine."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfield.bank import FilterBank
from rtfield.engine.realtime.convolver import Convolver

BLOCKS = tuple(1 << power for power in range(5, 14))
# The rest of a period is for the driver, the protection and the time that a thread takes to wake.
_SAFE_LOAD = 0.7
_RESERVE_SECONDS = 0.0005
_SECONDS = 0.5
_LEAST_BLOCKS = 8


@dataclass(frozen=True)
class Load:
    """Shares of a block's duration. The peak is the 99th percentile."""

    mean: float
    peak: float
    duration: float  # of a block, in seconds

    @property
    def is_safe(self) -> bool:
        return self.peak <= min(_SAFE_LOAD, 1 - _RESERVE_SECONDS / self.duration)


def measure(bank: FilterBank, block: int, threads: int = 1) -> Load:
    """Blocks come at their real pace, since a core that has slept has lost some of its cache."""
    convolver = Convolver(bank, block, threads=threads)
    frames = np.random.default_rng(0).standard_normal((block, bank.shape[1]), np.float32)
    duration, times = block / bank.sample_rate, list[float]()
    convolver.process(frames)
    end = time.perf_counter() + _SECONDS
    while (start := time.perf_counter()) < end or len(times) < _LEAST_BLOCKS:
        convolver.process(frames)
        times.append(time.perf_counter() - start)
        time.sleep(min(max(duration - times[-1], 0), 0.02))
    loads = np.divide(times, duration)
    return Load(float(loads.mean()), float(np.percentile(loads, 99)), duration)


def smallest_safe_block(load_at: Callable[[int], Load], near: int) -> int | None:
    """The load falls as the block grows, so search outwards from the block `near`."""
    larger = [block for block in BLOCKS if block >= min(near, BLOCKS[-1])]
    safe = next((block for block in larger if load_at(block).is_safe), None)
    if safe == larger[0]:
        while safe > BLOCKS[0] and load_at(safe // 2).is_safe:
            safe //= 2
    return safe


def survey(
    bank: FilterBank, block: int, threads: int, progress: Callable[[float], None] = lambda _: None
) -> dict[str, Any]:
    """The load at one block size, and the smallest power of two that is safe."""
    loads: dict[int, Load] = {}

    def load_at(size: int) -> Load:
        if size not in loads:
            loads[size] = measure(bank, size, threads)
            progress(1 - 0.6 ** len(loads))
        return loads[size]

    asked = load_at(block)
    return {
        "block": block,
        "threads": threads,
        "mean": asked.mean,
        "peak": asked.peak,
        "is_safe": asked.is_safe,
        "smallest_safe_block": smallest_safe_block(load_at, block),
    }
