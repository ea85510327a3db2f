"""The divergence guard, in compiled code: it backs the controller off in a band that goes wrong.

A gammatone filter bank follows the powers of the errors, the references, the loudspeakers' signals
and their modelled sound. From those, `backoff` sets a gain g ≤ 1 for each band. A linear-phase
filter applies the gains to the adaptive filter's target, which is a leakage of 1/g - 1 at those
frequencies alone. All this runs at the rate of the updates.

A target takes some tenths of a second to act. So while the controller makes the whole error louder,
the whole filter leaks as well, by what is saved up in `shed`.
"""

import math

import numpy as np

from rtfield.acoustics import Reals
from rtfield.anc.control import BANDS
from rtfield.anc.control.backoff import (
    BAND,
    EPOCH,
    HELPS,
    NOTICEABLE,
    SMOOTHING,
    SUSPECT,
    correlation,
    expected,
    judge_epoch,
    judge_moment,
    most_own,
)
from rtfield.jit import LANES
from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, clear_floats, floats, layout, record_reader
from rtfield.jit.simd import (
    VECTOR_BYTES,
    load,
    multiply,
    multiply_add,
    splat,
    store,
    swap_pairs,
    total,
)

# `sums` holds the errors, the modelled sound at their microphones, the references and the
# loudspeakers' signals, each summed since the last update. `poles` has the real parts of the filter
# bank's poles, the imaginary ones and the input's gain for each, and `squares` the sums for the
# next review.
GUARD = layout(
    "errors references outputs sums poles sections squares bands "
    "kernels loss length padded count interval epoch "
    "is_capped is_bursting is_disturbed was_disturbed is_hopeless",
    real="seconds whole shed credit",
)
guard_at, _band = record_reader(GUARD), record_reader(BAND)

_ORDER, _WIDTH = 3, 0.8  # of each gammatone filter; the second is relative to the bands' spacing
_REACH = 1.5  # of the gains' filter to either side, times the bands' width
_INPUT_GAIN = 1e-3  # keeps the squares of loud signals within float32
_POWERS = 5
_DISTURBED, _UNRELATED = 1.5, 0.3  # a ratio of powers, and a correlation
_WEAK = 0.5  # of the paths' power in the median band
_SHEDDING = 8.0  # nepers per second at most
# For some seconds after the whole error was this low, relapses in quick succession count once.
# They are more likely the syllables of a voice than a divergence.
_WORKS, _CREDIT = 0.25, 4.0
_REVIEW_SECONDS = 0.016


def guard_delay(top: float, rate: float) -> int:
    """The updates by which the targets come out late, for bands up to `top` Hz."""
    return math.ceil(_REACH * BANDS / top * rate)


def lay_out_guard(
    arena: Arena, shape: tuple[int, int, int], top: float, rate: float, path_powers: Reals
) -> int:
    """Returns its address. `shape` counts errors, references and outputs."""
    errors, references, outputs = shape
    channels, delay = 2 * errors + references + outputs, guard_delay(top, rate)
    poles = np.exp(2 * np.pi * (1j * (np.arange(BANDS) + 0.5) - _WIDTH) * top / BANDS / rate)
    gains, length = np.tile([_INPUT_GAIN, 0], (BANDS, 1)), 2 * delay + 1
    padded = length + -length % LANES
    # The bands tile all frequencies, and Bohman's window has a positive spectrum. So the gain at
    # each frequency is a weighted mean of the bands' gains, and is never above 1.
    lags = np.arange(-delay, delay + 1)
    edges = np.append(np.arange(BANDS) * 2 * top / BANDS / rate, 1)[:, None]
    away = np.abs(lags) / (delay + 1)
    window = (1 - away) * np.cos(np.pi * away) + np.sin(np.pi * away) / np.pi
    kernels = np.diff(edges * np.sinc(edges * lags), axis=0) * window
    bands = arena.zeros(BANDS, BAND)
    bands["path_power"], bands["best_error"] = path_powers, 1
    bands["is_weak"] = path_powers < _WEAK * np.median(path_powers)
    interval = max(round(_REVIEW_SECONDS * rate), 1)
    record = arena.record(
        GUARD,
        errors=errors,
        references=references,
        outputs=outputs,
        sums=arena.reserve(channels),
        poles=arena.keep(
            np.ravel([np.outer(poles.real, [1, 1]), np.outer(poles.imag, [-1, 1]), gains]), "f"
        ),
        sections=arena.reserve(channels * _ORDER * LANES),
        squares=arena.reserve(_POWERS * LANES),
        bands=bands.ctypes.data,
        kernels=arena.keep(np.pad(kernels, [(0, 0), (0, padded - length)]), np.float32),
        loss=arena.reserve(padded),
        length=length,
        padded=padded,
        interval=interval,
        epoch=interval * round(EPOCH * rate / interval),
        seconds=interval / rate,
    )
    return record.ctypes.data


