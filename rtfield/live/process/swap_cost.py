"""Judge whether a new bank fits beside the one that plays, before it is heard."""

import ctypes
from time import perf_counter

import numpy as np

from rtfield.errors import InputError
from rtfield.jit.memory import Arena
from rtfield.live.program import Processor, Program

MOST_LOAD_TO_CROSSFADE = 0.84  # of both banks together
_SECONDS, _LEAST_BLOCKS, _MOST_BLOCKS = 0.1, 5, 64


def load_of(processor: Processor, program: Program, block: int) -> float:
    """The median time for a block over its duration. It runs on silence, so it stays at rest."""
    run = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(processor.function)
    arena, times = Arena(), list[float]()
    sides = program.input_channels, program.output_channels
    source, target = (arena.reserve(block * len(channels)) for channels in sides)
    while len(times) < _LEAST_BLOCKS or (sum(times) < _SECONDS and len(times) < _MOST_BLOCKS):
        start = perf_counter()
        run(processor.state, source, target)
        times.append(perf_counter() - start)
    return float(np.median(times)) * program.sample_rate / block


def can_crossfade(old_load: float, new_load: float) -> bool:
    """Whether both can run at once. Refuses a bank that would overload even alone."""
    if new_load > max(old_load, 1):
        raise InputError(
            f"The new bank would take {new_load:.0%} of each block's time.\n"
            "Start again with a larger --block or more --threads, or use fewer taps."
        )
    return old_load + new_load < MOST_LOAD_TO_CROSSFADE
