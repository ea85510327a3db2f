"""Networks of branches, and what they should do, step by step as the bank file's page says."""

import numpy as np
from scipy.signal import fftconvolve

from rtfield.bank import Branch, Factors, Network
from tests.support.banks import full_matrix
from tests.support.signals import noise

# Large enough for the designer to split it into bands.
LINES = {
    "sample_rate": 48000,
    "microphones": {"line": {"count": 64, "spacing": 0.06}},
    "loudspeakers": {"line": {"count": 57, "spacing": 0.067}},
    "method": "wfr",
}


def random_network(random, widest=40):
    inputs, buses, outputs = map(int, random.integers(1, widest, 3))
    branches = []
    for decimation in map(int, random.choice([1, 2, 3, 8, 16], random.integers(1, 4))):
        taps = noise(buses, inputs, int(random.integers(1, 90)), seed=random)
        taps = np.pad(taps, [(0, 0), (0, 0), (int(random.choice([0, 0, 3, 20])), 0)])
        lowpass = (
            noise(int(random.integers(2, 99)), seed=random) if decimation > 1 else np.ones(1, "f")
        )
        branches.append(Branch(Factors.dense(taps), decimation, lowpass))
    mix = noise(outputs, buses, seed=random) if random.random() < 0.5 else None
    delays = (
        random.integers(0, 300, buses if mix is None else outputs)
        if random.random() < 0.6
        else None
    )
    return Network(tuple(branches), max(each.length for each in branches) + 300, mix, delays)


def step_by_step(network, sound):
    """With all the aliasing that its lowpass filters let through."""
    total = 0
    for branch in network.branches:
        factor, lowpass = branch.decimation, branch.lowpass.astype(float)[:, None]
        low = fftconvolve(sound.astype(float), lowpass, axes=0)[: len(sound) : factor]
        rows = [fftconvolve(row.T, low, axes=0).sum(1) for row in full_matrix(branch.factors)]
        stuffed = np.zeros((len(sound), len(rows)))
        stuffed[::factor] = factor * np.transpose(rows)[: len(low)]
        total = total + fftconvolve(stuffed, lowpass, axes=0)[: len(sound)]
    total = total if network.output_mix is None else total @ network.output_mix.T
    delays = np.zeros(total.shape[1], int) if network.delays is None else network.delays
    late = [np.pad(column, (delay, 0)) for column, delay in zip(total.T, delays, strict=True)]
    return np.transpose([column[: len(sound)] for column in late])
