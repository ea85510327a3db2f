"""The offline engine's algorithms, each forced on banks of every kind.

The value is CPU milliseconds for each second of audio, over all threads, once the filters' spectra
are made. The plans take turns, and each is given its best batch. A star marks the planner's choice,
and brackets a plan that takes more memory than the planner allows.
"""

from contextlib import closing
from functools import partial

import numpy as np

from benchmarks import banks
from benchmarks.timing import cpu_time
from rtfield.bank import Factors, Network, contents_of
from rtfield.engine.offline.batches import BatchConvolver
from rtfield.engine.offline.planning import MEMORY_BYTES, plans
from rtfield.engine.offline.products import Routing
from rtfield.engine.offline.thread_pool import ThreadPool

ALGORITHMS = ("simd", "blas", "sparse")
COLUMNS = [(name, is_expanded) for is_expanded in (False, True) for name in ALGORITHMS][:-1]
DENSE = ((2, 2, 2048), (32, 2, 1024), (64, 64, 2048), (16, 16, 96000))


def cases(size):
    for inputs, outputs, length in size.pick(DENSE[:1], DENSE):
        yield "dense", Factors.dense(banks.noise(outputs, inputs, length))
    count = size.pick(8, 256)
    routes = np.column_stack([np.arange(count)] * 2)
    yield "diagonal", Factors(banks.noise(count, 1024), routes, count, count)
    modes = Factors.dense(banks.noise(16, 16, 1024))
    mixes = banks.noise(16, 64), banks.noise(count, 16)
    yield "16 modes", Factors(modes.filters, modes.routes, 64, count, *mixes)
    yield "rings", Network.of(contents_of(next(banks.rings(size))[1]).stages).undelayed


def one_batch(convolver, signal):
    convolver.push(signal[: convolver.capacity])
    convolver.start().result()


def compare(kind, factors, rounds):
    routing = Routing.of(factors)
    found = plans(factors, routing)
    with closing(ThreadPool()) as pool:
        convolvers = [BatchConvolver(factors, routing, plan, pool) for plan in found]
        signal = banks.noise(max(each.capacity for each in convolvers), factors.inputs)
        # The first round also waits for the spectra, and meets fresh memory.
        times = [
            [cpu_time(partial(one_batch, each, signal)) / each.capacity for each in convolvers]
            for _ in range(rounds + 1)
        ]
    cells = {}
    for plan, best in zip(found, 1e3 * banks.RATE * np.min(times[1:], axis=0), strict=True):
        mark = "*{}" if plan is found[0] else "({})" if plan.memory > MEMORY_BYTES else "{}"
        cells[plan.algorithm, plan.is_expanded] = mark.format(f"{best:.1f}")
    name = f"{factors.inputs} x {factors.outputs} x {factors.length}, {kind}"
    print(f"{name:<30}" + "".join(f"{cells.get(column, ''):>9}" for column in COLUMNS), flush=True)


def run(size):
    print(f"{'':<30}{'As stored':>27}{'Expanded':>18}")
    print(f"{'Bank':<30}" + "".join(f"{name:>9}" for name, _ in COLUMNS))
    for case in cases(size):
        compare(*case, size.pick(1, 2, 6))
