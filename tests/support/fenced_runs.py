"""Run the compiled code over random shapes, with every buffer between guard pages.

    python -m tests.support.fenced_runs [FIRST_SEED LAST_SEED]

Each trial is a process of its own. For each, a line gives its name and "inside", or what ended it.
"""

import os
import resource
import signal
import sys
import traceback
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from rtfield.bank import Factors, Rotatable
from rtfield.engine.offline import batches, cyclic, negacyclic, planning, products
from rtfield.engine.offline.thread_pool import ThreadPool
from rtfield.engine.orientation import packed
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.network_state import NetworkEngine
from rtfield.engine.realtime.rotator_state import RotatingEngine
from rtfield.engine.realtime.state import Engine
from rtfield.jit import fft_plans, radix2
from rtfield.jit.memory import Arena
from rtfield.live.callback import drift_resampler, ring_buffer
from rtfield.live.callback.audio_callback import callback
from rtfield.live.program import convolution
from tests.support.banks import bank_of, full_matrix
from tests.support.callbacks import faded_in
from tests.support.fences import Fences
from tests.support.networks import random_network, step_by_step
from tests.support.signals import convolve, error_db, noise


def some(random, most):
    """From 1 to `most`, the small as likely as the large, and often at a power of two."""
    count = most ** random.random()
    if random.random() < 0.3:
        count = 2 ** round(np.log2(count)) + random.integers(-1, 2)
    return int(np.clip(round(count), 1, most))


