"""A lock-free ring buffer, which carries frames between the audio thread and one other."""

import numpy as np

from rtfield.bank import Samples
from rtfield.jit import LANES
from rtfield.jit.atomics import acquire, publish
from rtfield.jit.compiling import compiled, entry_point
from rtfield.jit.memory import Arena, clear_floats, copy_floats, layout, record_reader

# `written` and `read` count all frames so far. `missed` counts the times that `take` ran short.
RING_BUFFER = layout("written read is_finished missed frames width capacity")
ring_at = record_reader(RING_BUFFER)
_READ, _IS_FINISHED = 8, 16  # offsets in bytes


@entry_point
def publish_value(address: int, value: int) -> None:
    publish(address, value)


@entry_point
def acquire_value(address: int) -> int:
    return acquire(address)


@compiled
def put(address: int, source: int, count: int) -> None:
    """Write over the oldest frames, whether or not they have been read."""
    ring = ring_at(address, 0)
    first, row = ring.written % ring.capacity, 4 * ring.width
    straight = min(count, ring.capacity - first)
    copy_floats(ring.frames + first * row, source, straight * ring.width)
    copy_floats(ring.frames, source + straight * row, (count - straight) * ring.width)
    publish(address, ring.written + count)


@compiled
def take(address: int, target: int, wanted: int) -> None:
    """Silence stands in for frames that have not come."""
    ring = ring_at(address, 0)
    is_finished = acquire(address + _IS_FINISHED)
    count = min(wanted, acquire(address) - ring.read)
    first, row = ring.read % ring.capacity, 4 * ring.width
    straight = min(count, ring.capacity - first)
    copy_floats(target, ring.frames + first * row, straight * ring.width)
    copy_floats(target + straight * row, ring.frames, (count - straight) * ring.width)
    clear_floats(target + count * row, (wanted - count) * ring.width)
    ring.missed += count < wanted and not is_finished
    publish(address + _READ, ring.read + count)


class RingBuffer:
    """Python's end. The callback moves at most `step` frames at a time."""

    def __init__(self, arena: Arena, capacity: int, width: int, step: int) -> None:
        self.capacity, self.width, self._step = capacity + 2 * step, width, step
        values = arena.zeros(self.capacity * width + LANES)  # the resampler reads whole vectors
        self._frames = values[:-LANES].reshape(-1, width)
        self._record = arena.record(
            RING_BUFFER, frames=values.ctypes.data, width=width, capacity=self.capacity
        )
        self.address: int = self._record.ctypes.data

    @property
    def written(self) -> int:
        return acquire_value(self.address)

    @property
    def read(self) -> int:
        return acquire_value(self.address + _READ)

    @property
    def missed(self) -> int:
        return int(self._record["missed"])

    def since(self, first: int) -> tuple[int, Samples]:
        """How many frames from number `first` on have been written over, and all that follow."""
        last = self.written
        start = max(first, last - self.capacity)
        frames = self._frames.take(np.arange(start, last), axis=0, mode="wrap")
        # The callback has gone on meanwhile, and may be in the middle of another step.
        intact = min(max(start, self.written + self._step - self.capacity), last)
        return intact - first, frames[intact - start :]

    def offer(self, frames: Samples) -> int:
        """Append as many frames as fit, and return their count."""
        first = self.written
        count = min(len(frames), self.capacity - first + self.read)
        self._frames[np.arange(first, first + count) % self.capacity] = frames[:count]
        publish_value(self.address, first + count)
        return count

    def finish(self) -> None:
        """Nothing more will be offered."""
        publish_value(self.address + _IS_FINISHED, 1)
