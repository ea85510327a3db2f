"""What one shard of an 832-loudspeaker system costs: 64 microphones and 1024 dense taps."""

import json
import tempfile
from pathlib import Path

import numpy as np

import rtfield
from benchmarks import banks, design
from benchmarks.size import Size
from rtfield.bank.shards import sharded
from rtfield.engine.realtime.load import measure

HALL = {
    "sample_rate": 48000,
    "microphones": "eigenmike-em64",
    "method": "kernel",
    "fir": {"taps": 1024, "max_gain_db": 40},
}


def run(size):
    speakers = size.pick(4, 832)
    whole = rtfield.FilterBank(banks.noise(speakers, 64, 1024))
    print(f"{'Outputs':>8}{'Taps, MB':>10}{'Spectra, GB/s':>15}{'Load at 128':>13}{'At 256':>8}")
    for count in size.pick([2], [32, 64, 104, 208]):
        part = sharded(whole, f"1-{count}")
        rate = rtfield.Convolver(part, 128)._engine.bytes_per_frame * banks.RATE
        rounds = range(size.pick(1, 3))
        loads = [np.median([measure(part, block).mean for _ in rounds]) for block in (128, 256)]
        sizes = f"{count:>8}{part.taps.nbytes / 1e6:>10.0f}{rate / 1e9:>15.1f}"
        print(f"{sizes}{loads[0]:>13.0%}{loads[1]:>8.0%}")
    if size is not Size.QUICK:
        hall = HALL | {"loudspeakers": {"sphere": {"count": speakers, "radius": 6}}}
        hall |= size.pick({"microphones": "tetrahedral"}, {})
        print(f"\n{design.HEADING}")
        with tempfile.TemporaryDirectory() as folder:
            (recipe := Path(folder, "hall.yaml")).write_text(json.dumps(hall))
            design.measure("the whole hall", recipe, recipe.parent)
