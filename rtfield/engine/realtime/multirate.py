"""The compiled step of a network: each branch at its own rate, then the mix and the delays.

Frames stay interleaved, so the resampling filters work on a vector of channels at a time. The last
vector of a frame runs over into the next, which is written later. `network_state` builds what this
reads. Addresses and strides count bytes.
"""

import numpy as np

from rtfield.engine.realtime.mixing import apply_mix, transpose
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import clear_floats, copy_floats, floats, ints, layout, longs, record_reader
from rtfield.jit.processor import FLUSH_DENORMALS, swap_float_mode
from rtfield.jit.simd import VECTOR_BYTES, load, multiply_add, splat, store

# `history` is a ring of input frames. `sums` holds a block of the `buses` that the branches add to.
# `lines` has a delay line for each output, and `skews` is where this block begins in each.
NETWORK = layout(
    "block inputs buses outputs time convolve branches branch_count history history_size "
    "sums scratch planar row_stride mix delays skews lines line_size line_stride"
)
# The low-rate `engine` takes `low_block` frames from `gathered`, and adds to the ring `answers`.
# Its filters are advanced by `lag` low-rate samples, which hides the wait for a whole block.
BRANCH = layout(
    "engine decimation lowpass lowpass_size phases phase_size gathered low_block lag "
    "answers answer_size"
)
_network, _branch = record_reader(NETWORK), record_reader(BRANCH)


@compiled
def _filter(
    target: int, ring: int, size: int, width: int, newest: int, taps: int, count: int
) -> None:
    """One frame: Σ taps[i] ring[newest - i], for an even `count` of taps."""
    step, weights, first = 4 * width, floats(taps), newest % size
    zero, lane = splat(np.float32(0)), 0
    while step - lane > 2 * VECTOR_BYTES:  # several sums hide the multiplier's latency
        is_four = step - lane > 3 * VECTOR_BYTES
        a = b = c = d = zero
        place, last = ring + first * step + lane, (3 if is_four else 2) * VECTOR_BYTES
        for tap in range(count):
            weight = splat(weights[tap])
            a = multiply_add(weight, load(place), a)
            b = multiply_add(weight, load(place + VECTOR_BYTES), b)
            c = multiply_add(weight, load(place + 2 * VECTOR_BYTES), c)
            d = multiply_add(weight, load(place + last), d)
            place += (size - 1) * step if tap == first else -step
        store(target + lane, a)
        store(target + lane + VECTOR_BYTES, b)
        store(target + lane + 2 * VECTOR_BYTES, c)
        store(target + lane + last, d)
        lane += last + VECTOR_BYTES
    for rest in range(lane, step, VECTOR_BYTES):
        even = odd = zero
        frame = first
        for tap in range(0, count, 2):
            before = (frame if frame else size) - 1
            even = multiply_add(splat(weights[tap]), load(ring + frame * step + rest), even)
            odd = multiply_add(splat(weights[tap + 1]), load(ring + before * step + rest), odd)
            frame = (before if before else size) - 1
        store(target + rest, multiply_add(splat(np.float32(1)), even, odd))


@compiled
def _run_decimated(network: Native, branch: Native) -> None:
    """Into `scratch`."""
    start, stop, factor = network.time, network.time + network.block, branch.decimation
    for low in range(-(-start // factor), -(-stop // factor)):
        place = low % branch.low_block
        target = branch.gathered + 4 * place * network.inputs
        ring, size = network.history, network.history_size
        _filter(
            target, ring, size, network.inputs, low * factor, branch.lowpass, branch.lowpass_size
        )
        if place == branch.low_block - 1:
            answer = branch.answers + 4 * ((low - place) % branch.answer_size) * network.buses
            call(network.convolve, (branch.engine, branch.gathered, answer))
    for time in range(start, stop):
        target = network.scratch + 4 * (time - start) * network.buses
        taps = branch.phases + 4 * (time % factor) * branch.phase_size
        ring, size, newest = branch.answers, branch.answer_size, time // factor - branch.lag
        _filter(target, ring, size, network.buses, newest, taps, branch.phase_size)


@compiled
def _mix_and_delay(network: Native, frames: int) -> None:
    block, size, stride = network.block, network.line_size, network.line_stride
    now, width = network.time % size, 4 * network.buses
    newest = network.lines + 4 * now
    if network.mix:
        transpose(network.planar, network.row_stride, network.sums, width, 0, block, network.buses)
        apply_mix(network.mix, newest, network.planar, block)
    else:
        transpose(newest, stride, network.sums, width, 0, block, network.buses)
    delays, skews = ints(network.delays), longs(network.skews)
    for output in range(network.outputs):
        first = now - delays[output] + (size if now < delays[output] else 0)
        skews[output] = 4 * first
        if first + block > size:  # what wraps is repeated past the end, to be read in one piece
            line = network.lines + output * stride
            copy_floats(line + 4 * size, line, first + block - size)
    outputs = network.outputs
    transpose(frames, 4 * outputs, network.lines, stride, network.skews, outputs, block)


def _process(state: int, input_frames: int, output_frames: int) -> None:
    network = _network(state, 0)
    mode = swap_float_mode(FLUSH_DENORMALS)
    place = network.history + 4 * (network.time % network.history_size) * network.inputs
    copy_floats(place, input_frames, network.block * network.inputs)
    sums, count = network.sums if network.lines else output_frames, network.block * network.buses
    clear_floats(sums, count)
    for index in range(network.branch_count):
        branch = _branch(network.branches, index)
        if branch.decimation == 1:
            call(network.convolve, (branch.engine, input_frames, network.scratch))
        else:
            _run_decimated(network, branch)
        total, part = floats(sums), floats(network.scratch)
        for sample in range(count):
            total[sample] += part[sample]
    if network.lines:
        _mix_and_delay(network, output_frames)
    network.time += network.block
    swap_float_mode(mode)


process = c_function(_process, "void(int64, int64, int64)")
