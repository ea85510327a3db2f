"""The clock-drift resampler, which carries audio from one device's clock to another's.

The input's callback fills a ring buffer and notes the time. The output's callback works out from
the time how far the input device has got, which takes the steps of its periods out of the
measurement. A critically damped control loop then steers the ratio of a polyphase windowed-sinc
resampler, to keep a fixed distance behind the input.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.jit.atomics import acquire, publish
from rtfield.jit.clock import new_clock, now_ns
from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import Arena, clear_floats, floats, layout, record_reader
from rtfield.jit.simd import VECTOR_BYTES, load, multiply_add, splat, store
from rtfield.live.callback import CONTINUE, SIGNATURE, XRUN
from rtfield.live.callback.channel_map import channel_map_at, gather, new_channel_map
from rtfield.live.callback.limiter import clean
from rtfield.live.callback.ring_buffer import RingBuffer, put, ring_at

_TAPS, _PHASES, _KAISER = 40, 512, 10.0  # accurate to -90 dB up to 0.41 of the sample rate
_STEP = 256  # frames copied at a time
_MARGIN_SECONDS, _MOST_MARGIN_SECONDS = 0.002, 0.03  # for late callbacks; it grows at each slip
_RING_SECONDS, _LONGEST_PERIOD = 0.5, 1 << 15
# The loop locks quickly, and then slows so that jitter stays out of the pitch. Radians a second.
_FAST, _SLOW, _SMOOTHING = 0.5, 0.05, 8.0
_MOST_DRIFT = 0.005

# The input's thread writes the fields up to `bad_samples`. `origin_ns` is when its frame 0 would
# have come, going by its last callback. The resampler stands at frame `whole` + `fraction`.
RESAMPLER = layout(
    "origin_ns input_period xruns bad_samples ring channel_map clock table weights "
    "output_period is_locked whole slips margin most_margin",
    real="rate fraction step drift rough smooth age distance",
)
_resampler = record_reader(RESAMPLER)


class DriftResampler:
    """Python's end. `address` is for the input stream's `callback`, and for `follow` and `pull`."""

    def __init__(self, arena: Arena, channels: tuple[int, ...], width: int, rate: int) -> None:
        self.ring = RingBuffer(
            arena, round(_RING_SECONDS * rate) + _LONGEST_PERIOD, len(channels), _STEP
        )
        self.clock = new_clock(arena)
        times = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
        window = np.i0(_KAISER * np.sqrt(1 - (2 * times / _TAPS) ** 2)) / np.i0(_KAISER)
        self.record: NDArray[Any] = arena.record(
            RESAMPLER,
            ring=self.ring.address,
            channel_map=new_channel_map(arena, channels, width, _STEP),
            clock=self.clock.ctypes.data,
            table=arena.keep(np.sinc(times) * window, np.float32),
            weights=arena.reserve(_TAPS),
            margin=round(_MARGIN_SECONDS * rate),
            most_margin=round(_MOST_MARGIN_SECONDS * rate),
            rate=rate,
        )
        self.address: int = self.record.ctypes.data


def _callback(source: int, target: int, count: int, times: int, flags: int, address: int) -> int:
    resampler, frames = _resampler(address, 0), np.int64(count)
    now, channel_map = now_ns(resampler.clock), channel_map_at(resampler.channel_map, 0)
    resampler.xruns += np.int64(flags) & XRUN != 0
    resampler.input_period = max(resampler.input_period, frames)
    for first in range(0, frames, _STEP):
        some = min(_STEP, frames - first)
        gather(channel_map, 0, source, first, some)
        resampler.bad_samples += clean(channel_map.frames, some * channel_map.count)
        put(resampler.ring, channel_map.frames, some)
    publish(address, now - np.int64(acquire(resampler.ring) * 1e9 / resampler.rate))
    return CONTINUE


callback = c_function(_callback, SIGNATURE)


@compiled
def _steer(resampler: Native, error: float, seconds: float) -> None:
    """`error` is the surplus in frames, and `seconds` the time since the last one."""
    resampler.age += seconds
    omega = max(_SLOW, _FAST / (1 + resampler.age * _FAST / 4))
    share = min(_SMOOTHING * omega * seconds, 1.0)
    resampler.rough += share * (error / resampler.rate - resampler.rough)
    resampler.smooth += share * (resampler.rough - resampler.smooth)
    drift = resampler.drift + omega * omega * resampler.smooth * seconds
    resampler.drift = min(max(drift, -_MOST_DRIFT), _MOST_DRIFT)
    resampler.step = 1 + min(
        max(resampler.drift + 2 * omega * resampler.smooth, -_MOST_DRIFT), _MOST_DRIFT
    )


@compiled
def follow(address: int, frames: int, now: int) -> None:
    """Get ready for an output callback of so many frames."""
    resampler = _resampler(address, 0)
    origin, written = acquire(address), acquire(resampler.ring)
    resampler.output_period = max(resampler.output_period, frames)
    periods = resampler.input_period + resampler.output_period
    reached = min(
        max((now - origin) * resampler.rate / 1e9, written), written + resampler.input_period
    )
    wanted = periods + _TAPS // 2 + resampler.margin
    if resampler.is_locked:
        resampler.distance = reached - resampler.whole - resampler.fraction
        is_dry = resampler.whole + frames * (1 + _MOST_DRIFT) + _TAPS // 2 + 1 > written
        if is_dry or resampler.distance > 2 * wanted:
            resampler.slips += 1
            resampler.margin = min(
                resampler.margin + resampler.margin // 2 + 1, resampler.most_margin
            )
            resampler.is_locked = 0
    # After running dry it waits for new input, rather than play the old again.
    elif origin and written - wanted >= resampler.whole + _TAPS:
        resampler.whole, resampler.fraction, resampler.distance = (
            np.int64(reached) - wanted,
            0.0,
            wanted,
        )
        resampler.is_locked = 1
    if resampler.is_locked:
        _steer(resampler, resampler.distance - wanted, frames / resampler.rate)


@compiled
def pull(address: int, target: int, count: int) -> None:
    """Write `count` frames, and up to one vector past their end."""
    resampler = _resampler(address, 0)
    ring, weights = ring_at(resampler.ring, 0), floats(resampler.weights)
    row, end = 4 * ring.width, ring.frames + 4 * ring.width * ring.capacity
    if not resampler.is_locked:
        clear_floats(target, count * ring.width)
        return
    for frame in range(count):
        phase = np.int64(resampler.fraction * _PHASES)
        between = np.float32(resampler.fraction * _PHASES - phase)
        table = floats(resampler.table + 4 * _TAPS * phase)
        for tap in range(_TAPS):
            weights[tap] = table[tap] + between * (table[_TAPS + tap] - table[tap])
        first = ring.frames + (resampler.whole - _TAPS // 2 + 1) % ring.capacity * row
        for at in range(0, row, VECTOR_BYTES):
            total, source = splat(np.float32(0)), first
            for tap in range(_TAPS):
                total = multiply_add(splat(weights[tap]), load(source + at), total)
                source = source + row if source + row < end else ring.frames
            store(target + frame * row + at, total)
        advance = np.int64(resampler.fraction + resampler.step)
        resampler.whole += advance
        resampler.fraction = resampler.fraction + resampler.step - advance
