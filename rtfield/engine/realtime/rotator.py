"""The compiled step of a bank that turns: the encoder, a rotation of its harmonics, the decoder.

The rotation is block diagonal, and a column of one order's block is one vector. Each new
orientation starts a *glide*, sample by sample from the matrix of that moment to the new one. A
single turn eases in and out. The small steps of a tracker are joined up at a steady speed, since
a staircase would give every tone sidebands at the tracker's rate.
"""

import math

import numpy as np

from rtfield.engine.orientation import ANGLE_BITS
from rtfield.jit.atomics import acquire
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import copy_floats, floats, layout, record_reader
from rtfield.jit.processor import FLUSH_DENORMALS, swap_float_mode
from rtfield.jit.simd import VECTOR_BYTES, load, multiply, multiply_add, splat, store, total

# `orientation` is the address of a packed word, and `aim` the last that was read there, or UNSET.
# A glide goes from `origin` to `target` in `duration` frames, of which `elapsed` have passed.
# `axes` holds three matrices that take the z axis to y, that to x, and back.
ROTATOR = layout(
    "block order encode encoder decode decoder encoded turned orientation aim "
    "identity axes origin target previous scratch elapsed steps is_eased",
    real="sample_rate duration interval speed",
)
_rotator = record_reader(ROTATOR)

UNSET = -1
TURN_SECONDS = 0.004  # which leaves a message 1 ms to get here, of 5 in all
_PAUSE_SECONDS = 0.06  # after this long at rest, a step is a turn of its own
_JUMP = math.radians(15)  # and so is a step larger than this
_LONGEST_INTERVAL_SECONDS = 0.011  # to join up a slower tracker's steps would add lag
_JITTER_SECONDS = 0.0005
_STEERING, _AVERAGED_STEPS = 0.15, 16


