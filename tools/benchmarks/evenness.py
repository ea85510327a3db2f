"""The time of single blocks: their spread, on quiet input, and on two cores.

The control does the same work in every block: it reads as many bytes as the engine does. Its
spread is the machine's own. The plan's spread is that of the median time at each place in the
plan's cycle, which no interruption moves.
"""

import math
import time
from itertools import chain

import numpy as np

import rtfield
from benchmarks import banks


def timed(work, count):
    times = np.empty(count)
    for index in range(count):
        start = time.perf_counter()
        work(index)
        times[index] = time.perf_counter() - start
    return times


def spread(times):
    return np.percentile(times, 99.9) / times.mean()


def measure(name, bank, block, count):
    alone, helped = (rtfield.Convolver(bank, block, threads=threads) for threads in (1, 2))
    engine, frames = alone._engine, banks.noise(block, bank.shape[1])
    engines = getattr(engine, "_engines", [engine])  # one for each branch, in its own blocks
    cycle = math.lcm(*(part.hop // each.block for each in engines for part in each.segments))
    turn = cycle * math.ceil(bank.shape[2] / block / cycle + 100 / cycle)
    memory = np.ones((cycle, int(engine.bytes_per_frame * block / 4)), np.float32)
    silence, denormals = np.zeros_like(frames), frames * np.float32(1e-40)
    works = {
        "noise": lambda _: alone.process(frames),
        "silence": lambda _: alone.process(silence),
        "denormals": lambda _: alone.process(denormals),
        "two": lambda _: helped.process(frames),
        "control": lambda index: memory[index % cycle].max(),
    }
    # In turns, so that all meet the same machine. Each turn outlasts the filters.
    turns = [[timed(work, turn) for work in works.values()] for _ in range(-(-count // turn))]
    times = dict(zip(works, np.concatenate(turns, axis=1), strict=True))
    noise, places = times["noise"], np.median(times["noise"].reshape(-1, cycle), axis=0)
    relative = (np.median(times[key]) / np.median(noise) for key in ("silence", "denormals", "two"))
    print(
        f"{name:<32}{1e6 * noise.mean():>9.0f}{spread(noise):>9.2f}{spread(times['control']):>9.2f}"
        f"{places.max() / places.mean():>9.2f}" + "".join(f"{value:>11.2f}" for value in relative)
    )


def run(size):
    print(f"{'':<41}{'99.9th percentile / mean':^27}{'Time relative to noise':^33}")
    print(f"{'Bank':<32}{'Mean, µs':>9}{'rtfield':>9}{'Control':>9}{'Plan':>9}", end="")
    print(f"{'Silence':>11}{'Denormals':>11}{'Two cores':>11}")
    designed = (
        (name, bank, 128) for name, bank, _ in chain(banks.irregular(size), banks.rings(size))
    )
    for case in chain(banks.dense(size), designed):
        measure(*case, size.pick(1, 1000, 5000))
