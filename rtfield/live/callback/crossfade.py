"""Run the processor, and cross over to another one without a gap."""

from rtfield.jit.atomics import acquire, publish
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, floats, layout, record_reader
from rtfield.live.callback.limiter import smooth_step
from rtfield.live.callback.ring_buffer import acquire_value, publish_value
from rtfield.live.program import Processor

# While `asked` is ahead of `done`, the callback owns the fields for the next processor.
SWITCH = layout(
    "asked done function state next_function next_state position warm_frames fade_frames "
    "scratch block outputs"
)
_switch = record_reader(SWITCH)
_DONE = 8  # offset in bytes


class Switch:
    """Python's end, for one thread at a time."""

    def __init__(self, arena: Arena, processor: Processor, block: int, outputs: int) -> None:
        self.processor = self._previous = processor
        self._record = arena.record(
            SWITCH,
            function=processor.function,
            state=processor.state,
            scratch=arena.reserve(block * outputs),
            block=block,
            outputs=outputs,
        )
        self.address: int = self._record.ctypes.data

    def begin(self, processor: Processor, warm_frames: int, fade_frames: int) -> None:
        """The new one runs unheard while it fills its history. With no fade, only one runs."""
        if not self.is_idle():
            raise RuntimeError("a swap is still under way")
        self._previous, self.processor = self.processor, processor
        record = self._record
        record["next_function"], record["next_state"] = processor.function, processor.state
        record["warm_frames"], record["fade_frames"] = warm_frames, fade_frames
        publish_value(self.address, int(record["asked"]) + 1)

    def is_idle(self) -> bool:
        if acquire_value(self.address + _DONE) != self._record["asked"]:
            return False
        self._previous = self.processor  # the callback has let go of it
        return True


@compiled
def _adopt(switch: Native, address: int) -> None:
    switch.function, switch.state, switch.position = switch.next_function, switch.next_state, 0
    publish(address + _DONE, switch.done + 1)


@compiled
def run_processor(address: int, inputs: int, outputs: int) -> None:
    switch = _switch(address, 0)
    is_swapping = acquire(address) != switch.done
    if is_swapping and switch.fade_frames == 0:
        _adopt(switch, address)
        is_swapping = False
    call(switch.function, (switch.state, inputs, outputs))
    if not is_swapping:
        return
    call(switch.next_function, (switch.next_state, inputs, switch.scratch))
    for frame in range(max(switch.warm_frames - switch.position, 0), switch.block):
        progress = (switch.position + frame - switch.warm_frames) / switch.fade_frames
        share, at = smooth_step(min(progress, 1.0)), 4 * frame * switch.outputs
        old, new = floats(outputs + at), floats(switch.scratch + at)
        for channel in range(switch.outputs):
            old[channel] = (1 - share) * old[channel] + share * new[channel]
    switch.position += switch.block
    if switch.position >= switch.warm_frames + switch.fade_frames:
        _adopt(switch, address)
