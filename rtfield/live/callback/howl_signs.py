"""Signs of acoustic feedback, which make the guard in `feedback` test for a howl.

An unstable loop grows by equal decibels in equal times, until something saturates: the limiter,
the input converter, or an analogue stage at any level. The last shows in the input's kurtosis,
E[x^4] / E[x^2]^2, which is 3 for noise, 1.5 for a sine and 1 for a square wave.

Music may show any of these signs too, so none of them mutes by itself:

    LIMITING, HEAVY_LIMITING   the limiter is down; by more than 6 dB
    CLIPPING                   an input is within 0.5 dB of full scale
    FLATTENING, OVERDRIVE      an input's kurtosis is below a sine's; near a square wave's
    GROWTH, FAST_GROWTH        the level has risen in steps of 3 dB at an even pace; at 60 dB/s

The level is the power of the processor's output, ahead of the gain and the limiter. Time is counted
in ticks of 10 ms. Each frame goes to `note_inputs`, and `read_signs` ends each tick.
"""

import numpy as np

from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, clear_floats, floats, layout, longs, record_reader

# The signs, as bits.
LIMITING, HEAVY_LIMITING, CLIPPING, FLATTENING, OVERDRIVE, GROWTH, FAST_GROWTH = (
    1 << bit for bit in range(7)
)
LONGEST_ROUND_TRIP = 32  # ticks from loudspeaker to microphone, on top of the known latency

_HEAVY = 10 ** (-6 / 20)
_CLIPPED = 10 ** (-0.5 / 10)  # a squared sample; converters may stop short of full scale
_AUDIBLE = 10 ** (-45 / 10)  # the least power of a suspect input
_FLATTENED, _OVERDRIVEN = 1.44, 1.22  # kurtosis
_WINDOW = 10  # ticks over which the kurtosis is taken: two periods of 20 Hz
_STEP, _STEPS = 2.0, 7  # a step doubles the power, and growth takes this many
_FAST_STEP = 5  # ticks for each step, at 60 dB/s

# For each input, `squares`, `fourths` and `tops` hold this tick's sums of x^2 and x^4 and its
# largest x^2, and `window_*` the sums over the kurtosis window. `shape` is the last window's signs.
# `step_times` holds the ticks at which the level last rose by a step, the latest first. The last
# step reached `step_level`, and the level has been a step below that for `sunk_for` ticks.
SIGNS = layout(
    "inputs squares fourths tops window_squares window_fourths now loudest shape is_audible "
    "is_flat step_times steps sunk_for growth",
    real="step_level grown_level",
)
signs_at = record_reader(SIGNS)


def new_signs(arena: Arena, inputs: int) -> int:
    """The address of a record for so many inputs."""
    sums = ("squares", "fourths", "tops", "window_squares", "window_fourths")
    return arena.record(
        SIGNS,
        inputs=inputs,
        step_times=arena.reserve(_STEPS, np.int64),
        **{name: arena.reserve(inputs) for name in sums},
    ).ctypes.data


@compiled
def note_inputs(signs: Native, frame: int) -> None:
    """Take in one frame."""
    samples, tops = floats(frame), floats(signs.tops)
    squares, fourths = floats(signs.squares), floats(signs.fourths)
    for channel in range(signs.inputs):
        square = samples[channel] * samples[channel]
        squares[channel] += square
        fourths[channel] += square * square
        tops[channel] = square if square > tops[channel] else tops[channel]


@compiled
def is_flat_now(signs: Native) -> bool:
    """Whether the loudest input was still flattened in the last tick."""
    return bool(signs.is_flat)


@compiled
def forget_growth(signs: Native) -> None:
    """Begin a new count of steps."""
    signs.steps = signs.growth = signs.sunk_for = 0
    signs.step_level = 0.0


@compiled
def _judge_shape(signs: Native, frames: int) -> None:
    """End a kurtosis window: note the loudest input, and whether any audible one is flattened."""
    squares, fourths = floats(signs.window_squares), floats(signs.window_fourths)
    signs.shape = signs.is_audible = signs.loudest = 0
    for channel in range(signs.inputs):
        if squares[channel] > squares[signs.loudest]:
            signs.loudest = channel
        if squares[channel] > _AUDIBLE * frames:
            signs.is_audible = 1
            kurtosis = frames * fourths[channel] / squares[channel] ** 2
            signs.shape |= FLATTENING * (kurtosis < _FLATTENED)
            signs.shape |= OVERDRIVE * (kurtosis < _OVERDRIVEN)
    clear_floats(signs.window_squares, signs.inputs)
    clear_floats(signs.window_fourths, signs.inputs)


@compiled
def _input_signs(signs: Native, frames: int) -> int:
    """End a tick for the inputs, and return their signs of clipping and saturation."""
    squares, fourths, found = floats(signs.squares), floats(signs.fourths), 0
    signs.is_flat = frames * fourths[signs.loudest] < 1.35 * squares[signs.loudest] ** 2
    for channel in range(signs.inputs):
        found |= CLIPPING * (floats(signs.tops)[channel] > _CLIPPED)
        floats(signs.window_squares)[channel] += squares[channel]
        floats(signs.window_fourths)[channel] += fourths[channel]
        squares[channel] = fourths[channel] = floats(signs.tops)[channel] = 0
    if signs.now % _WINDOW == 0:
        _judge_shape(signs, _WINDOW * frames)
    return int(found | signs.shape)


@compiled
def _growth_signs(signs: Native, level: float) -> int:
    """Look for exponential growth: many steps, of which the later take as long as the earlier.

    A note's attack is over in a few steps, and a fade-in takes ever longer for each.
    """
    times = longs(signs.step_times)
    signs.sunk_for = signs.sunk_for + 1 if level < signs.step_level / _STEP else 0
    if signs.sunk_for > LONGEST_ROUND_TRIP:
        forget_growth(signs)
    if level > _STEP * signs.step_level:
        for index in range(_STEPS - 1, 0, -1):
            times[index] = times[index - 1]
        times[0], signs.step_level = signs.now, level
        signs.steps += 1
        later, earlier = times[0] - times[_STEPS // 2], times[_STEPS // 2] - times[_STEPS - 1]
        if signs.steps > _STEPS and later <= 1.4 * earlier and earlier <= 3 * later:
            is_fast = later <= _FAST_STEP * (_STEPS // 2)
            signs.growth, signs.grown_level = GROWTH | FAST_GROWTH * is_fast, level
        elif level > _STEP**3 * signs.grown_level:
            signs.growth = 0
    return int(signs.growth) if signs.is_audible and not signs.sunk_for else 0


@compiled
def read_signs(signs: Native, level: float, allowed: float, frames: int) -> int:
    """End a tick of `frames` and return its signs, given the level and the limiter's least gain."""
    signs.now += 1
    limiting = LIMITING * (allowed < 1) | HEAVY_LIMITING * (allowed < _HEAVY)
    found, growth = limiting | _input_signs(signs, frames), _growth_signs(signs, level)
    # Growth alone counts once it has met a limit. Until then it is a crescendo.
    times = longs(signs.step_times)
    has_stalled = signs.now - times[0] > (times[0] - times[_STEPS - 1]) // 4
    return int(found | growth if found or has_stalled else 0)
