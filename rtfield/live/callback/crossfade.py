"""Run the processor, and crossfade to another one without a gap: all outputs, or group by group."""

from rtfield.jit.atomics import acquire, publish
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, copy_floats, floats, layout, record_reader
from rtfield.live.callback.limiter import smooth_step
from rtfield.live.callback.ring_buffer import acquire_value, publish_value
from rtfield.live.program import Processor

# While `asked` is ahead of `done`, the callback owns the fields for the next processor.
# The outputs below `moved` come from that one, and those from there up to `stop` are fading.
CROSSFADE = layout(
    "asked done function state next_function next_state position warm_frames fade_frames "
    "moved stop scratch block outputs"
)
_crossfade = record_reader(CROSSFADE)
_DONE = 8  # offset in bytes


class Crossfade:
    """Python's end, for one thread at a time."""

    def __init__(self, arena: Arena, processor: Processor, block: int, outputs: int) -> None:
        self.processor = self._previous = processor
        self._record = arena.record(
            CROSSFADE,
            function=processor.function,
            state=processor.state,
            scratch=arena.reserve(block * outputs),
            block=block,
            outputs=outputs,
        )
        self.address: int = self._record.ctypes.data

    def begin(
        self, processor: Processor, warm_frames: int, fade_frames: int, stop: int | None = None
    ) -> None:
        """The new one runs unheard while it fills its history. With no fade, only one runs.

        With a `stop`, only the outputs below it move. Both then run until a later call, for the
        same processor, has moved the rest.
        """
        record = self._record
        if not self.is_idle() or (record["moved"] and processor is not self.processor):
            raise RuntimeError("a swap is still under way")
        if not record["moved"]:
            self._previous, self.processor = self.processor, processor
            record["next_function"], record["next_state"] = processor.function, processor.state
        record["warm_frames"], record["fade_frames"] = warm_frames, fade_frames
        record["stop"] = stop or record["outputs"]
        publish_value(self.address, int(record["asked"]) + 1)

    def is_idle(self) -> bool:
        if acquire_value(self.address + _DONE) != self._record["asked"]:
            return False
        if not self._record["moved"]:
            self._previous = self.processor  # the callback has let go of it
        return True


@compiled
def _end_fade(crossfade: Native, address: int) -> None:
    crossfade.position, crossfade.moved = 0, crossfade.stop % crossfade.outputs
    if not crossfade.moved:
        crossfade.function, crossfade.state = crossfade.next_function, crossfade.next_state
    publish(address + _DONE, crossfade.done + 1)


@compiled
def run_processor(address: int, inputs: int, outputs: int) -> None:
    crossfade = _crossfade(address, 0)
    is_fading = acquire(address) != crossfade.done
    if is_fading and crossfade.fade_frames == 0:
        _end_fade(crossfade, address)
        is_fading = False
    call(crossfade.function, (crossfade.state, inputs, outputs))
    moved, width = crossfade.moved, 4 * crossfade.outputs
    if not (is_fading or moved):
        return
    call(crossfade.next_function, (crossfade.next_state, inputs, crossfade.scratch))
    for frame in range(crossfade.block):
        copy_floats(outputs + frame * width, crossfade.scratch + frame * width, moved)
    if not is_fading:
        return
    for frame in range(max(crossfade.warm_frames - crossfade.position, 0), crossfade.block):
        progress = (crossfade.position + frame - crossfade.warm_frames) / crossfade.fade_frames
        share, at = smooth_step(min(progress, 1.0)), frame * width + 4 * moved
        old, new = floats(outputs + at), floats(crossfade.scratch + at)
        for channel in range(crossfade.stop - moved):
            old[channel] = (1 - share) * old[channel] + share * new[channel]
    crossfade.position += crossfade.block
    if crossfade.position >= crossfade.warm_frames + crossfade.fade_frames:
        _end_fade(crossfade, address)
