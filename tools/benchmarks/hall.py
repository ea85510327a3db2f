"""An em64 to 832 loudspeakers, by one `rtfield live` on a JACK dummy server in real-time mode."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from benchmarks import banks
from tests.support.jack_server import JackServer, missing


def run(size):
    if lack := missing():
        sys.exit(f"Cannot run live: {lack}.")
    bank = banks.designed(banks.hall_recipe(size))
    outputs, inputs, _ = bank.shape
    print(f"{inputs} x {outputs}, playing noise")
    print(f"{'Block':>5}{'Blocks':>8}{'Mean load':>11}{'Late':>6}{'Xruns':>7}")
    with tempfile.TemporaryDirectory() as folder:
        bank.save(path := Path(folder) / "hall.npz")
        sound = path.with_suffix(".wav")
        soundfile.write(sound, banks.noise(banks.RATE, inputs) / 1000, banks.RATE, "FLOAT")
        for block in size.pick([128], (128, 256)):
            options = "--jack", "hall", "--block", block, "--seconds", size.pick(0.3, 5, 30)
            command = "-m", "rtfield", "live", path, "--input-file", sound, "--loop", *options
            with JackServer(period=block, lockstep=False) as server:
                said = subprocess.run(
                    [sys.executable, *map(str, command), "--json"],
                    env=server.environment,
                    capture_output=True,
                    text=True,
                )
            if said.returncode:
                sys.exit(said.stderr)
            run = json.loads(said.stdout)
            print(
                f"{block:>5}{run['blocks']:>8}{run['mean_load']:>11.0%}"
                f"{run['late_callbacks']:>6}{run['xruns']:>7}",
                flush=True,
            )
