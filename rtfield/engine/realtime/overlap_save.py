"""One block of non-uniformly partitioned overlap-save convolution, in compiled code.

In each segment, at hop m and bin k, the spectrum of bus b is

    Y[b, m, k] = sum over feeds f and partitions p of H[b, f, p, k] X[f, m - p length / hop, k]

where X is the frequency-domain delay line. One (b, f, p) is a *term*, and a *chunk* is the bins
that fill one SIMD vector. Feeds and buses are as in `bank.Factors`. `state` builds the records.

Nothing here allocates, locks or waits. Addresses and strides count bytes, all else floats.
"""

import numpy as np

from rtfield.engine.realtime.mixing import apply_mix, transpose
from rtfield.engine.realtime.real_transform import fold, unfold_end
from rtfield.jit.atomics import acquire, publish
from rtfield.jit.calls import call
from rtfield.jit.compiling import Native, c_function, compiled, entry_point
from rtfield.jit.memory import clear_floats, copy_floats, floats, ints, layout, longs, record_reader
from rtfield.jit.processor import FLUSH_DENORMALS, relax, swap_float_mode
from rtfield.jit.simd import (
    VECTOR_BYTES,
    complex_sum,
    load,
    multiply_add,
    prefetch,
    splat,
    store,
    swap_pairs,
)
from rtfield.jit.system import FOREVER

# `history` and `future` are ring buffers of input and output, with a row for each feed and bus.
# `planar` and `mixed` hold one block, a row for each channel.
# `ticket` is the address of the job that workers may join.
# During a swap, two engines may share `history` and each segment's `spectra`. The one that runs
# first fills them, and counts the block at the address `taken`.
ENGINE = layout(
    "block inputs outputs feeds buses blocks_done segments segment_count input_mix output_mix "
    "planar mixed row_stride history history_size history_stride future future_size "
    "future_stride window folded workers worker_count ticket sem_post sem_wait taken"
)
# `spectra` is the frequency-domain delay line, by chunk, feed and slot; the slots are a ring.
# `filters` is laid out as it is read: by chunk, bus and term, with the terms dealt out to the
# streams in turn. `sources` gives each term's place in a chunk of `spectra`, for each newest slot.
# `awake` says which of its buses to work out.
SEGMENT = layout(
    "start hop phases size chunks schedule feeds feed_count buses bus_count spectra slots "
    "spectra_stride filters chunk_stride stream_stride term_count term_starts sources "
    "awake sums bin_stride twist execute forward inverse"
)
WORKER = layout("semaphore progress sums")

_engine, _segment = record_reader(ENGINE), record_reader(SEGMENT)
_worker = record_reader(WORKER)

IDLE, QUIT = -1, -2  # tickets that are no job
JOINING = -1  # for `blocks_done`: the count is that of the engine whose input this one shares
_STREAM_BITS = 2
# One core reads memory about 40 % faster in several places at once than in one.
STREAMS = 1 << _STREAM_BITS
_READ_AHEAD = 1024  # bytes; the hardware's prefetcher alone stops at each page
_SEGMENT_BITS, _PROGRESS_BITS = 6, 18


@compiled
def _take_input(engine: Native, frames: int) -> None:
    block, stride = engine.block, engine.row_stride
    transpose(engine.planar, stride, frames, 4 * engine.inputs, 0, block, engine.inputs)
    rows = engine.planar
    if engine.input_mix:
        apply_mix(engine.input_mix, engine.mixed, rows, block)
        rows = engine.mixed
    place = engine.history + 4 * (engine.blocks_done * block % engine.history_size)
    for feed in range(engine.feeds):
        copy_floats(place + feed * engine.history_stride, rows + feed * stride, block)


@compiled
def _give_output(engine: Native, frames: int) -> None:
    block, stride = engine.block, engine.row_stride
    place = engine.future + 4 * (engine.blocks_done * block % engine.future_size)
    if engine.output_mix:
        for bus in range(engine.buses):
            copy_floats(engine.planar + bus * stride, place + bus * engine.future_stride, block)
        apply_mix(engine.output_mix, engine.mixed, engine.planar, block)
        transpose(frames, 4 * engine.outputs, engine.mixed, stride, 0, engine.outputs, block)
    else:
        transpose(frames, 4 * engine.buses, place, engine.future_stride, 0, engine.buses, block)
    for bus in range(engine.buses):
        clear_floats(place + bus * engine.future_stride, block)