def random_factors(random, widest, longest, shape=None):
    outputs, inputs = shape or (some(random, widest), some(random, widest))
    feeds, buses = (some(random, widest) if random.random() < 0.4 else 0 for _ in range(2))
    routes = random.permutation(np.argwhere(np.ones((buses or outputs, feeds or inputs))))
    if random.random() < 0.5:
        routes = routes[: some(random, len(routes))]
    filters = noise(len(routes), longest // some(random, longest // 2), seed=random)
    for row in filters[1:][: random.integers(len(filters))]:
        row[slice(*np.sort(random.integers(len(row) + 1, size=2)))] = 0
    before = noise(feeds, inputs, seed=random) if feeds else None
    after = noise(outputs, buses, seed=random) if buses else None
    return Factors(filters, routes, inputs, outputs, before, after)


def assert_convolved(heard, factors, sound):
    """A stray access within one buffer, from one row to the next, shows here."""
    rows = [fftconvolve(row.T, sound.astype(float), axes=0).sum(1) for row in full_matrix(factors)]
    assert error_db(heard, np.transpose(rows)[: len(heard)]) < -100


def real_time(random, fences):
    factors, block = random_factors(random, 9, 6000), some(random, 700)
    engine = Engine(factors, block, workers=random.choice([0, 0, 1, 3]))
    source, target = (fences.zeros((block, width)) for width in (factors.inputs, factors.outputs))
    sound = noise(3 * factors.length // block + 8, block, factors.inputs, seed=random)
    heard, addresses = [], (engine.address, source.ctypes.data, target.ctypes.data)
    for frames in sound:
        source[...] = frames
        overlap_save.process.ctypes(*addresses)
        heard.append(target.copy())
    assert_convolved(np.concatenate(heard), factors, np.concatenate(sound))


def multirate(random, fences):
    network, block = random_network(random), some(random, 300)
    engine = NetworkEngine(network, block)
    source, target = (fences.zeros((block, width)) for width in (network.inputs, network.outputs))
    sound, heard = noise(1200 // block + 3, block, network.inputs, seed=random), []
    for frames in sound:
        source[...] = frames
        engine.process.ctypes(engine.address, source.ctypes.data, target.ctypes.data)
        heard.append(target.copy())
    assert error_db(np.concatenate(heard), step_by_step(network, np.concatenate(sound))) < -100


def rotating(random, fences):
    """Through turns and a tracker's steps, which an encoder and a decoder of noise make matter."""
    order, block = some(random, 15), some(random, 300)
    count, inputs, outputs = (order + 1) ** 2, some(random, 12), some(random, 12)
    parts = (Factors.dense(noise(*shape, 3)) for shape in ((count, inputs), (outputs, count)))
    stages = Rotatable(*parts, 0)
    engine = RotatingEngine(stages, 8000, block)
    source, target = (fences.zeros((block, width)) for width in (inputs, outputs))
    source[...] = noise(block, inputs, seed=random)
    for angle in [*np.cumsum(random.choice([0, 1, 100], 20)), *[0] * (200 // block + 4)]:
        engine.orientation[...] = packed(angle, 2 * angle, -angle)
        engine.process.ctypes(engine.address, source.ctypes.data, target.ctypes.data)
    assert (
        error_db(target, convolve(stages.expand(), np.tile(source, (6, 1)))[5 * block :][:block])
        < -100
    )


def real_time_without_fftw(random, fences):
    fft_plans.fftw_library = lambda: None
    real_time(random, fences)


def offline(random, fences):
    factors = random_factors(random, 20, 400)
    routing, step = products.Routing.of(factors), 1 << int(random.integers(13, 20))
    for module in (batches, cyclic, negacyclic, products):
        module.STEP_FLOATS = step
    sound = noise(some(random, 4000) + factors.length, factors.inputs, seed=random)
    for plan in planning.plans(factors, routing):
        with closing(ThreadPool()) as pool:
            sized = replace(plan, transforms=some(random, 13))
            convolver, done, started = batches.BatchConvolver(factors, routing, sized, pool), 0, []
            while done < len(sound):
                count = random.choice([convolver.capacity, some(random, convolver.capacity)])
                convolver.push(sound[done : done + count])
                started.append(convolver.start())
                done += count
            heard = np.concatenate([batch.result() for batch in started])
        assert_convolved(heard, factors, sound)


def live(random, fences):
    """Long enough for every ring to wrap, with swaps, overloads, bad samples and a late input."""
    shape = some(random, 5), some(random, 40)
    patches = [np.sort(random.permutation(count + 3)[:count]) + 1 for count in shape]
    outputs, inputs = (tuple(patch.tolist()) for patch in patches)
    widths = [max(patch) + int(random.integers(2)) for patch in (inputs, outputs)]
    origin, block, rate = random.choice(["device", "resampler", "file"]), some(random, 1100), 8000

    def program():
        bank = bank_of(random_factors(random, 3, 40, shape), inputs=inputs, outputs=outputs)
        return replace(convolution(bank), sample_rate=rate)

    state = faded_in(
        program(),
        tuple(widths),
        origin == "resampler",
        block=block,
        input_file=Path("in.wav") if origin == "file" else None,
        recordings=(Path("a.wav"), Path("b.wav")) * int(random.integers(2)),
        memory_seconds=random.choice([0, 0.01, 5]),
    )
    counts = [0, block, block * (1000 // block + 2)]
    if random.random() < 0.7:
        counts += [some(random, 3000)]
    sounds = [noise(count, widths[0], seed=random) for count in [*counts, 257]]
    buffers = [(fences.copy(sound), fences.zeros((len(sound), widths[1]))) for sound in sounds]
    speed, captured, is_heard = random.uniform(0.99, 1.01), 0, False
    clocks = [state.clock, *([state.resampler.clock] if state.resampler else [])]
    while (done := state.frames_done) < 6 * rate:
        index = random.integers(len(counts))
        source, target = buffers[index]
        source[...] = sounds[index] * random.choice([0, 1e-3, 1e-3, 1, 100])
        if len(source) and random.random() < 0.05:
            source[random.choice([0, -1])] = random.choice([np.nan, np.inf, 1e30])
        for clock in clocks:
            clock["function"], clock["nanoseconds"] = 0, int(1e9 * (1 + done / rate))
        while state.resampler and captured < speed * done and random.random() < 0.97:
            period = buffers[random.integers(len(buffers))][0]
            drift_resampler.callback.ctypes(
                period.ctypes.data, 0, len(period), 0, 0, state.resampler.address
            )
            captured += len(period)
        if state.file and random.random() < 0.7:
            state.file.offer(noise(2 * len(source), len(inputs), seed=random))
        if random.random() < len(source) / rate and state.crossfade.is_idle():
            warm, fade = (some(random, 2000) - 1 for _ in range(2))
            state.crossfade.begin(program().build(block, 1), warm, fade * random.integers(2))
        addresses = (part.ctypes.data * (random.random() < 0.98) for part in (source, target))
        callback.ctypes(*addresses, len(source), 0, 0, state.address)
        assert np.all(np.abs(target) < 1)
        is_heard |= target.any()
    assert is_heard


def astray(fences, place):
    """Real code, sent one element past the fenced side of a buffer."""
    step = 1 if fences.side == "end" else -1
    if place in ("read", "write"):
        arena = Arena()
        cells = arena.zeros(5, np.int64)
        address = cells[-1 if step > 0 else 0 :].ctypes.data + 8 * step
        return (
            ring_buffer.acquire_value(address)
            if place == "read"
            else ring_buffer.publish_value(address, 1)
        )
    if place == "offline":
        plain = negacyclic._place
        negacyclic._place = lambda halves: (plain(halves)[0] + 4 * step, plain(halves)[1])
        return offline(np.random.default_rng(0), fences)
    engine = Engine(Factors.dense(noise(3, 3, 50)), 7)
    buffers = {name: fences.zeros((7, 3)) for name in ("input", "output")}
    addresses = (part.ctypes.data + 4 * step * (name == place) for name, part in buffers.items())
    return overlap_save.process.ctypes(engine.address, *addresses)


def trial(name, work, *arguments):
    if not (child := os.fork()):
        try:
            work(*arguments)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    ending = signal.Signals(-status).name if status < 0 else "failed" if status else "inside"
    print(name, ending, flush=True)


def main(first=0, last=16):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Compiled once, ahead of the forks.
    assert radix2.execute.address
    overlap_save.assist.compile("(int64, int64)")
    ring_buffer.publish_value.compile("(int64, int64)")
    ring_buffer.acquire_value.compile("(int64,)")
    negacyclic.routines()
    fences = Fences("start")
    fences.install()
    for fences.side in ("start", "end"):
        for place in ("read", "write", "input", "output", "offline"):
            trial(f"astray-{place}-{fences.side}", astray, fences, place)
        for work in (real_time, real_time_without_fftw, multirate, rotating, offline, live):
            for seed in range(first, last):
                random = np.random.default_rng([seed, len(work.__name__)])
                trial(f"{work.__name__}-{seed}-{fences.side}", work, random, fences)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
