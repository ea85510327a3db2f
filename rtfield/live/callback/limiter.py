"""Output protection: the fades, the look-ahead peak limiter, and the level meters.

Magnitudes are compared as the integers that their bits spell. That keeps their order, puts NaN and
infinity above all numbers, and vectorises.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, clear_floats, doubles, floats, ints, layout, record_reader
from rtfield.live.callback.feedback import feedback_at, new_feedback, rest, watch

CEILING = float(np.nextafter(np.float32(10 ** (-1 / 20)), np.float32(0)))  # -1 dBFS
FADE_SECONDS = 0.05
_HOLD_SECONDS = 0.03
_ATTACK_DB_PER_SECOND, _RELEASE_DB_PER_SECOND = 12000, 80
_METER_FALL_DB_PER_SECOND = 20

_MAGNITUDE, _INFINITY = 0x7FFFFFFF, 0x7F800000
_ABSURD = int(np.float32(1e4).view(np.int32))  # 80 dB past full scale; far more could overflow

# Python writes `gain` and `howls_cleared`. The callback writes all else that changes.
GUARD = layout(
    "block inputs outputs input_peaks output_peaks levels allowed peaks ramp_frames ramp_done "
    "hold_frames hold_left feedback howls howls_cleared limited_frames bad_samples",
    real="gain level ramp_from ramp_to attack release reduction deepest meter_fall",
)
guard_at = record_reader(GUARD)


class Guard:
    """Python's end. It starts silent.

    `delay` is the processor's in frames, or None if feedback is not to be looked for.
    """

    def __init__(
        self, arena: Arena, block: int, rate: int, inputs: int, outputs: int, delay: int | None
    ) -> None:
        self._feedback = new_feedback(arena, rate, inputs, 2 * block + (delay or 0))
        self.input_peaks, self.output_peaks = arena.zeros(inputs), arena.zeros(outputs)
        self.record: NDArray[Any] = arena.record(
            GUARD,
            block=block,
            inputs=inputs,
            outputs=outputs,
            input_peaks=self.input_peaks.ctypes.data,
            output_peaks=self.output_peaks.ctypes.data,
            levels=arena.reserve(block, np.float64),
            allowed=arena.reserve(block, np.float64),
            peaks=arena.reserve(block),
            ramp_frames=max(round(FADE_SECONDS * rate), 1),
            hold_frames=round(_HOLD_SECONDS * rate),
            feedback=0 if delay is None else self._feedback.ctypes.data,
            attack=10 ** (min(_ATTACK_DB_PER_SECOND / rate, 20) / 20),
            release=10 ** (min(_RELEASE_DB_PER_SECOND / rate, 20) / 20),
            reduction=1,
            deepest=1,
            meter_fall=10 ** (-_METER_FALL_DB_PER_SECOND * block / rate / 20),
        )

    def set_gain(self, gain: float) -> None:
        self.record["gain"] = gain

    def clear_howl(self) -> None:
        self.record["howls_cleared"] = self.record["howls"]

    @property
    def is_howling(self) -> bool:
        return bool(self.record["howls"] != self.record["howls_cleared"])

    @property
    def dips(self) -> int:
        """How often the output has dipped to test for feedback."""
        return int(self._feedback["dips"])

    @property
    def is_settled(self) -> bool:
        """Whether the level has reached the gain that was set."""
        return bool(self.record["level"] == (0 if self.is_howling else self.record["gain"]))


@compiled
def smooth_step(x: float) -> float:
    """From 0 to 1. Its spectrum falls by 24 dB an octave, so it makes no click."""
    return x * x * x * (10 + x * (6 * x - 15))


@compiled
def _largest(values: int, count: int) -> int:
    bits, top = ints(values), np.int32(0)
    for index in range(count):
        top = max(top, np.int32(bits[index] & _MAGNITUDE))
    return int(top)


@compiled
def clean(values: int, count: int) -> int:
    """Put silence in place of NaN, infinity and absurd values, and return how many there were."""
    bad, bits = 0, ints(values)
    if _largest(values, count) > _ABSURD:
        for index in range(count):
            if bits[index] & _MAGNITUDE > _ABSURD:
                bits[index] = 0
                bad += 1
    return bad


@compiled
def _meter(guard: Native, peaks: int, frames: int, channels: int) -> None:
    for channel in range(channels):
        floats(peaks)[channel] *= guard.meter_fall
    held = ints(peaks)
    for frame in range(guard.block):
        bits = ints(frames + 4 * frame * channels)
        for channel in range(channels):
            held[channel] = max(held[channel], np.int32(bits[channel] & _MAGNITUDE))


@compiled
def guard_inputs(guard: Native, frames: int) -> None:
    guard.bad_samples += clean(frames, guard.block * guard.inputs)
    _meter(guard, guard.input_peaks, frames, guard.inputs)


@compiled
def _fade(guard: Native) -> None:
    """Fill `levels` with each frame's gain."""
    wanted = guard.gain if guard.howls == guard.howls_cleared else 0.0
    if wanted != guard.ramp_to:
        guard.ramp_from, guard.ramp_to, guard.ramp_done = guard.level, wanted, 0
    level = wanted
    for frame in range(guard.block):
        guard.ramp_done += guard.ramp_done < guard.ramp_frames
        left = smooth_step(1 - guard.ramp_done / guard.ramp_frames)
        level = wanted + left * (guard.ramp_from - wanted)
        doubles(guard.levels)[frame] = level
    guard.level = level