@compiled
def _analysed(bank: Native, channel: int) -> Native:
    """The channel's next sample in each band."""
    real, imaginary, gain, sums, sections = bank
    value = multiply(splat(floats(sums)[channel]), gain)
    for section in range(_ORDER):
        at = sections + (channel * _ORDER + section) * VECTOR_BYTES
        last = load(at)
        value = multiply_add(real, last, multiply_add(imaginary, swap_pairs(last), value))
        store(at, value)
    return value


@compiled
def _add_squares(bank: Native, first: int, count: int, at: int) -> None:
    squares = load(at)
    for channel in range(first, first + count):
        value = _analysed(bank, channel)
        squares = multiply_add(value, value, squares)
    store(at, squares)


@compiled
def _smoothed(guard: Native, power: int, index: int, last: float) -> float:
    parts = floats(guard.squares + power * VECTOR_BYTES + 8 * index)
    return last + (parts[0] + parts[1] - last) * guard.seconds / SMOOTHING


@compiled
def _sum_up(guard: Native) -> None:
    """What holds for all bands together."""
    error = own = noise = usual = most = whole = lost = 0.0
    is_helping = is_bursting = is_yielding = False
    for index in range(BANDS):
        band = _band(guard.bands, index)
        error, own, noise = error + band.error, own + band.own, noise + band.noise
        usual, whole = usual + expected(band), whole + band.usual_noise
        most += most_own(band)
        lost += band.usual_noise * band.is_lost
        is_bursting |= band.is_bursting != 0
        is_yielding |= band.is_yielding != 0
        if band.usual_noise > NOTICEABLE * guard.whole:
            is_helping |= band.error < HELPS * expected(band)
    guard.whole, guard.is_bursting = whole, is_bursting
    if (is_bursting or is_yielding) and SUSPECT * usual < error < usual + most:
        guard.shed += _SHEDDING * guard.seconds * min(error / usual - SUSPECT, 1.0)
    guard.credit = _CREDIT if error < _WORKS * usual else max(guard.credit - guard.seconds, 0.0)
    guard.is_hopeless = lost > whole / 2 and not is_helping
    is_foreign = abs(correlation(error, own, noise)) < _UNRELATED
    guard.is_disturbed = error > _DISTURBED * usual and is_foreign and not is_bursting
    guard.was_disturbed = guard.is_disturbed or (guard.was_disturbed and guard.count != 0)


@compiled
def _review(guard: Native) -> None:
    clear_floats(guard.loss, guard.padded)
    for index in range(BANDS):
        band = _band(guard.bands, index)
        band.error = _smoothed(guard, 0, index, band.error)
        band.own = _smoothed(guard, 1, index, band.own)
        band.noise = _smoothed(guard, 2, index, band.noise)
        band.reference = _smoothed(guard, 3, index, band.reference)
        band.drive = _smoothed(guard, 4, index, band.drive)
        if guard.credit == 0:
            band.spell_left = 0.0
        judge_moment(band, guard.seconds, guard.whole, guard.is_capped != 0)
        if guard.count == 0:
            judge_epoch(band, guard.whole, guard.was_disturbed != 0)
        loss, kernel = splat(np.float32(band.loss)), guard.kernels + 4 * index * guard.padded
        for at in range(0, 4 * guard.padded, VECTOR_BYTES):
            store(guard.loss + at, multiply_add(loss, load(kernel + at), load(guard.loss + at)))
    _sum_up(guard)
    clear_floats(guard.squares, _POWERS * LANES)


@compiled
def watch(guard: Native) -> None:
    """Take in `sums`, and from time to time set the bands' gains."""
    poles, squares, errors, size = guard.poles, guard.squares, guard.errors, VECTOR_BYTES
    bank = load(poles), load(poles + size), load(poles + 2 * size), guard.sums, guard.sections
    of_error, of_own, of_noise = load(squares), load(squares + size), load(squares + 2 * size)
    for channel in range(errors):
        error, own = _analysed(bank, channel), _analysed(bank, errors + channel)
        noise = multiply_add(splat(np.float32(-1)), own, error)
        of_error, of_own = multiply_add(error, error, of_error), multiply_add(own, own, of_own)
        of_noise = multiply_add(noise, noise, of_noise)
    store(squares, of_error)
    store(squares + size, of_own)
    store(squares + 2 * size, of_noise)
    _add_squares(bank, 2 * errors, guard.references, squares + 3 * size)
    _add_squares(bank, 2 * errors + guard.references, guard.outputs, squares + 4 * size)
    clear_floats(guard.sums, 2 * errors + guard.references + guard.outputs)
    guard.count = (guard.count + 1) % guard.epoch
    if guard.count % guard.interval == 0:
        _review(guard)


@compiled
def backed_off(guard: Native, past: int) -> float:
    """A target through the bands' gains. It is the one `guard_delay` before that at `past`."""
    lost = splat(np.float32(0))
    for at in range(0, 4 * guard.padded, VECTOR_BYTES):
        lost = multiply_add(load(guard.loss + at), load(past + at), lost)
    return floats(past)[guard.length // 2] - total(lost)
