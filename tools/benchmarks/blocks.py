"""CPU seconds for each second of audio, on dense banks: Convolver.process beside zita-convolver."""

from contextlib import closing

import numba
import numpy as np

import rtfield
from benchmarks import banks
from benchmarks.timing import cpu_time
from benchmarks.zita import Zita

FRAMES = 3 << 14  # a whole number of either engine's longest partitions


@numba.njit(fastmath=True)
def _total(a, b, c, d):
    total = np.float32(0)
    for index in range(len(a)):
        total += a[index] + b[index] + c[index] + d[index]
    return total


def memory_bandwidth(floats):
    """The bytes in a second that one core reads, in four streams, from far beyond its caches."""
    values = np.ones((4, floats + 1056), np.float32)
    return values.nbytes / min(cpu_time(lambda: _total(*values)) for _ in range(8))


def compare(name, bank, block, rounds, bandwidth, partitions):
    """The two take turns, and each is given its best round. So is zita's longest partition."""
    signal = banks.noise(FRAMES // block, block, bank.shape[1])
    planar = np.ascontiguousarray(signal.swapaxes(1, 2))
    convolver = rtfield.Convolver(bank, block)

    def stream():
        for frames in signal:
            convolver.process(frames)

    expected = np.stack([convolver.process(frames).T for frames in signal])
    ours, theirs, errors = [], [], []
    for longest in partitions:
        with closing(Zita(bank.taps, block, longest)) as peer:
            errors.append(np.mean((peer.process(planar) - expected) ** 2) / np.mean(expected**2))
            for _ in range(rounds):
                theirs.append(cpu_time(lambda: peer.process(planar)))
                ours.append(cpu_time(stream))
    seconds, ratio = FRAMES / banks.RATE, min(theirs) / min(ours)
    rate = convolver._engine.bytes_per_frame * FRAMES / min(ours)
    print(
        f"{name:<32}{min(ours) / seconds:>8.3f}{min(theirs) / seconds:>7.2f}{ratio:>7.1f}"
        f"{rate / 1e9:>7.1f}{rate / bandwidth:>7.0%}{10 * np.log10(max(errors)):>16.0f}"
    )
    return ratio


def run(size):
    rounds, bandwidth = size.pick(1, 1, 3), memory_bandwidth(size.pick(1 << 20, 1 << 25))
    print(
        f"One core reads {bandwidth / 1e9:.1f} GB/s from memory. Caches can take a bank past that."
    )
    print(
        f"{'Bank':<32}{'rtfield':>8}{'zita':>7}{'Ratio':>7}{'GB/s':>7}{'Share':>7}  Difference, dB"
    )
    partitions = size.pick([512], [512, 2048, 8192])
    ratios = [compare(*case, rounds, bandwidth, partitions) for case in banks.dense(size)]
    print(f"{'Geometric mean':<47}{np.exp(np.mean(np.log(ratios))):>7.1f}")
