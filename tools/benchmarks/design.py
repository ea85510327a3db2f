"""The time and memory that designing takes.

Each design is a whole `rtfield design` process: every shipped recipe, and then irregular arrays of
256 microphones and 256 loudspeakers with 1024 taps. In a terminal you see their progress bars.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rtfield.formats.config.shipped import listing

HEADING = (
    f"{'Recipe':<26}{'In x out x taps':>20}{'Top, Hz':>9}{'Delay, ms':>10}{'Seconds':>9}{'MB':>8}"
)


def large_recipe():
    """No symmetry to profit from, and a ball for a region, which costs the most."""
    rng = np.random.default_rng(0)

    def shell(inner, outer):
        vectors = rng.standard_normal((256, 3))
        radii = rng.uniform(inner, outer, (256, 1))
        return (vectors * radii / np.linalg.norm(vectors, axis=1, keepdims=True)).tolist()

    return {
        "sample_rate": 48000,
        "microphones": {"positions": shell(0.1, 0.3)},
        "loudspeakers": {"positions": shell(1.5, 2)},
        "method": "kernel",
        "fir": {"taps": 1024},
    }


def recording(recipe, folder):
    """The options that give a recipe which learns two seconds of one source."""
    scene, sound = folder / "scene.yaml", folder / "rehearsal.wav"
    source = {"position": [0.3, -1.2, 0], "band": [200, 4300]}
    scene.write_text(json.dumps({"seconds": 2, "sources": [source]}))
    command = [sys.executable, "-m", "rtfield", "simulate", recipe, scene, "-o", sound]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return ["--recording", sound]


def measure(name, recipe, folder):
    command = [
        sys.executable,
        "-m",
        "rtfield",
        "design",
        recipe,
        "-o",
        folder / "bank.npz",
        "--json",
        *(recording(recipe, folder) if "sparse" in name else []),
    ]
    with (folder / "said.json").open("w") as said:
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=said).pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{name} failed")
    bank = json.loads((folder / "said.json").read_text())
    shape = f"{bank['inputs']} x {bank['outputs']} x {bank['taps']}"
    print(
        f"{name:<26}{shape:>20}{bank['fir']['band'][1]:>9.0f}{bank['delay_ms']:>10.1f}"
        f"{seconds:>9.1f}{usage.ru_maxrss / 1024:>8.0f}",
        flush=True,
    )


def run(options):
    print(HEADING)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for recipe in listing("filters"):
            measure(recipe, recipe, folder)
        if not options.quick:
            (folder / "large.yaml").write_text(json.dumps(large_recipe()))
            measure("irregular", folder / "large.yaml", folder)