@compiled
def _forward_transform(engine: Native, segment: Native, hop: int, index: int) -> None:
    """Transform one feed's last `size` samples, up to the end of hop number `hop`."""
    row = engine.history + ints(segment.feeds)[index] * engine.history_stride
    first = (hop * segment.hop - segment.size) % engine.history_size
    straight = min(segment.size, engine.history_size - first)
    reals = row + 4 * first
    if straight < segment.size:
        copy_floats(engine.window, reals, straight)
        copy_floats(engine.window + 4 * straight, row, segment.size - straight)
        reals = engine.window
    fold(engine.folded, reals, segment.twist, segment.size)
    call(segment.execute, (segment.forward, engine.folded, engine.window))
    place = segment.spectra + (index * segment.slots + hop % segment.slots) * VECTOR_BYTES
    for at in range(0, 4 * segment.size, VECTOR_BYTES):
        store(place, load(engine.window + at))
        place += segment.spectra_stride


@compiled
def _multiply(segment: Native, hop: int, chunk: int, sums: int) -> None:
    """For one chunk of bins and every bus, sum filter times input over the bus's terms."""
    starts, awake = ints(segment.term_starts), ints(segment.awake)
    sources = ints(segment.sources + 4 * (hop % segment.slots) * segment.term_count)
    spectra, spectra_stride = (
        segment.spectra + chunk * segment.spectra_stride,
        segment.spectra_stride,
    )
    filters, stream_stride = segment.filters + chunk * segment.chunk_stride, segment.stream_stride
    sums, bin_stride = sums + chunk * VECTOR_BYTES, segment.bin_stride
    for bus in range(segment.bus_count):
        if not awake[bus]:
            continue
        place_of_sum = sums + bus * bin_stride
        prefetch(place_of_sum + VECTOR_BYTES)
        straight = crossed = splat(np.float32(0))
        for term in range(starts[bus], starts[bus + 1]):
            stream, place = term & (STREAMS - 1), term >> _STREAM_BITS
            weights = filters + stream * stream_stride + place * VECTOR_BYTES
            prefetch(weights + _READ_AHEAD)
            if term * VECTOR_BYTES < spectra_stride:  # the next chunk's input, a little at a time
                prefetch(spectra + spectra_stride + term * VECTOR_BYTES)
            weight, signal = load(weights), load(spectra + sources[term])
            straight = multiply_add(weight, signal, straight)
            crossed = multiply_add(weight, swap_pairs(signal), crossed)
        store(place_of_sum, complex_sum(straight, crossed))


@compiled
def _add(target: int, source: int, count: int) -> None:
    to, origin = floats(target), floats(source)
    for index in range(count):
        to[index] += origin[index]


@compiled
def _inverse_transform(engine: Native, segment: Native, hop: int, index: int) -> None:
    """Transform one bus back, and add the hop that is free of time aliasing to its output."""
    sums = segment.sums + index * segment.bin_stride
    for at in range(0, 4 * segment.size, VECTOR_BYTES):
        prefetch(sums + at)  # in order, which is far quicker than in the transform's own order
    call(segment.execute, (segment.inverse, sums, engine.folded))
    unfold_end(engine.window, engine.folded, segment.twist, segment.size, segment.hop)
    row = engine.future + ints(segment.buses)[index] * engine.future_stride
    valid = engine.window + 4 * (segment.size - segment.hop)
    first = ((hop - 1) * segment.hop + segment.start) % engine.future_size
    straight = min(segment.hop, engine.future_size - first)
    _add(row + 4 * first, valid, straight)
    _add(row, valid + 4 * straight, segment.hop - straight)


@compiled
def _due(segment: Native, blocks: int) -> tuple[int, int, int]:
    """After `blocks` blocks of input: the hop in hand, and the range of its steps to do now."""
    phase, steps = blocks % segment.phases, longs(segment.schedule)
    return blocks // segment.phases, steps[phase], steps[phase + 1]


