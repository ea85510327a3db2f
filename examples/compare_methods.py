"""Compare two methods on an array of your own: here, 12 microphones scattered over a table.

Give a layout file or a shipped array's name as the argument to use that instead.
"""

import sys

import numpy as np

import rtfield
from rtfield import figures

scattered = np.random.default_rng(0).uniform(-0.2, 0.2, (12, 3)) * [1, 1, 0]
system = {
    "sample_rate": 8000,
    "microphones": sys.argv[1] if sys.argv[1:] else {"positions": scattered.tolist()},
    "loudspeakers": {"circle": {"count": 12, "radius": 1.5}},
    "fir": {"band": [100, 800]},
}
region = {"disc": {"radius": 0.15}}  # the same for both, since the error is measured over it
methods = ["kernel", "truncated"]
banks = [rtfield.design(system | {"method": {"name": name, "region": region}}) for name in methods]

figures.error(*banks, labels=methods).savefig("error.png")
figures.noise_gain(*banks, labels=methods).savefig("noise_gain.png")
for name, bank in zip(methods, banks, strict=True):
    print(f"{name}: {bank.shape[2]} taps, {1000 * bank.delay / bank.sample_rate:.1f} ms of delay")
