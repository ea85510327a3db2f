"""The real-time core: one block through the levels of a plan. `state` builds what it reads.

Nothing here allocates, locks or waits. Addresses and strides count bytes, all else floats.
"""

import numpy as np

from rtfield.engine.realtime.real_transform import fold, unfold_end
from rtfield.jit.native import (
    FLUSH_DENORMALS,
    Native,
    acquire,
    c_function,
    call1,
    call2,
    call3,
    clear_floats,
    compiled,
    copy_floats,
    entry_point,
    floats,
    ints,
    layout,
    longs,
    publish,
    record_reader,
    relax,
    swap_float_mode,
)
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

# `history` and `future` are rings with a row for each feed and bus. `planar` and `mixed` hold
# one block, a row for each channel. `ticket` is the address of the job that workers may join.
ENGINE = layout(
    "block inputs outputs feeds buses blocks_done levels level_count input_mix output_mix "
    "planar mixed row_stride history history_size history_stride future future_size "
    "future_stride window folded workers worker_count ticket sem_post sem_wait"
)
# `spectra` holds the feeds' recent transforms by chunk, feed and slot; the slots are a ring.
# `filters` is laid out as it is read: by chunk, bus and term, with the terms dealt out to the
# streams in turn. `sources` gives each term's place in a chunk of `spectra`, for each newest slot.
LEVEL = layout(
    "start hop phases size chunks schedule feeds feed_count buses bus_count spectra slots "
    "spectra_stride filters chunk_stride stream_stride term_count term_starts sources "
    "sums bin_stride twist execute forward inverse"
)
MIX = layout("rows starts columns gains")  # compressed sparse rows
WORKER = layout("semaphore progress sums")

_engine, _level = record_reader(ENGINE), record_reader(LEVEL)
_mix, _worker = record_reader(MIX), record_reader(WORKER)

IDLE, QUIT = -1, -2  # tickets that are no job
_STREAM_BITS = 2
STREAMS = (
    1 << _STREAM_BITS
)  # one core reads memory about 40 % faster in several places at once than in one
_READ_AHEAD = 1024  # bytes; the hardware's prefetcher alone stops at each page
_LEVEL_BITS, _PROGRESS_BITS = 6, 18


@compiled
def _apply_mix(engine: Native, address: int) -> None:
    """mixed = matrix @ planar."""
    mix = _mix(address, 0)
    starts, columns, gains = ints(mix.starts), ints(mix.columns), floats(mix.gains)
    planar, stride = engine.planar, engine.row_stride
    # Two vectors at a time keep eight sums in flight, enough to hide the multiplier's latency.
    for offset in range(0, 4 * engine.block, 2 * VECTOR_BYTES):
        for row in range(mix.rows):
            low = high = splat(np.float32(0))
            for entry in range(starts[row], starts[row + 1]):
                source, gain = planar + columns[entry] * stride + offset, splat(gains[entry])
                low = multiply_add(gain, load(source), low)
                high = multiply_add(gain, load(source + VECTOR_BYTES), high)
            store(engine.mixed + row * stride + offset, low)
            store(engine.mixed + row * stride + offset + VECTOR_BYTES, high)


@compiled
def _transpose(
    target: int, target_step: int, source: int, source_step: int, rows: int, columns: int
) -> None:
    """target[column, row] = source[row, column]; the steps are the row lengths in floats."""
    for column in range(columns):
        to, origin = floats(target + 4 * column * target_step), floats(source + 4 * column)
        for row in range(rows):
            to[row] = origin[row * source_step]


