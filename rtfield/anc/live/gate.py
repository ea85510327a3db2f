"""The live processor: it plays a probe or silence, until it is told to run the controller."""

import threading
import time

from rtfield.anc.control import fxlms
from rtfield.anc.control.controller import CompiledFxLMS
from rtfield.anc.control.preconditioner import Preconditioner
from rtfield.bank import Samples
from rtfield.jit.atomics import acquire, publish
from rtfield.jit.calls import call
from rtfield.jit.compiling import c_function
from rtfield.jit.memory import Arena, clear_floats, copy_floats, layout, record_reader
from rtfield.live.callback.ring_buffer import acquire_value, publish_value
from rtfield.live.program import Processor
from rtfield.live.status import ControlFigures

# While `blocks_left` is above 0 the callback owns `probe` and `heard`, and moves them on. It puts
# each block, as it was really played, in the place of that block of the probe. `controller` is the
# address of the controller's state, or 0 while the gate is shut. Sizes are those of a block.
GATE = layout("blocks_left controller control probe heard input_size output_size")
_gate = record_reader(GATE)
_CONTROLLER = 8  # offset in bytes


def _process(address: int, source: int, target: int) -> None:
    gate, left = _gate(address, 0), acquire(address)
    controller = acquire(address + _CONTROLLER)
    if left:
        copy_floats(gate.heard, source, gate.input_size)
        copy_floats(gate.probe, target, gate.output_size)
        gate.heard += 4 * gate.input_size
        gate.probe += 4 * gate.output_size
        copy_floats(target, gate.probe, gate.output_size)
        publish(address, left - 1)
    elif controller:
        call(gate.control, (controller, source, target))
    else:
        clear_floats(target, gate.output_size)


process = c_function(_process, "void(int64, int64, int64)")


class Gate:
    """Python's end. Each connection has a new one, which starts shut."""

    def __init__(self, preconditioner: Preconditioner, block: int) -> None:
        self._arena, self._preconditioner, self._block = Arena(), preconditioner, block
        self._inputs, self._outputs = preconditioner.model.shape[:2]
        self._record = self._arena.record(
            GATE,
            control=fxlms.process.address,
            input_size=block * self._inputs,
            output_size=block * self._outputs,
        )
        self.address: int = self._record.ctypes.data
        # Made now, so that any fault in making one shows before there is sound.
        self._controller = CompiledFxLMS(preconditioner, block)
        self._has_listened, self._changing = False, threading.Lock()

    def is_open(self) -> bool:
        return bool(acquire_value(self.address + _CONTROLLER))

    def listen(self, probe: Samples) -> tuple[Samples, Samples]:
        """Play (frames, loudspeakers). Returns what was really played, and the inputs meanwhile."""
        arena, block = Arena(), self._block
        blocks = -(-len(probe) // block) + 1  # the last is silent, and collects the one before
        played = arena.zeros(((blocks + 1) * block, self._outputs))
        heard = arena.zeros((blocks * block, self._inputs))
        played[block : block + len(probe)] = probe
        self._record["probe"], self._record["heard"] = played.ctypes.data, heard.ctypes.data
        publish_value(self.address, blocks)
        while acquire_value(self.address):
            time.sleep(0.005)
        self._has_listened = True
        return played[block : block + len(probe)], heard[: len(probe)]

    def open(self, shift: int) -> bool:
        """Adapt from silence, on paths `shift` samples later than the measured ones.

        Returns False, and stays shut, if the probe was played on an earlier connection.
        """
        if not self._has_listened:
            return False
        controller = CompiledFxLMS(self._preconditioner.shifted(shift), self._block)
        with self._changing:
            # The callback has played a probe since it last ran the old controller.
            self._controller, self._has_listened = controller, False
            publish_value(self.address + _CONTROLLER, controller.address)
        return True

    def restart(self) -> None:
        """After a fault, shut: a round trip that has changed may have been the cause."""
        with self._changing:
            if self._controller.fault:
                publish_value(self.address + _CONTROLLER, 0)

    def shut(self) -> None:
        """The round trip has changed, so whatever was heard of it no longer holds."""
        with self._changing:
            self._has_listened = False
            publish_value(self.address + _CONTROLLER, 0)

    def figures(self) -> ControlFigures:
        return self._controller.figures() if self.is_open() else ControlFigures()

    def control_filter(self) -> Samples:
        return self._controller.control_filter()


def build(preconditioner: Preconditioner, block: int, threads: int) -> Processor:
    gate = Gate(preconditioner, block)
    return Processor(process.address, gate.address, gate, controller=gate)
