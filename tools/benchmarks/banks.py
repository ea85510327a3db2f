"""The banks that the engine is measured on, each with its block size."""

import numpy as np

import rtfield

RATE = 48000
DENSE = ((32, 48, 1024, 128), (64, 64, 2048, 256), (32, 32, 16384, 128))
RINGS = {
    "sample_rate": RATE,
    "microphones": {
        "rings": [{"count": n, "radius": r} for n, r in ((31, 0.4), (21, 0.27), (11, 0.14))]
    },
    "loudspeakers": {"circle": {"count": 48, "radius": 1.5}},
    "fir": {"taps": 2048},
}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def dense(size):
    for inputs, outputs, length, block in size.pick([(4, 6, 1024, 128)], DENSE):
        taps = noise(outputs, inputs, length, seed=1) / np.float32(np.sqrt(inputs * length))
        yield f"{inputs} x {outputs} x {length} at {block}", rtfield.FilterBank(taps, RATE), block


def rings(size):
    recipe = RINGS | size.pick({"loudspeakers": {"circle": {"count": 4, "radius": 1.5}}}, {})
    for method in size.pick(["hoa25d"], ("hoa25d", "kernel")):
        bank = rtfield.design(recipe | {"method": method})
        outputs, inputs, length = bank.shape
        yield f"{inputs} x {outputs} x {length} at 128, {method}", bank, 128