@compiled
def _take_input(engine: Native, frames: int) -> None:
    block, stride = engine.block, engine.row_stride
    _transpose(engine.planar, stride // 4, frames, engine.inputs, block, engine.inputs)
    rows = engine.planar
    if engine.input_mix:
        _apply_mix(engine, engine.input_mix)
        rows = engine.mixed
    place = engine.history + 4 * (engine.blocks_done * block % engine.history_size)
    for feed in range(engine.feeds):
        copy_floats(place + feed * engine.history_stride, rows + feed * stride, block)


@compiled
def _give_output(engine: Native, frames: int) -> None:
    block, stride = engine.block, engine.row_stride
    place = engine.future + 4 * (engine.blocks_done * block % engine.future_size)
    for bus in range(engine.buses):
        copy_floats(engine.planar + bus * stride, place + bus * engine.future_stride, block)
        clear_floats(place + bus * engine.future_stride, block)
    rows = engine.planar
    if engine.output_mix:
        _apply_mix(engine, engine.output_mix)
        rows = engine.mixed
    _transpose(frames, engine.outputs, rows, stride // 4, engine.outputs, block)


@compiled
def _analyse(engine: Native, level: Native, hop: int, index: int) -> None:
    """Transform one feed's last `size` samples, up to the end of hop number `hop`."""
    row = engine.history + ints(level.feeds)[index] * engine.history_stride
    first = (hop * level.hop - level.size) % engine.history_size
    straight = min(level.size, engine.history_size - first)
    reals = row + 4 * first
    if straight < level.size:
        copy_floats(engine.window, reals, straight)
        copy_floats(engine.window + 4 * straight, row, level.size - straight)
        reals = engine.window
    fold(engine.folded, reals, level.twist, level.size)
    call3(level.execute, (level.forward, engine.folded, engine.window))
    place = level.spectra + (index * level.slots + hop % level.slots) * VECTOR_BYTES
    for at in range(0, 4 * level.size, VECTOR_BYTES):
        store(place, load(engine.window + at))
        place += level.spectra_stride


@compiled
def _multiply(level: Native, hop: int, chunk: int, sums: int) -> None:
    """For one chunk of bins and every bus, sum filter times input over the bus's terms."""
    starts = ints(level.term_starts)
    sources = ints(level.sources + 4 * (hop % level.slots) * level.term_count)
    spectra, spectra_stride = level.spectra + chunk * level.spectra_stride, level.spectra_stride
    filters, stream_stride = level.filters + chunk * level.chunk_stride, level.stream_stride
    sums, bin_stride = sums + chunk * VECTOR_BYTES, level.bin_stride
    for bus in range(level.bus_count):
        prefetch(sums + VECTOR_BYTES)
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
        store(sums, complex_sum(straight, crossed))
        sums += bin_stride


@compiled
def _add(target: int, source: int, count: int) -> None:
    to, origin = floats(target), floats(source)
    for index in range(count):
        to[index] += origin[index]


@compiled
def _synthesise(engine: Native, level: Native, hop: int, index: int) -> None:
    """Transform one bus back, and add the hop that is free of wrap-around to its future."""
    sums = level.sums + index * level.bin_stride
    for at in range(0, 4 * level.size, VECTOR_BYTES):
        prefetch(sums + at)  # in order, which is far quicker than in the transform's own order
    call3(level.execute, (level.inverse, sums, engine.folded))
    unfold_end(engine.window, engine.folded, level.twist, level.size, level.hop)
    row = engine.future + ints(level.buses)[index] * engine.future_stride
    valid = engine.window + 4 * (level.size - level.hop)
    first = ((hop - 1) * level.hop + level.start) % engine.future_size
    straight = min(level.hop, engine.future_size - first)
    _add(row + 4 * first, valid, straight)
    _add(row, valid + 4 * straight, level.hop - straight)


@compiled
def _due(level: Native, blocks: int) -> tuple[int, int, int]:
    """After `blocks` blocks of input: the hop in hand, and the range of its steps to do now."""
    phase, steps = blocks % level.phases, longs(level.schedule)
    return blocks // level.phases, steps[phase], steps[phase + 1]


@compiled
def _share(level: Native, first: int, last: int, worker: int, workers: int) -> tuple[int, int]:
    """The chunks among steps `first` to `last` that one worker may help with."""
    low = max(first - level.feed_count, 0)
    count = max(min(last - level.feed_count, level.chunks) - low, 0)
    return low + count * worker // workers, low + count * (worker + 1) // workers


@compiled
def _multiply_with_help(engine: Native, level: Native, ticket: int) -> None:
    """Work up through each worker's share while the worker works down, until the two meet.

    A worker writes only to its own sums. If it is late or stops, this thread simply gets
    further, so there is never anything to wait for.
    """
    hop, first, last = _due(level, ticket >> _LEVEL_BITS)
    publish(engine.ticket, ticket)
    for step in range(level.chunks // engine.worker_count + 1):
        for index in range(engine.worker_count):
            low, high = _share(level, first, last, index, engine.worker_count)
            chunk, worker = low + step, _worker(engine.workers, index)
            if chunk >= high:
                continue
            progress = acquire(worker.progress)
            done = progress - (ticket << _PROGRESS_BITS)  # negative for an older ticket
            if chunk < high - done or done < 0:
                _multiply(level, hop, chunk, level.sums)
                continue
            for bus in range(level.bus_count):
                place = bus * level.bin_stride + chunk * VECTOR_BYTES
                store(level.sums + place, load(worker.sums + place))


@compiled
def _advance(engine: Native, index: int) -> None:
    level, blocks = _level(engine.levels, index), engine.blocks_done + 1
    hop, first, last = _due(level, blocks)
    for feed in range(first, min(last, level.feed_count)):
        _analyse(engine, level, hop, feed)
    if engine.worker_count:
        _multiply_with_help(engine, level, (blocks << _LEVEL_BITS) + index)
    else:
        low, high = _share(level, first, last, 0, 1)
        for chunk in range(low, high):
            _multiply(level, hop, chunk, level.sums)
    before = level.feed_count + level.chunks
    for bus in range(max(first - before, 0), last - before):
        _synthesise(engine, level, hop, bus)


def _process(state: int, input_frames: int, output_frames: int) -> None:
    """One block of interleaved frames in, the same block's output back."""
    engine = _engine(state, 0)
    mode = swap_float_mode(FLUSH_DENORMALS)
    publish(engine.ticket, 0)  # no job yet, but one is coming
    for index in range(engine.worker_count):
        call1(engine.sem_post, (_worker(engine.workers, index).semaphore,))
    _take_input(engine, input_frames)
    for index in range(engine.level_count):
        _advance(engine, index)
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
            call2(engine.sem_wait, (worker.semaphore, FOREVER))
        elif ticket <= finished:
            relax()
        else:
            level = _level(engine.levels, ticket & ((1 << _LEVEL_BITS) - 1))
            hop, first, last = _due(level, ticket >> _LEVEL_BITS)
            low, high = _share(level, first, last, index, engine.worker_count)
            for done in range(1, high - low + 1):
                _multiply(level, hop, high - done, worker.sums)
                publish(worker.progress, (ticket << _PROGRESS_BITS) + done)
                if acquire(engine.ticket) != ticket:
                    break
            finished = ticket
