"""PortAudio's callback: cut the frames into blocks, and take each from source to loudspeakers.

It takes no GIL and no lock, allocates nothing and does no I/O. `CallbackState` lays out its memory.
"""

import numpy as np

from rtfield.jit.atomics import acquire
from rtfield.jit.clock import now_ns
from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import clear_floats, layout, record_reader
from rtfield.jit.processor import FLUSH_DENORMALS, swap_float_mode
from rtfield.live.callback import CONTINUE, SIGNATURE, XRUN
from rtfield.live.callback.burst import add_burst
from rtfield.live.callback.channel_map import channel_map_at, gather, scatter
from rtfield.live.callback.crossfade import run_processor
from rtfield.live.callback.drift_resampler import follow, pull
from rtfield.live.callback.limiter import guard_at, guard_inputs, guard_outputs
from rtfield.live.callback.ring_buffer import put, take
from rtfield.live.status import JITTER_CALLBACKS, JITTER_SHARE

# The input comes from `file` or `resampler` if there is one, and else from the stream's own device.
# `filled` frames of the current block have arrived. Python reads the fields from `frames_done` on,
# which only the callback writes.
CALLBACK = layout(
    "is_halted block inputs outputs crossfade guard clock resampler file file_start "
    "burst input_log output_log filled "
    "frames_done blocks callbacks xruns late busy_ns last_frames is_buffered "
    "overloads is_overloaded",
    real="frame_ns peak_load recent_load recent_callbacks recent_late",
)
_state = record_reader(CALLBACK)
_RECENT_NS = 2e8
_OVERLOAD_NS, _OVERLOAD_CALLBACKS = 1e10, 500  # overload is judged over the longer of these


@compiled
def _run_block(state: Native, inputs: Native, outputs: Native) -> None:
    guard = guard_at(state.guard, 0)
    if state.file and state.blocks >= state.file_start:
        take(state.file, inputs.frames, state.block)
    guard_inputs(guard, inputs.frames)
    run_processor(state.crossfade, inputs.frames, outputs.frames)
    add_burst(state.burst, outputs.frames)
    guard_outputs(guard, inputs.frames, outputs.frames)
    if state.input_log:
        put(state.input_log, inputs.frames, state.block)
    if state.output_log:
        put(state.output_log, outputs.frames, state.block)
    state.blocks += 1


@compiled
def _exchange(state: Native, source: int, target: int, frames: int) -> None:
    inputs, outputs, block = (
        channel_map_at(state.inputs, 0),
        channel_map_at(state.outputs, 0),
        state.block,
    )
    if frames % block and not state.is_buffered:
        # Part of a block cannot be answered yet, so from now on the output is one block behind.
        state.is_buffered = 1
        clear_floats(outputs.frames, block * outputs.count)
    done = 0
    while done < frames:
        place = state.filled
        count = min(block - place, frames - done)
        if state.resampler:
            pull(state.resampler, inputs.frames + 4 * place * inputs.count, count)
        else:
            gather(inputs, place, source, done, count)
        if state.is_buffered:
            scatter(outputs, place, target, done, count)
        state.filled = (place + count) % block
        if state.filled == 0:
            _run_block(state, inputs, outputs)
        if not state.is_buffered:
            scatter(outputs, place, target, done, count)
        done += count


@compiled
def _judge_overload(state: Native, frames: int, is_late: bool) -> None:
    """An episode begins when jitter no longer explains the late callbacks, and ends well below."""
    kept = 1 - min(frames * state.frame_ns / _OVERLOAD_NS, 1 / _OVERLOAD_CALLBACKS)
    state.recent_callbacks = kept * state.recent_callbacks + 1
    state.recent_late = kept * state.recent_late + is_late
    explained = JITTER_CALLBACKS + JITTER_SHARE * state.recent_callbacks
    if state.recent_late > explained:
        state.overloads += not state.is_overloaded
        state.is_overloaded = 1
    elif state.recent_late < explained / 4:
        state.is_overloaded = 0


@compiled
def _account(state: Native, frames: int, is_xrun: bool, busy_ns: int) -> None:
    state.xruns += is_xrun
    if frames == 0:
        return
    load = busy_ns / (frames * state.frame_ns)
    state.peak_load = max(state.peak_load, load)
    state.recent_load += (load - state.recent_load) * min(frames * state.frame_ns / _RECENT_NS, 1)
    state.late += load > 1
    _judge_overload(state, frames, load > 1)
    state.callbacks += 1
    state.busy_ns += busy_ns
    state.last_frames = frames
    state.frames_done += frames


def _callback(source: int, target: int, count: int, times: int, flags: int, address: int) -> int:
    state, frames = _state(address, 0), np.int64(count)
    started = now_ns(state.clock)
    if target:
        clear_floats(target, frames * channel_map_at(state.outputs, 0).width)
    if not acquire(address):
        mode = swap_float_mode(FLUSH_DENORMALS)
        if state.resampler:
            follow(state.resampler, frames, started)
        _exchange(state, source, target, frames)
        _account(state, frames, np.int64(flags) & XRUN != 0, now_ns(state.clock) - started)
        swap_float_mode(mode)
    return CONTINUE


callback = c_function(_callback, SIGNATURE)
