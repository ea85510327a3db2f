"""Add a test signal to one output, ahead of the gain, the mute and the limiter."""

import threading

import numpy as np

from rtfield.bank import Samples
from rtfield.jit.atomics import acquire, publish
from rtfield.jit.compiling import compiled
from rtfield.jit.memory import Arena, floats, layout, record_reader
from rtfield.live.callback.ring_buffer import acquire_value, publish_value

# While `frames_left` is above 0 the callback owns the record, and moves `signal` on.
BURST = layout("frames_left signal output block outputs")
_burst = record_reader(BURST)


class Burst:
    """Python's end."""

    def __init__(self, arena: Arena, block: int, outputs: int) -> None:
        self._record = arena.record(BURST, block=block, outputs=outputs)
        self.address: int = self._record.ctypes.data
        self._starting = threading.Lock()

    def play(self, output: int, signal: Samples) -> bool:
        """Begin, on an output counted from 0. Returns False while the last one still plays."""
        if not 0 <= output < self._record["outputs"]:
            raise IndexError(f"there is no output {output}")
        with self._starting:
            if acquire_value(self.address):
                return False
            self._signal = np.array(signal, np.float32)
            self._record["signal"], self._record["output"] = self._signal.ctypes.data, output
            publish_value(self.address, len(signal))
        return True


@compiled
def add_burst(address: int, frames: int) -> None:
    burst, left = _burst(address, 0), acquire(address)
    if left:
        count = min(left, burst.block)
        signal, target = floats(burst.signal), floats(frames + 4 * burst.output)
        for frame in range(count):
            target[frame * burst.outputs] += signal[frame]
        burst.signal += 4 * count
        publish(address, left - count)
