"""The banks that the engine is measured on."""

import json
import warnings
from functools import cache

import numpy as np

import rtfield
from benchmarks.size import Size
from tests.support.listening import sources
from tests.support.networks import LINES

RATE = 48000
DENSE = ((32, 48, 1024, 128), (64, 64, 2048, 256), (32, 32, 16384, 128))
RINGS = {
    "sample_rate": RATE,
    "microphones": {
        "rings": [{"count": n, "radius": r} for n, r in ((31, 0.4), (21, 0.27), (11, 0.14))]
    },
    "loudspeakers": {"circle": {"count": 48, "radius": 1.5}},
}
KERNEL = {"sample_rate": RATE, "method": "kernel"}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def dense(size):
    for inputs, outputs, length, block in size.pick([(4, 6, 1024, 128)], DENSE):
        taps = noise(outputs, inputs, length, seed=1) / np.float32(np.sqrt(inputs * length))
        yield f"{inputs} x {outputs} x {length} at {block}", rtfield.FilterBank(taps, RATE), block


def dome(count, radius):
    """Directions and distances scatter by a few per cent."""
    random = np.random.default_rng(1)
    directions = sources(-5, 90, count) + random.normal(0, 0.25 / count**0.5, (count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return {"positions": (directions * radius * random.uniform(0.95, 1.05, (count, 1))).tolist()}


def ball(count, radius):
    random = np.random.default_rng(2)
    directions = random.standard_normal((count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return {"positions": radius * directions * random.uniform(0, 1, (count, 1)) ** (1 / 3)}


def hall_recipe(size):
    arrays = size.pick(("tetrahedral", dome(8, 2)), ("eigenmike-em64", dome(832, 2.5)))
    return KERNEL | dict(zip(("microphones", "loudspeakers"), arrays, strict=True))


@cache
def _designed(text):
    with warnings.catch_warnings(action="ignore", category=rtfield.RtfieldWarning):
        return rtfield.design(json.loads(text))


def designed(recipe):
    return _designed(json.dumps(recipe, default=np.ndarray.tolist))


# These give a name, a bank, and the taps that rtfield 0.1 chose for it as one dense matrix.


def irregular(size):
    on_dome = KERNEL | {"loudspeakers": dome(size.pick(6, 64), 2.5)}
    if size is Size.SMALLEST:
        yield "tetrahedral to a dome", designed(on_dome | {"microphones": "tetrahedral"}), 768
        return
    yield "em64 to a dome of 64", designed(on_dome | {"microphones": "eigenmike-em64"}), 1536
    yield "64 in a ball to that dome", designed(on_dome | {"microphones": ball(64, 0.3)}), 2048
    yield "A line of 64 to one of 57, wfr", designed(LINES), 512


def rings(size):
    few = {"microphones": {"circle": {"count": 5, "radius": 0.1}}, "sample_rate": 8000}
    for method in size.pick(["hoa25d"], ("hoa25d", "kernel")):
        bank = designed(RINGS | size.pick(few, {}) | {"method": method})
        yield f"Rings of {bank.shape[1]} to {bank.shape[0]}, {method}", bank, 2048


def hall(size):
    if size is Size.FULL:
        yield "em64 to a dome of 832", designed(hall_recipe(size)), 2048
