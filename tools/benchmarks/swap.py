"""Swaps: the highest load at which a bank still crossfades to one like it, and the load meanwhile.

The first is the planner's choice. The second is that times a measured ratio: the worst block of the
worst group, over the worst block of one bank alone.
"""

import math
import time
from itertools import pairwise

import numpy as np

import rtfield
from rtfield.bank import Branch, Factors, Network, Rotatable
from rtfield.engine.realtime.convolver import prepare
from rtfield.live.process.swap_cost import plan_groups
from tests.support.banks import bank_of
from tests.support.signals import noise

BLOCK = 128


def dense(width, length):
    return rtfield.FilterBank(noise(width, width, length))


def bands(width):
    low = Branch(Factors.dense(noise(width, width, 160)), 8, noise(208))
    high = Branch(Factors.dense(noise(width, width, 128)))
    return bank_of(Network((high, low), 2048, delays=np.arange(width)))


def turning(width):
    encoder, decoder = noise(25, width, 2048), noise(width, 25, 1024)
    return bank_of(Rotatable(Factors.dense(encoder), Factors.dense(decoder), 0))


def block_times(engines, shape, cycle):
    source, target = noise(BLOCK, shape[1]), np.zeros((BLOCK, shape[0]), "f")
    calls = [(each.process.ctypes, each.address) for each in engines]
    addresses, times = (source.ctypes.data, target.ctypes.data), []
    for _ in range(2 * cycle):  # the first cycle fills the caches
        start = time.thread_time()
        for process, state in calls:
            process(state, *addresses)
        times.append(time.thread_time() - start)
    return times[cycle:]


def row(name, first, second, rounds):
    old, new, alone = (prepare(bank, BLOCK, 1) for bank in (first, second, first))
    places = np.arange(first.shape[0])
    works = [each.work(places >= 0) for each in (old, new)]
    cycle, heavier = math.lcm(*map(len, works)), works[1].mean() / works[0].mean()
    loads = np.arange(84, 0, -1) / 100
    plans = ((load, plan_groups(old, new, load, heavier * load, len(places))) for load in loads)
    load, stops = next(plan for plan in plans if plan[1])
    if is_shared := new.can_share(old):
        new.share(old)
    ratios = []
    for start, stop in pairwise([0, *stops]):
        old.wake(places >= start)
        new.wake(places < stop)
        # They take turns, and each block is given its least time.
        times = [
            [block_times(each, first.shape, cycle) for each in ([old, new], [alone])]
            for _ in range(rounds)
        ]
        ratios.append(np.divide(*np.min(times, axis=0).max(axis=1)))
    shared = "yes" if is_shared else "no"
    print(
        f"{name:<34}{shared:>7}{load:>7.0%}{len(stops):>8}{load * max(ratios):>11.0%}", flush=True
    )


def run(size):
    width, rounds = size.pick((4, 1), (64, 5), (64, 15))
    print(f"{'Banks':<34}{'Shared':>7}{'Load':>7}{'Groups':>8}{'Meanwhile':>11}")
    for name, bank in {
        f"{width} x {width} x 2048": dense(width, 2048),
        f"{width // 2} x {width // 2} x 16384": dense(width // 2, 16384),
        f"{width} x {width} in two bands": bands(width),
        f"{width} x {width}, turning at order 4": turning(width),
    }.items():
        row(name, bank, bank, rounds)
    row(f"{width} x {width}, 3000 to 2048 taps", dense(width, 3000), dense(width, 2048), rounds)
