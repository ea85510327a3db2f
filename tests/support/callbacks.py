"""The compiled callback, called as PortAudio would call it."""

import numpy as np

from rtfield.live.callback.audio_callback import callback
from rtfield.live.process.callback_state import CallbackState
from rtfield.live.program import Settings


def silent_state(program, widths, has_two_clocks=False, **settings):
    state = CallbackState(program, Settings(**settings), widths, has_two_clocks)
    state.output_width = widths[1]
    return state


def faded_in(program, widths, has_two_clocks=False, **settings):
    state = silent_state(program, widths, has_two_clocks, **settings)
    state.guard.set_gain(1)
    state.guard.record["ramp_from"] = state.guard.record["ramp_to"] = 1
    return state


def hand_over(state, frames, flags=0):
    """The output for some frames. The buffer comes dirty, with a frame to spare at each end."""
    frames = np.ascontiguousarray(frames, np.float32)
    output = np.full((len(frames) + 2, state.output_width), 7, np.float32)
    addresses = frames.ctypes.data, output.ctypes.data + output.strides[0]
    assert callback.ctypes(*addresses, len(frames), 0, flags, state.address) == 0
    assert np.all(output[[0, -1]] == 7)
    return output[1:-1]
