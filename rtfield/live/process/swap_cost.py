"""Judge how a new bank fits beside the one that plays, before it is heard.

Where both do not fit whole, they share their input stages if they can, and the outputs move over
in groups. Then only one group at a time is worked out twice.
"""

import ctypes
import math
import sys
import time
from bisect import bisect_left
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rtfield.errors import InputError
from rtfield.jit.memory import Arena
from rtfield.live.program import Processor, Program

MOST_LOAD_TO_CROSSFADE = 0.84  # of both banks together
_MOST_GROUPS = 16
_UPKEEP = 0.12  # of a bank's load: what a second engine costs beyond the model, in caches and fades
_SECONDS, _LEAST_BLOCKS, _MOST_BLOCKS = 0.1, 5, 64
# The trial shares the cores with the bank that plays, and must not count its waits for one.
# Windows counts a thread's time only in steps of 16 ms.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Divisible(Protocol):
    """An engine that can work out some of its outputs only. `engine.realtime.state` has more."""

    def wake(self, outputs: NDArray[np.bool_]) -> None: ...
    def work(self, outputs: NDArray[np.bool_], is_fed: bool = False) -> NDArray[Any]: ...
    def can_share(self, leader: Any) -> bool: ...
    def share(self, leader: Any) -> None: ...


def load_of(processor: Processor, program: Program, block: int) -> float:
    """The median time for a block over its duration. It runs on silence, so it stays at rest."""
    run = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(processor.function)
    arena, times = Arena(), list[float]()
    sides = program.input_channels, program.output_channels
    source, target = (arena.reserve(block * len(channels)) for channels in sides)
    while len(times) < _LEAST_BLOCKS or (sum(times) < _SECONDS and len(times) < _MOST_BLOCKS):
        start = _clock()
        run(processor.state, source, target)
        times.append(_clock() - start)
    return float(np.median(times)) * program.sample_rate / block


def plan_groups(
    old: Divisible, new: Divisible, old_load: float, new_load: float, outputs: int
) -> list[int]:
    """Where each group of outputs ends. There are none if no crossfade fits.

    Raises InputError for a bank that would overload even alone.
    """
    if new_load > max(old_load, 1):
        raise InputError(
            f"The new bank would take {new_load:.0%} of each block's time.\n"
            "Start again with a larger --block or more --threads, or use fewer taps."
        )
    if old_load + new_load < MOST_LOAD_TO_CROSSFADE:
        return [outputs]
    places, is_shared = np.arange(outputs), new.can_share(old)
    old_scale, new_scale = (
        load / engine.work(places >= 0).max() for load, engine in ((old_load, old), (new_load, new))
    )

    def overloads(start: int, stop: int) -> bool:
        leaving = old_scale * old.work(places >= start)
        coming = new_scale * new.work(places < stop, is_shared)
        # Only engines that share their input keep in step. Others' worst blocks may coincide.
        worst = np.max(leaving + coming) if is_shared else leaving.max() + coming.max()
        return bool(worst + _UPKEEP * new_load >= MOST_LOAD_TO_CROSSFADE)

    stops = [0]
    while (start := stops[-1]) < outputs:
        further = range(start + 1, outputs + 1)
        count = bisect_left(further, True, key=lambda stop: overloads(start, stop))
        if count < min(math.ceil(outputs / _MOST_GROUPS), len(further)):
            return []
        stops.append(start + count)
    return stops[1:]
