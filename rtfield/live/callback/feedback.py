"""The acoustic feedback guard: detect a howl by opening the loop, and seeing whether it dies.

A howl and a held note look alike, so signs such as clipping or growth (see `howl_signs`) raise only
a suspicion. The guard then turns the output down for a moment, and watches what comes back.

    return      the level of the processor's output, ahead of the gain, the limiter and the dip.
                So it is what the microphones hear, weighted as the loop weights it.
    programme   sound that does not come from the loudspeakers, such as music in the room
    dip         the brief cut in the output's gain that tests a suspicion
    fall        a drop of the return during a dip
    lag         the time from the start of a dip to its fall

A programme plays on through a dip. A howl falls one round trip later, at the same lag each time.

    LISTENING -> DIPPING   the signs have lasted
    DIPPING -> LISTENING   the return plays on: leave this sound alone for a while
    DIPPING -> RECOVERING  it falls: restore the output, wait, and dip again
    DIPPING -> HOLDING     it has fallen often enough: stay silent
    HOLDING -> LISTENING   it comes back all the same, so it was a rest in the programme
    HOLDING -> HOWLING     it does not: mute

`watch` is the way in, and `_tick` runs these states. Time is counted in ticks of 10 ms, whatever
the block and the sample rate. Levels are powers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, doubles, floats, layout, record_reader
from rtfield.live.callback.howl_signs import (
    FAST_GROWTH,
    FLATTENING,
    GROWTH,
    HEAVY_LIMITING,
    LONGEST_ROUND_TRIP,
    OVERDRIVE,
    forget_growth,
    is_flat_now,
    new_signs,
    note_inputs,
    read_signs,
    signs_at,
)

_TICK_SECONDS = 0.01
_LISTENING, _DIPPING, _RECOVERING, _HOLDING, _HOWLING = range(5)
_HISTORY = 512  # ticks of the return's level

# Times, in ticks.
_SUSPICION = 45  # for which the signs must last before the first dip
# A dip with no fall ends after _DIP, or _OVERDRIVEN_DIP if an input is deep in saturation. While
# the return is still decaying, it may go on until _LONGEST_DIP.
_DIP, _OVERDRIVEN_DIP, _LONGEST_DIP = 42, 110, 130
# A dip begins gently. A short loop is attenuated on each of its many round trips, so a sudden dip
# would leave no howl for the next dip to test.
_SLOW_START = 6
_WAITS = (12, 30, 18, 40)  # before each further dip: uneven, so that no rhythm keeps in step
_LONG_LOOP = 10  # from this lag on, fewer dips must do, since each takes so long
_LAG_TOLERANCE = 12  # the most by which two lags may differ, and count as the same
_HOLD, _HOLD_IN_DOUBT = 55, 120  # of silence before the mute, in which a programme may come back
_FIRST_BACK_OFF, _LONGEST_BACK_OFF = 1500, 6000  # before a harmless sound is tested again
_DOUBT = 1500  # after a false alarm the guard is "in doubt" for this long, and needs more evidence
_MEMORY = 3000  # for which evidence is kept: a howl that a dip has ended may grow back slowly

# The dip's gains, as amplitudes.
_SHALLOW, _DEEP = 10 ** (-15 / 20), 10 ** (-42 / 20)  # deep where saturation may hide a dip
_SLOW_DESCENT, _FAST_DESCENT = 10 ** (-1.5 / 20), 10 ** (-10 / 20)  # in each tick
_SMOOTHING_SECONDS = 0.003

# Ratios of the return's power. Opening a stable loop of gain g leaves at least 1 - g of the
# return's amplitude, so it falls by 8 dB only if g is above 0.6.
_FALL = 10 ** (-8 / 10)
_FALL_FROM_OVERDRIVE = 10 ** (-2.5 / 10)  # enough, if the input has come out of saturation too
_LOUDER = 10 ** (6 / 10)  # a sound this much louder counts as another one

# The evidence that proves a howl. A fall adds 1, or 2 if its lag is that of the fall before.
# _SHORT_PROOF serves where there is no chance of a further dip.
_SHORT_PROOF, _PROOF, _PROOF_IN_DOUBT = 3, 5, 7
_MOST_TRIES = 6  # falls at differing lags, after which the sound is taken for programme

FEEDBACK = layout(
    # `history` holds the return's level in each tick. The present tick is number `now`, and has
    # `filled` frames so far. The state `phase` began `since` ticks ago.
    "signs history tick_frames latency filled now phase since dips "
    # While listening, ticks: since the signs began, since their last break, in the present break,
    # in the longest break, and by which the dip has been put off. `seen` is the signs so far.
    "suspected unbroken signless longest_signless delayed seen "
    # While dipping: the signs under test, and the kind of dip. `reference` is a mean over `span`
    # ticks. The return has been low for `low_for` ticks, and for up to `gap` without any dip.
    "tested is_first_dip is_deep is_overdriven span gap low_for "
    # The falls so far: their evidence, their count, and the lag and the time of the last. Then
    # what false alarms have left: signs that are not tested until the tick `quiet_until`.
    "evidence tries lag fell_at harmless_signs back_off quiet_until doubt_until",
    # The dip's `gain` follows `target` through two one-pole smoothers, with `halfway` between.
    real="smoothing target halfway gain energy last_energy allowed "
    # The return's level: before this dip, before the first, and at its lowest after a fall.
    "reference first_reference trough harmless_level",
)
feedback_at = record_reader(FEEDBACK)


def new_feedback(arena: Arena, rate: int, inputs: int, latency: int) -> NDArray[Any]:
    """The guard's record. `latency` is the part of a round trip that is known, in frames."""
    tick_frames = max(round(_TICK_SECONDS * rate), 1)
    return arena.record(
        FEEDBACK,
        signs=new_signs(arena, inputs),
        history=arena.reserve(_HISTORY, np.float64),
        tick_frames=tick_frames,
        latency=min(latency // tick_frames, _HISTORY // 4),
        smoothing=1 - np.exp(-1 / (_SMOOTHING_SECONDS * rate)),
        target=1,
        halfway=1,
        gain=1,
        allowed=1,
    )


@compiled
def _level(state: Native, ago: int) -> float:
    """The return's power, `ago` ticks ago."""
    return float(doubles(state.history)[(state.now - ago) & (_HISTORY - 1)])


@compiled
def _mean(state: Native, ago: int, count: int) -> float:
    """The return's mean power over the `count` ticks that ended `ago` ticks ago."""
    total = 0.0
    for back in range(ago, ago + count):
        total += _level(state, back)
    return total / count


@compiled
def _longest_gap(state: Native, count: int) -> int:
    """The longest that the return was low by itself, with no dip, in the last `count` ticks."""
    longest, run, has_begun, is_past_dip = 0, 0, False, state.phase == _LISTENING
    for ago in range(min(count, _HISTORY) - 1, -1, -1):
        is_low = _level(state, ago) < 1.25 * _FALL * state.reference
        is_past_dip |= is_low
        has_begun |= is_past_dip and not is_low
        run = run + 1 if is_low and has_begun else 0
        longest = max(longest, run)
    return longest


@compiled
def _enter(state: Native, phase: int) -> None:
    state.phase, state.since, state.target = phase, 0, 1.0
    state.suspected = state.delayed = state.longest_signless = state.seen = 0


@compiled
def _begin_dip(state: Native, span: int, looking_back: int) -> None:
    """A fall will be judged against the mean level of the last `span` ticks."""
    state.span, state.reference = span, _mean(state, 0, span)
    state.gap, state.low_for = _longest_gap(state, looking_back), 0
    state.tested |= state.seen
    state.dips += 1
    state.is_first_dip = state.phase == _LISTENING
    _enter(state, _DIPPING)


@compiled
def _listen(state: Native, signs: int) -> None:
    """Dip once the signs have lasted. In a long loop a howl may come in pulses."""
    if state.now - state.fell_at > _MEMORY:
        state.evidence = state.tries = 0
    if not signs:
        state.signless += 1
        if state.signless > LONGEST_ROUND_TRIP + state.latency:
            if state.suspected > 10:  # the signs ended with no dip, so they were a false alarm
                state.doubt_until = max(state.doubt_until, state.now + _DOUBT)
            state.suspected = state.longest_signless = state.seen = 0
        return
    pause, state.signless = state.signless if state.suspected else 0, 0
    state.suspected += pause + 1
    state.unbroken = 0 if pause or state.suspected == 1 else state.unbroken + 1
    longest = max(state.longest_signless, pause)
    state.longest_signless = longest if state.unbroken < _SUSPICION else 0
    state.seen |= signs
    lasting = _SUSPICION + 2 * state.longest_signless
    if state.suspected < lasting:
        return
    span = min(max(_SUSPICION // 2, state.longest_signless + 3), _HISTORY // 4)
    level, earlier, seen = _mean(state, 0, span), _mean(state, span, span), state.seen
    is_known = not signs & ~state.harmless_signs and level < _LOUDER * state.harmless_level
    if is_known and state.now < state.quiet_until:
        state.doubt_until = max(state.doubt_until, state.now + _DOUBT)
        _enter(state, _LISTENING)
    elif 0.85 * earlier < level < 4 * earlier:
        # Only a steady sound can be tested: one that dies away falls anyway, and one that grows
        # fast would hide the dip. Later tries are put off, to get out of step with any rhythm.
        state.delayed += 1
        if state.delayed <= (_LAG_TOLERANCE + 3) * (state.tries % 3):
            return
        state.is_overdriven = signs & OVERDRIVE != 0
        state.is_deep = seen & (FLATTENING | HEAVY_LIMITING | FAST_GROWTH) != 0
        state.first_reference, state.tested = level, 0
        if not seen & GROWTH:  # what is left of a howl grows back, and a new note does not
            state.evidence = 0
        _begin_dip(state, span, lasting)


@compiled
def _back_off(state: Native) -> None:
    """Leave this sound alone, for longer each time. One with other signs is still tested."""
    if state.now >= state.quiet_until:
        is_same_sound = state.now < state.quiet_until + state.back_off
        state.back_off = min(2 * state.back_off, _LONGEST_BACK_OFF) if is_same_sound else 0
        state.back_off = max(state.back_off, _FIRST_BACK_OFF)
        state.harmless_signs, state.harmless_level = 0, 0.0
    state.quiet_until = state.now + state.back_off
    state.harmless_signs |= state.tested
    state.harmless_level = max(state.harmless_level, state.reference)


@compiled
def _rule_out_howl(state: Native) -> None:
    """The suspect sound was programme: drop the evidence, and listen again."""
    if state.evidence:  # the earlier falls were the programme's own
        state.doubt_until = state.now + _DOUBT
    if state.evidence < _SHORT_PROOF or state.tries >= _MOST_TRIES:  # a near miss is tested again
        _back_off(state)
    state.evidence = state.tries = 0
    _enter(state, _LISTENING)


@compiled
def _weigh_fall(state: Native, lag: int) -> None:
    """Add a fall to the evidence. Then hold if that proves a howl, give up, or dip again."""
    is_in_doubt = state.now < state.doubt_until
    error = abs(lag - state.lag) if state.evidence else _HISTORY
    is_same_lag = error <= _tolerance(state)
    if is_same_lag:
        state.evidence += 2
    else:
        state.evidence = 1 if state.is_first_dip or is_in_doubt else state.evidence + 1
    # A long loop leaves no time for a third dip, and a barely unstable one leaves no howl.
    is_spent = state.reference < _FALL * state.first_reference and error <= 2
    is_last_chance = (lag >= _LONG_LOOP or is_spent) and is_same_lag and not state.is_first_dip
    proof = _PROOF_IN_DOUBT if is_in_doubt else _SHORT_PROOF if is_last_chance else _PROOF
    state.lag, state.fell_at, state.trough = max(lag, 0), state.now, _mean(state, 0, 4)
    state.tries += 1
    if state.evidence >= proof:
        _enter(state, _HOLDING)
        state.target = 0.0
    elif state.tries >= _MOST_TRIES and not is_same_lag:
        _rule_out_howl(state)
    else:
        _enter(state, _RECOVERING)


@compiled
def _tolerance(state: Native) -> int:
    """By how much the next lag may differ. A long lag is largely a room's decay, and varies."""
    return int(min(3 + state.lag // 6, _LAG_TOLERANCE))


@compiled
def _lag_of_fall(state: Native) -> int:
    """The lag in ticks, once the return has been low for longer than by itself; else -1."""
    lag, tolerance = state.since - state.low_for, _tolerance(state)
    if state.evidence and state.low_for > 2 and abs(lag - state.lag) <= tolerance:
        return int(lag)
    if state.low_for <= state.gap + min(state.gap, 5):
        return -1
    if state.evidence and state.lag >= _LONG_LOOP and lag < state.lag:
        # The last dip may still be going round the loop. This one then adds a fall of its own.
        if state.since < state.lag + tolerance:
            return -1
        if _level(state, 0) < _FALL * _level(state, 2 * tolerance):
            return int(state.lag)
    return int(max(lag, 0))


@compiled
def _descend(state: Native) -> None:
    """Take the dip's gain one step down, and to silence if saturation outlasts a usual dip."""
    if state.is_overdriven and state.since > _DIP + state.latency:
        state.target = 0.0
    else:
        is_fast = state.is_overdriven or state.since > _SLOW_START
        depth = _DEEP if state.is_deep or state.is_overdriven else _SHALLOW
        state.target = max(state.target * (_FAST_DESCENT if is_fast else _SLOW_DESCENT), depth)


@compiled
def _dip(state: Native, signs: int) -> None:
    """Stay down until the return falls, or time is up."""
    state.reference = max(state.reference, _mean(state, 0, state.span))
    state.is_overdriven |= signs & OVERDRIVE != 0
    state.tested |= signs
    level = _level(state, 0)
    is_low = level < _FALL * state.reference
    if state.is_overdriven and level < _FALL_FROM_OVERDRIVE * state.reference:
        is_low |= not is_flat_now(signs_at(state.signs, 0))
    state.low_for = state.low_for + 1 if is_low else 0
    allowance = (_OVERDRIVEN_DIP if state.is_overdriven else _DIP) + state.latency + state.gap
    is_decaying = _mean(state, 0, 5) < 0.85 * min(_mean(state, 8, 5), 0.9 * state.reference)
    is_extended = (is_decaying or is_low) and state.since < _LONGEST_DIP + state.latency
    lag = _lag_of_fall(state)
    if lag >= 0:
        _weigh_fall(state, lag)
    elif state.since < allowance or is_extended:
        _descend(state)
    elif state.evidence and _LOUDER * state.reference < state.first_reference:
        _enter(state, _LISTENING)  # too little sound was left for this dip to tell
    else:
        _rule_out_howl(state)


@compiled
def _hold(state: Native) -> None:
    """Keep the loop open. A programme that only rested comes back, and a howl cannot."""
    loudest = max(state.reference, state.first_reference)
    is_back = _mean(state, 0, 3) > loudest * (0.7 if state.is_overdriven else 0.3)
    if is_back and state.since > 15:  # a room's decay is uneven at first
        _rule_out_howl(state)
    elif state.since >= (_HOLD_IN_DOUBT if state.now < state.doubt_until else _HOLD):
        state.phase = _HOWLING


@compiled
def _recover(state: Native) -> None:
    """Dip again once the last dip has passed, unless the sound is dying away by itself."""
    passing = min(state.lag, LONGEST_ROUND_TRIP + state.latency) + 4
    wait = _WAITS[(state.tries - 1) % len(_WAITS)] + state.gap
    if state.since <= passing:
        state.trough = min(state.trough, _mean(state, 0, 4))
    elif state.since >= passing + wait:
        if _mean(state, 0, _WAITS[0] + state.gap) > 0.9 * state.trough:
            _begin_dip(state, _WAITS[0] + state.gap, state.since)
        else:
            _enter(state, _LISTENING)


@compiled
def _tick(state: Native) -> None:
    """End a tick: note the return's level, read the signs, and run the present state."""
    state.now += 1
    state.since += 1
    # Over two ticks, since the power of a bass note ripples within one.
    level = (state.energy + state.last_energy) / (2 * state.tick_frames)
    doubles(state.history)[state.now & (_HISTORY - 1)] = level
    signs = read_signs(signs_at(state.signs, 0), level, state.allowed, state.tick_frames)
    state.last_energy, state.energy, state.allowed, state.filled = state.energy, 0.0, 1.0, 0
    if state.phase == _LISTENING:
        _listen(state, signs)
    elif state.phase == _DIPPING:
        _dip(state, signs)
    elif state.phase == _RECOVERING:
        _recover(state)
    elif state.phase == _HOLDING:
        _hold(state)


@compiled
def rest(state: Native) -> None:
    """Forget all, while nothing is played."""
    _enter(state, _LISTENING)
    forget_growth(signs_at(state.signs, 0))
    state.halfway = state.gain = 1.0
    state.evidence = state.tries = state.quiet_until = state.back_off = state.doubt_until = 0


@compiled
def watch(state: Native, count: int, inputs: int, peaks: int, allowed: int, gains: int) -> bool:
    """Take in `count` frames, multiply their `gains` by the dip, and say whether they howl.

    `inputs` holds interleaved floats. For each frame, `peaks` holds the return's largest magnitude
    as a float, `allowed` the limiter's highest gain as a double, and `gains` a double.
    """
    signs = signs_at(state.signs, 0)
    for frame in range(count):
        note_inputs(signs, inputs + 4 * frame * signs.inputs)
        state.energy += np.float64(floats(peaks)[frame]) ** 2
        state.allowed = min(state.allowed, doubles(allowed)[frame])
        state.filled += 1
        if state.filled == state.tick_frames:
            _tick(state)
        if state.target < 1 or state.gain < 1:
            state.halfway += state.smoothing * (state.target - state.halfway)
            state.gain += state.smoothing * (state.halfway - state.gain)
            if state.target == 1 and state.gain > 1 - 1e-6:
                state.halfway = state.gain = 1.0
            doubles(gains)[frame] *= state.gain
    return bool(state.phase == _HOWLING)