@compiled
def _compose(rotator: Native, word: int) -> None:
    """target = Z(yaw) axes[0] Z(pitch) axes[1] Z(roll) axes[2], with Z a turn about z."""
    target, scratch, count = rotator.target, rotator.scratch, (rotator.order + 1) ** 2
    copy_floats(target, rotator.identity, count * VECTOR_BYTES // 4)
    for axis in range(3 if word else 0):
        steps = (word >> (axis * ANGLE_BITS)) & ((1 << ANGLE_BITS) - 1)
        angle = 2 * math.pi * steps / (1 << ANGLE_BITS)
        for m in range(rotator.order + 1):
            cosine, sine = np.float32(math.cos(m * angle)), np.float32(math.sin(m * angle))
            for n in range(m, rotator.order + 1):
                even, odd = (n * n + n + m) * VECTOR_BYTES, (n * n + n - m) * VECTOR_BYTES
                a, b = load(target + even), load(target + odd)
                store(scratch + even, multiply_add(splat(cosine), a, multiply(splat(sine), b)))
                store(scratch + odd, multiply_add(splat(cosine), b, multiply(splat(-sine), a)))
        for n in range(rotator.order + 1):
            for column in range(n * n, (n + 1) ** 2):
                weights = rotator.axes + (axis * count + column) * VECTOR_BYTES
                store(target + column * VECTOR_BYTES, _product(scratch, n, weights))


@compiled
def _product(matrix: int, n: int, vector: int) -> Native:
    """Order n's block of a matrix, times 2n + 1 floats."""
    result, weights = splat(np.float32(0)), floats(vector)
    for index in range(2 * n + 1):
        column = load(matrix + (n * n + index) * VECTOR_BYTES)
        result = multiply_add(splat(weights[index]), column, result)
    return result


@compiled
def _between(start: Native, end: Native, share: float) -> Native:
    rest = multiply(splat(np.float32(1 - share)), start)
    return multiply_add(splat(np.float32(share)), end, rest)


@compiled
def _share(rotator: Native, frames: int) -> float:
    """Of the glide, after so many frames."""
    if frames >= rotator.duration:
        return 1.0
    share = frames / rotator.duration
    return share * share * (3 - 2 * share) if rotator.is_eased else share


@compiled
def _angle(first: int, second: int) -> float:
    """Between two matrices that are near each other, in radians, from their first order."""
    squares = 0.0
    for at in range(VECTOR_BYTES, 4 * VECTOR_BYTES, VECTOR_BYTES):
        apart = multiply_add(splat(np.float32(-1)), load(first + at), load(second + at))
        squares += total(multiply(apart, apart))
    return math.sqrt(squares / 2)


@compiled
def _steady_duration(rotator: Native, distance: float) -> float:
    """Long enough to last until the next step, and as near to the present speed as that allows.

    Steps are seen only at the start of a block, so their timing must not reach the speed.
    """
    rotator.steps = min(rotator.steps + 1, _AVERAGED_STEPS)
    rotator.interval += (rotator.elapsed - rotator.interval) / rotator.steps
    longest = max(_LONGEST_INTERVAL_SECONDS * rotator.sample_rate, rotator.block)
    slack = rotator.block / 2 + _JITTER_SECONDS * rotator.sample_rate
    usual = min(rotator.interval, longest) + slack
    if rotator.steps == 1:
        return usual
    spare = (1 - _STEERING) * (distance / max(rotator.speed, 1e-30) - usual)
    return usual + min(max(spare, -slack), slack)


@compiled
def _begin_glide(rotator: Native, word: int) -> None:
    share, origin, target = _share(rotator, rotator.elapsed), rotator.origin, rotator.target
    for at in range(0, (rotator.order + 1) ** 2 * VECTOR_BYTES, VECTOR_BYTES):
        store(origin + at, _between(load(origin + at), load(target + at), share))
    copy_floats(rotator.previous, target, VECTOR_BYTES)  # four vectors: orders 0 and 1
    _compose(rotator, word)
    distance, is_first = _angle(origin, target), rotator.aim == UNSET
    pause = int(_PAUSE_SECONDS * rotator.sample_rate) + 2 * rotator.block
    rotator.is_eased = rotator.elapsed >= pause or _angle(rotator.previous, target) > _JUMP
    if is_first:  # nothing has been heard yet
        rotator.duration, rotator.steps = 0, 0
    elif rotator.is_eased:
        rotator.duration, rotator.steps = TURN_SECONDS * rotator.sample_rate, 0
    elif share < 1 and not rotator.steps:  # a step during a turn, which keeps its time
        rotator.duration = max(rotator.duration - rotator.elapsed, rotator.block)
    else:
        rotator.duration = _steady_duration(rotator, distance)
        rotator.speed = distance / rotator.duration
    rotator.aim, rotator.elapsed = word, pause if is_first else 0


@compiled
def _rotate(rotator: Native) -> None:
    """An order's vector runs over into the next, which is written later."""
    width, origin, target = 4 * (rotator.order + 1) ** 2, rotator.origin, rotator.target
    for frame in range(rotator.block):
        share = _share(rotator, rotator.elapsed + frame + 1)
        for n in range(rotator.order + 1):
            at = frame * width + 4 * n * n
            result = _product(target, n, rotator.encoded + at)
            if share < 1:
                result = _between(_product(origin, n, rotator.encoded + at), result, share)
            store(rotator.turned + at, result)


def _process(state: int, input_frames: int, output_frames: int) -> None:
    rotator = _rotator(state, 0)
    mode = swap_float_mode(FLUSH_DENORMALS)
    call(rotator.encode, (rotator.encoder, input_frames, rotator.encoded))
    word = acquire(rotator.orientation)  # as late as can be
    if word != rotator.aim:
        _begin_glide(rotator, word)
    _rotate(rotator)
    rotator.elapsed += rotator.block
    call(rotator.decode, (rotator.decoder, rotator.turned, output_frames))
    swap_float_mode(mode)


process = c_function(_process, "void(int64, int64, int64)")