@compiled
def _look_ahead(guard: Native, frames: int) -> None:
    """Fill `allowed` with the limiter's highest gain. It sees to the block's end, at no latency."""
    allowed, channels = 1.0, guard.outputs
    for frame in range(guard.block - 1, -1, -1):
        row = frames + 4 * frame * channels
        top = _largest(row, channels)
        if top >= _INFINITY:
            clear_floats(row, channels)
            guard.bad_samples += 1
            top = 0
        ints(guard.peaks)[frame] = top
        peak = floats(guard.peaks)[frame] * doubles(guard.levels)[frame]
        allowed = min(allowed * guard.attack, CEILING / max(peak, CEILING))
        doubles(guard.allowed)[frame] = allowed


@compiled
def _limit(guard: Native, frames: int) -> int:
    """One gain for all outputs, so that the field keeps its shape. Returns the frames limited."""
    reduction, limited = guard.reduction, 0
    for frame in range(guard.block):
        allowed = doubles(guard.allowed)[frame]
        if allowed < reduction:
            reduction, guard.hold_left = allowed, guard.hold_frames
            guard.deepest = min(guard.deepest, reduction)
        elif guard.hold_left:
            guard.hold_left -= 1
        else:  # the floor lets it recover within a second from any peak
            reduction = min(max(reduction * guard.release, 1e-4), allowed)
        limited += reduction < 1
        gain = reduction * doubles(guard.levels)[frame]
        if gain != 1:
            row = floats(frames + 4 * frame * guard.outputs)
            for channel in range(guard.outputs):
                row[channel] *= gain
    guard.reduction = reduction
    return limited


@compiled
def _watch_for_feedback(guard: Native, inputs: int) -> None:
    """A dip goes into `levels` after the limiter has seen them, which so cannot undo it."""
    feedback = feedback_at(guard.feedback, 0)
    if guard.level == 0 and doubles(guard.levels)[0] == 0:
        rest(feedback)
    elif watch(feedback, guard.block, inputs, guard.peaks, guard.allowed, guard.levels):
        guard.howls += guard.howls == guard.howls_cleared


@compiled
def guard_outputs(guard: Native, inputs: int, frames: int) -> None:
    _fade(guard)
    _look_ahead(guard, frames)
    if guard.feedback:
        _watch_for_feedback(guard, inputs)
    guard.limited_frames += _limit(guard, frames)
    _meter(guard, guard.output_peaks, frames, guard.outputs)
