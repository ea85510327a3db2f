"""The time and memory that designing takes.

Each design is a whole `rtfield design` process: every shipped recipe, and then irregular arrays of
256 microphones and 256 loudspeakers with 1024 taps, and an em64 to a dome of 832.
Needs the Debian package time.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import banks
from benchmarks.size import Size
from rtfield.designer.recipe import read_recipe
from rtfield.formats.config.shipped import listing

HEADING = (
    f"{'Recipe':<26}{'In x out x taps':>20}{'Top, Hz':>9}{'Delay, ms':>10}{'Seconds':>9}{'MB':>8}"
)


def large_recipe(count):
    """No symmetry to profit from, and a ball for a region, which costs the most."""
    rng = np.random.default_rng(0)

    def shell(inner, outer):
        vectors = rng.standard_normal((count, 3))
        radii = rng.uniform(inner, outer, (count, 1))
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
        *(recording(recipe, folder) if read_recipe(recipe).method.learns else []),
    ]
    with (folder / "said.json").open("w") as said:
        start = time.perf_counter()
        # Started from here, a child would count this process's memory in its own peak.
        timed = ["time", "-f", "%M", "-o", folder / "peak", *command]
        status = subprocess.run(timed, stdout=said).returncode
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{name} failed")
    bank = json.loads((folder / "said.json").read_text())
    shape = f"{bank['inputs']} x {bank['outputs']} x {bank['taps']}"
    print(
        f"{name:<26}{shape:>20}{bank['fir']['band'][1]:>9.0f}{bank['delay_ms']:>10.1f}"
        f"{seconds:>9.1f}{int((folder / 'peak').read_text()) / 1024:>8.0f}",
        flush=True,
    )


def run(size):
    print(HEADING)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for recipe in size.pick(["line-sparse"], listing("filters")):
            measure(recipe, recipe, folder)
        if size is not Size.QUICK:
            (folder / "large.yaml").write_text(json.dumps(large_recipe(size.pick(4, 256))))
            measure("irregular", folder / "large.yaml", folder)
            (folder / "hall.yaml").write_text(json.dumps(banks.hall_recipe(size)))
            measure("em64 to a dome", folder / "hall.yaml", folder)
