"""A processor that plays a signal on one loudspeaker, and keeps what the microphones hear."""

import time
from functools import partial

import numpy as np

from rtfield.bank import Samples
from rtfield.jit.atomics import acquire, publish
from rtfield.jit.compiling import c_function
from rtfield.jit.memory import Arena, clear_floats, copy_floats, floats, layout, record_reader
from rtfield.live.callback.ring_buffer import acquire_value, publish_value
from rtfield.live.program import Processor, Program

# While `blocks_left` is above 0 the callback owns the record, and moves its two addresses on.
PROBE = layout("blocks_left signal heard output block inputs outputs")
_probe = record_reader(PROBE)


def _process(address: int, source: int, target: int) -> None:
    probe = _probe(address, 0)
    clear_floats(target, probe.block * probe.outputs)
    left = acquire(address)
    if left:
        copy_floats(probe.heard, source, probe.block * probe.inputs)
        signal, outputs = floats(probe.signal), floats(target + 4 * probe.output)
        for frame in range(probe.block):
            outputs[frame * probe.outputs] = signal[frame]
        probe.signal += 4 * probe.block
        probe.heard += 4 * probe.block * probe.inputs
        publish(address, left - 1)


process = c_function(_process, "void(int64, int64, int64)")


class Probe:
    def __init__(self, inputs: int, outputs: int, block: int) -> None:
        self._arena, self._inputs, self._block = Arena(), inputs, block
        self._record = self._arena.record(PROBE, block=block, inputs=inputs, outputs=outputs)
        self.address: int = self._record.ctypes.data

    def play(self, output: int, signal: Samples) -> Samples:
        """(frames, inputs), from the moment that the first sample is sent."""
        arena, blocks = Arena(), -(-len(signal) // self._block)
        heard = arena.zeros((blocks * self._block, self._inputs))
        record = self._record
        record["signal"] = arena.keep(np.pad(signal, (0, len(heard) - len(signal))), np.float32)
        record["heard"], record["output"] = heard.ctypes.data, output
        publish_value(self.address, blocks)
        while acquire_value(self.address):
            time.sleep(0.005)
        return heard[: len(signal)]


def probing(sample_rate: int, inputs: tuple[int, ...], outputs: tuple[int, ...]) -> Program:
    """Silent, until it is told to `play` a signal on one output."""
    build = partial(_build, len(inputs), len(outputs))
    return Program(build, sample_rate, inputs, outputs, is_measurement=True)


def _build(inputs: int, outputs: int, block: int, threads: int) -> Processor:
    probe = Probe(inputs, outputs, block)
    return Processor(process.address, probe.address, probe)
