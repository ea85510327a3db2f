"""The FxLMS controller's compiled step. It allocates nothing, so it runs in the audio callback too.

Multichannel feedforward FxLMS, normalised and leaky, in its filtered-error form: the filters that
would act on the reference act on the error, where they cost far less. With e the error microphones,
r the reference microphones, y the loudspeakers, and G and F the models of the secondary paths and
of the feedback paths:

    d = e - G y,  x = r - F y     the disturbance and the references, without our own sound
    t = S⁻ᴴ (R y - B d)           `error_filter`: a better v than that of `lag` samples ago
    v = W x                       the adaptive filter
    y = S⁻¹ v                     `output_filter`; y is then capped
    W ← (1 - μ leak) W + μ (g t - W x) xᵀ / (‖x‖² + δ)      with the x that belongs to t

The error is rebuilt with the present W, as in modified FxLMS, so the lag does not bound the step μ.
It also lets an update use any past pair of x and t. Each takes one at random from the last
seconds, mostly recent ones. Successive updates are then uncorrelated, and W keeps what it has
learnt about the frequencies that a drifting tone has left.

‖x‖² is a slowly falling peak of the energy in the filter's window, and δ a floor that follows the
power of t. `preconditioner` derives S, R and B, and `guard` sets g, a gain for each band.
"""

import math

import numpy as np

from rtfield.anc.control.guard import backed_off, guard_at, watch
from rtfield.jit import LANES
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import floats, layout, record_reader
from rtfield.jit.processor import FLUSH_DENORMALS, swap_float_mode
from rtfield.jit.simd import VECTOR_BYTES, load, multiply, multiply_add, splat, store, total

RUNNING, GROWING, CAPPED = 0, 1, 2  # the second and the third are reasons for a mute

# `targets` is a ring of `kept` past targets for each output, and `filled` counts all so far.
# `marked` is W at the end of the last `stretch` of updates, and `moved` its change during that.
# Powers are sums over channels, smoothed over time.
FXLMS = layout(
    "fault block errors references outputs "
    "convolve model error_filter output_filter modelled noise target shaped residuals guard "
    "weights taps vectors last_mask history span position lag stride phase "
    "targets kept newest filled memory seed marked moved updates stretch "
    "cap_left cap_hold held most_held grown most_grown",
    real="step most_step leak pending_leak cap level fade smoothing forgetting "
    "peak_energy target_power usual_target usual_energy "
    "error_power noise_power own_power reference_power quiet_error quiet_reference",
)
_state = record_reader(FXLMS)

_TINY = 1e-20
_RECENCY = 4  # the power of a uniform number that gives an age: half are in the newest 6%
_MODULUS = 2**31 - 1  # of the Lehmer generator
# A reference this far below the target is not its cause, so the step shrinks.
_LEAST_REFERENCE = 1e-2
_OUTLIER = 2.0  # a residual of this many times the usual target's power has half the weight
_LEAST_STEPS = 1 / 128, 1 / 4  # of the largest
_DEEP = 0.002  # the least step is this over the share of the noise that is left, within those
_SHARED = 0.06  # the cosine that two moves have merely because they recall the same targets
_GROWTH, _GROWTH_OVER_REFERENCE = 4.0, 10.0


@compiled
def _separate(state: Native, source: int, played: int) -> None:
    """Fill `noise` with d and y, leave the references in `modelled`, and follow the powers."""
    width, error, noise, own, reference = state.errors + state.references, 0.0, 0.0, 0.0, 0.0
    for frame in range(state.block):
        heard, modelled = (
            floats(source + 4 * frame * width),
            floats(state.modelled + 4 * frame * width),
        )
        row = floats(state.noise + 4 * frame * (state.errors + state.outputs))
        for output in range(state.outputs):
            row[state.errors + output] = floats(played)[frame * state.outputs + output]
        for channel in range(state.errors):
            rest = heard[channel] - modelled[channel]
            row[channel] = rest
            error += heard[channel] ** 2
            noise += rest**2
            own += modelled[channel] ** 2
        for channel in range(state.errors, width):
            modelled[channel] = heard[channel] - modelled[channel]
            reference += modelled[channel] ** 2
    state.error_power += state.smoothing * (error - state.error_power)
    state.noise_power += state.smoothing * (noise - state.noise_power)
    state.own_power += state.smoothing * (own - state.own_power)
    state.reference_power += state.smoothing * (reference - state.reference_power)