@compiled
def _share(segment: Native, first: int, last: int, worker: int, workers: int) -> tuple[int, int]:
    """The chunks among steps `first` to `last` that one worker may help with."""
    low = max(first - segment.feed_count, 0)
    count = max(min(last - segment.feed_count, segment.chunks) - low, 0)
    return low + count * worker // workers, low + count * (worker + 1) // workers


@compiled
def _multiply_with_help(engine: Native, segment: Native, ticket: int) -> None:
    """Work up through each worker's share while the worker works down, until the two meet.

    A worker writes only to its own sums. If it is late or stops, this thread simply gets
    further, so there is never anything to wait for.
    """
    hop, first, last = _due(segment, ticket >> _SEGMENT_BITS)
    publish(engine.ticket, ticket)
    for step in range(segment.chunks // engine.worker_count + 1):
        for index in range(engine.worker_count):
            low, high = _share(segment, first, last, index, engine.worker_count)
            chunk, worker = low + step, _worker(engine.workers, index)
            if chunk >= high:
                continue
            progress = acquire(worker.progress)
            done = progress - (ticket << _PROGRESS_BITS)  # negative for an older ticket
            if chunk < high - done or done < 0:
                _multiply(segment, hop, chunk, segment.sums)
                continue
            for bus in range(segment.bus_count):
                place = bus * segment.bin_stride + chunk * VECTOR_BYTES
                store(segment.sums + place, load(worker.sums + place))


@compiled
def _advance(engine: Native, index: int, is_fed: bool) -> None:
    segment, blocks = _segment(engine.segments, index), engine.blocks_done + 1
    hop, first, last = _due(segment, blocks)
    for feed in range(first, 0 if is_fed else min(last, segment.feed_count)):
        _forward_transform(engine, segment, hop, feed)
    if engine.worker_count:
        _multiply_with_help(engine, segment, (blocks << _SEGMENT_BITS) + index)
    else:
        low, high = _share(segment, first, last, 0, 1)
        for chunk in range(low, high):
            _multiply(segment, hop, chunk, segment.sums)
    before = segment.feed_count + segment.chunks
    for bus in range(max(first - before, 0), last - before):
        if ints(segment.awake)[bus]:
            _inverse_transform(engine, segment, hop, bus)


def _process(state: int, input_frames: int, output_frames: int) -> None:
    """One block of interleaved frames in, the same block's output back."""
    engine = _engine(state, 0)
    mode = swap_float_mode(FLUSH_DENORMALS)
    publish(engine.ticket, 0)  # no job yet, but one is coming
    for index in range(engine.worker_count):
        call(engine.sem_post, (_worker(engine.workers, index).semaphore,))
    taken = longs(engine.taken)
    if engine.blocks_done == JOINING:
        engine.blocks_done = taken[0] - 1
    is_fed = taken[0] > engine.blocks_done
    if not is_fed:
        _take_input(engine, input_frames)
        taken[0] += 1
    for index in range(engine.segment_count):
        _advance(engine, index, is_fed)
    publish(engine.ticket, IDLE)
    _give_output(engine, output_frames)
    engine.blocks_done += 1
    swap_float_mode(mode)


process = c_function(_process, "void(int64, int64, int64)")


@entry_point
def assist(state: int, index: int) -> None:
    """A worker's life: sleep until a block starts, then help with each job until it ends."""
    engine = _engine(state, 0)
    worker = _worker(engine.workers, index)
    swap_float_mode(FLUSH_DENORMALS)
    finished = 0
    while True:
        ticket = acquire(engine.ticket)
        if ticket == QUIT:
            return
        if ticket == IDLE:
            call(engine.sem_wait, (worker.semaphore, FOREVER))
        elif ticket <= finished:
            relax()
        else:
            segment = _segment(engine.segments, ticket & ((1 << _SEGMENT_BITS) - 1))
            hop, first, last = _due(segment, ticket >> _SEGMENT_BITS)
            low, high = _share(segment, first, last, index, engine.worker_count)
            for done in range(1, high - low + 1):
                _multiply(segment, hop, high - done, worker.sums)
                publish(worker.progress, (ticket << _PROGRESS_BITS) + done)
                if acquire(engine.ticket) != ticket:
                    break
            finished = ticket
