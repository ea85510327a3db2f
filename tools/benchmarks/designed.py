"""Default designs for arrays with no symmetry, and for rings, beside zita-convolver.

zita gets the same counts of channels, and dense filters of the length that a design with no bands
needs. Its limit is 64 outputs, so larger systems take several of it.
"""

from contextlib import closing

import numpy as np

import rtfield
from benchmarks import banks
from benchmarks.blocks import FRAMES
from benchmarks.timing import cpu_time
from benchmarks.zita import Zita
from rtfield.bank import Network, contents_of

BLOCK, ZITA_OUTPUTS = 128, 64


def difference_db(bank, signal, streamed):
    """Of a few outputs from plain convolution with the bank's taps."""
    rows = np.arange(0, bank.shape[0], max(bank.shape[0] // 8, 1))
    taps = Network.of(contents_of(bank).stages).of_outputs(rows).expand()
    exact = rtfield.render(rtfield.FilterBank(taps), signal)[: len(signal)]
    return 10 * np.log10(np.mean((streamed[:, rows] - exact) ** 2) / np.mean(exact**2))


def compare(name, bank, length, rounds, partitions):
    outputs, inputs, _ = bank.shape
    signal = banks.noise(FRAMES // BLOCK, BLOCK, inputs)
    planar, convolver = np.ascontiguousarray(signal.swapaxes(1, 2)), rtfield.Convolver(bank, BLOCK)

    def stream():
        for frames in signal:
            convolver.process(frames)

    streamed = np.concatenate([convolver.process(frames) for frames in signal])
    peers = -(-outputs // ZITA_OUTPUTS)
    taps, ours, theirs = banks.noise(outputs // peers, inputs, length) / length, [], []
    for longest in sorted({min(each, 1 << (length - 1).bit_length()) for each in partitions}):
        with closing(Zita(taps, BLOCK, longest)) as peer:
            for _ in range(rounds):
                theirs.append(peers * cpu_time(lambda: peer.process(planar)))
                ours.append(cpu_time(stream))
    seconds, ratio = FRAMES / banks.RATE, min(theirs) / min(ours)
    print(
        f"{name:<36}{length:>6}{min(ours) / seconds:>9.3f}{min(theirs) / seconds:>7.2f}"
        f"{ratio:>7.1f}{difference_db(bank, signal.reshape(-1, inputs), streamed):>16.0f}",
        flush=True,
    )
    return ratio


def run(size):
    print(f"{'Default design':<36}{'Taps':>6}{'rtfield':>9}{'zita':>7}{'Ratio':>7}  Difference, dB")
    settings = size.pick(1, 1, 3), size.pick([512], [512, 2048])
    ratios = [compare(*case, *settings) for case in banks.irregular(size)]
    print(f"{'Geometric mean':<58}{np.exp(np.mean(np.log(ratios))):>7.1f}")
    for case in (*banks.rings(size), *banks.hall(size)):
        compare(*case, *settings)