@compiled
def _filtered(state: Native, weights: int, age: int) -> float:
    """One output of the adaptive filter, for the references of `age` samples ago."""
    first = second = splat(np.float32(0))
    for reference in range(state.references):
        past = state.history + 4 * (2 * reference * state.span + state.position + age)
        for _ in range(state.vectors // 2):
            first = multiply_add(load(weights), load(past), first)
            second = multiply_add(load(weights + VECTOR_BYTES), load(past + VECTOR_BYTES), second)
            weights += 2 * VECTOR_BYTES
            past += 2 * VECTOR_BYTES
    return total(multiply_add(splat(np.float32(1)), first, second))


@compiled
def _recall(state: Native, target: Native) -> int:
    """Keep this target, and put one of a random age in its place. Returns the age in samples."""
    state.newest = (state.newest - 1) % state.kept
    state.seed = (state.seed * 48271) % _MODULUS
    state.filled += 1
    oldest = min(max(state.filled - state.lag // state.stride, 0), state.memory)
    age = int(oldest * (state.seed / _MODULUS) ** _RECENCY)
    for output in range(state.outputs):
        past = state.targets + 4 * (2 * output * state.kept + state.newest)
        floats(past)[0] = target[output]
        floats(past)[state.kept] = target[output]
        target[output] = backed_off(guard_at(state.guard, 0), past + 4 * age)
    return state.lag + age * state.stride


@compiled
def _trust(state: Native, wanted: float, energy: float, missed: float, age: int) -> float:
    """A Cauchy weight: a residual far above the usual target is a voice or a knock."""
    guard = guard_at(state.guard, 0)
    if not guard.is_disturbed and age < state.lag + state.stretch * state.stride:
        state.usual_target = state.forgetting * state.usual_target + wanted
        state.usual_energy = state.forgetting * state.usual_energy + energy
    scale = _OUTLIER * state.usual_target * energy / (state.usual_energy + _TINY)
    return 1.0 if guard.is_bursting else scale / (scale + missed + _TINY**2)


@compiled
def _adapt(state: Native, target: Native, age: int) -> None:
    squares, wanted = splat(np.float32(0)), 0.0
    oldest = state.history + 4 * (state.position + age)
    for reference in range(state.references):
        for vector in range(state.vectors):
            values = load(oldest + 8 * reference * state.span + vector * VECTOR_BYTES)
            squares = multiply_add(values, values, squares)
    for output in range(state.outputs):
        wanted += target[output] ** 2
    # The peak is held, so that a pause in the noise does not make the step huge.
    state.peak_energy = max(total(squares), state.peak_energy * state.forgetting)
    state.target_power += (
        (wanted - state.target_power) * state.stride / (state.vectors * LANES + state.stride)
    )
    floor = _LEAST_REFERENCE * state.taps * max(state.target_power, wanted) / state.outputs
    residuals, missed = floats(state.residuals), 0.0
    row = state.references * state.vectors * VECTOR_BYTES
    for output in range(state.outputs):
        residuals[output] = target[output] - _filtered(state, state.weights + output * row, age)
        missed += residuals[output] ** 2
    trust = _trust(state, wanted, total(squares), missed, age)
    gain = trust * state.step / (state.peak_energy + floor + _TINY)

    # The leak of one step would be lost in float32, so it is saved up.
    guard = guard_at(state.guard, 0)
    state.pending_leak += state.step * state.leak + guard.shed
    guard.shed = 0.0
    kept = 1.0
    if state.pending_leak > 1e-5:
        kept, state.pending_leak = 1 - state.pending_leak, 0.0
    keeping, weights, outputs = splat(np.float32(kept)), state.weights, state.outputs
    for output in range(outputs):
        residuals[output] *= gain
    # Each vector of the references is loaded once, since those loads are not aligned.
    for reference in range(state.references):
        past = oldest + 8 * reference * state.span
        for vector in range(state.vectors):
            values = load(past + vector * VECTOR_BYTES)
            if vector >= state.vectors - 2:  # taps past the end stay zero
                mask = state.last_mask + (vector - state.vectors + 2) * VECTOR_BYTES
                values = multiply(values, load(mask))
            for output in range(outputs):
                at, push = weights + output * row, splat(residuals[output])
                store(at, multiply_add(push, values, multiply(keeping, load(at))))
            weights += VECTOR_BYTES


@compiled
def _anneal(state: Native) -> None:
    """Raise the step while W keeps moving one way, and lower it while W only jitters.

    At the optimum one stretch's move tends to undo the last, so the step falls as 1 / time.
    Jitter costs only a share of the error that is left. Where that is small the step stays up, for
    the frequencies at which the references are weak: they move too slowly to show here.
    """
    along = new = old = splat(np.float32(0))
    back = splat(np.float32(-1))
    for at in range(
        0, state.outputs * state.references * state.vectors * VECTOR_BYTES, VECTOR_BYTES
    ):
        weights, last = load(state.weights + at), load(state.moved + at)
        move = multiply_add(back, load(state.marked + at), weights)
        along = multiply_add(move, last, along)
        new, old = multiply_add(move, move, new), multiply_add(last, last, old)
        store(state.marked + at, weights)
        store(state.moved + at, move)
    cosine = total(along) / (math.sqrt(total(new)) * math.sqrt(total(old)) + _TINY)
    step = state.step * math.exp(cosine - _SHARED)
    least = _DEEP * state.noise_power / (state.error_power + _TINY)
    least = min(max(least, _LEAST_STEPS[0]), _LEAST_STEPS[1])
    state.step = min(max(step, least * state.most_step), state.most_step)


@compiled
def _run_filter(state: Native, source: int) -> None:
    guard = guard_at(state.guard, 0)
    sums = floats(guard.sums)
    width, row = state.errors + state.references, state.references * state.vectors * VECTOR_BYTES
    for frame in range(state.block):
        # The newest sample is first, and is stored twice so that every window is in one piece.
        state.position = (state.position - 1) % state.span
        for reference in range(state.references):
            value = floats(state.modelled)[frame * width + state.errors + reference]
            history = floats(state.history + 4 * (2 * reference * state.span + state.position))
            history[0] = value
            history[state.span] = value
        played = floats(state.noise + 4 * (frame * (state.errors + state.outputs) + state.errors))
        shaped = floats(state.shaped + 4 * frame * state.outputs)
        for output in range(state.outputs):
            shaped[output] = _filtered(state, state.weights + output * row, 0)
            sums[state.errors + width + output] += played[output]
        for channel in range(state.errors):
            sums[channel] += floats(source)[frame * width + channel]
        for channel in range(width):
            sums[state.errors + channel] += floats(state.modelled)[frame * width + channel]
        state.phase = (state.phase + 1) % state.stride
        if state.phase == 0 and state.fault == RUNNING:
            target = floats(state.target + 4 * frame * state.outputs)
            watch(guard)
            _adapt(state, target, _recall(state, target))
            state.updates = (state.updates + 1) % state.stretch
            if state.updates == 0:
                _anneal(state)


@compiled
def _cap(state: Native, target: int) -> None:
    """One factor for all outputs. After a fault they fade out."""
    for frame in range(state.block):
        row, peak = floats(target + 4 * frame * state.outputs), 0.0
        for output in range(state.outputs):
            peak = max(peak, abs(row[output]))
        state.level = min(max(state.level + (-state.fade if state.fault else state.fade), 0.0), 1.0)
        gain = state.level * state.cap / max(peak, state.cap)
        for output in range(state.outputs):
            row[output] = row[output] * gain if gain > 0 else 0.0
        state.cap_left = state.cap_hold if peak > state.cap else max(state.cap_left - 1, 0)
        state.held = max(state.held + (1 if state.cap_left else -2), 0)


@compiled
def _mute_if_lost(state: Native) -> None:
    """Mute if no band is left, or if the error stays far above its level without control."""
    guard = guard_at(state.guard, 0)
    guard.is_capped = state.cap_left > 0
    if state.own_power < 0.1 * state.error_power:
        state.quiet_error, state.quiet_reference = state.error_power, state.reference_power
    has_grown = (
        state.error_power > _GROWTH * state.quiet_error
        and state.error_power * state.quiet_reference
        > _GROWTH_OVER_REFERENCE * state.quiet_error * state.reference_power
    )
    state.grown = state.grown + state.block if has_grown else 0
    if state.fault == RUNNING and (guard.is_hopeless or state.grown > state.most_grown):
        state.fault = GROWING
    if state.fault == RUNNING and state.held > state.most_held:
        state.fault = CAPPED


def _process(address: int, source: int, target: int) -> None:
    """`source` holds the errors and then the references. `target` holds the last block played."""
    state, mode = _state(address, 0), swap_float_mode(FLUSH_DENORMALS)
    call(state.convolve, (state.model, target, state.modelled))
    _separate(state, source, target)
    call(state.convolve, (state.error_filter, state.noise, state.target))
    _run_filter(state, source)
    call(state.convolve, (state.output_filter, state.shaped, target))
    _cap(state, target)
    _mute_if_lost(state)
    swap_float_mode(mode)


process = c_function(_process, "void(int64, int64, int64)")
