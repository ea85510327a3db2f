"""The time, for compiled code."""

import sys
import time
from typing import Any

from numpy.typing import NDArray

from rtfield.jit import system
from rtfield.jit.calls import call
from rtfield.jit.compiling import compiled
from rtfield.jit.memory import Arena, layout, record_reader

# It starts with a `timespec`. Without a function, the time is whatever was last written there.
# Windows writes one number instead, in place of `seconds`: ticks of `frequency` Hz.
CLOCK = layout("seconds nanoseconds function id frequency")
_clock = record_reader(CLOCK)
_BILLION = 1_000_000_000


def new_clock(arena: Arena) -> NDArray[Any]:
    """Each thread needs its own."""
    if sys.platform == "win32":
        frequency = arena.zeros(1, "i8")
        system.call(system.address_of("QueryPerformanceFrequency"), frequency.ctypes.data)
        function = system.address_of("QueryPerformanceCounter")
        return arena.record(CLOCK, function=function, frequency=frequency[0])
    # On macOS, CLOCK_MONOTONIC moves in whole microseconds. Only macOS has the finer one.
    number = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)
    return arena.record(CLOCK, function=system.address_of("clock_gettime"), id=number)


@compiled
def now_ns(address: int) -> int:
    clock = _clock(address, 0)
    if clock.function and clock.frequency:
        call(clock.function, (address,))
        # In two parts, since the ticks times a billion would overflow.
        whole, rest = clock.seconds // clock.frequency, clock.seconds % clock.frequency
        return whole * _BILLION + rest * _BILLION // clock.frequency
    if clock.function:
        call(clock.function, (clock.id, address))
    return clock.seconds * _BILLION + clock.nanoseconds
