"""Oversized input under a 2 GB memory cap, and a render past 4 GiB. Needs 5 GB of free disk."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import rtfield
from benchmarks.size import Size
from tests.support.commands import succeed
from tests.support.oversized import OVERSIZED

CHANNELS = 64


def run(size):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, write in OVERSIZED.items():
            write(folder / file)
        command = [sys.executable, "-m", "tests.support.oversized", folder]
        subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
        if size is not Size.QUICK:
            large_render(folder, size.pick(1, 360) * 48000)


def large_render(folder, frames):
    gains = np.linspace(0.1, 1, CHANNELS, dtype=np.float32)
    signal = np.random.default_rng(0).uniform(-1, 1, frames).astype(np.float32)
    rtfield.FilterBank(gains[:, None, None]).save(folder / "bank.npz")
    soundfile.write(folder / "in.wav", signal, 48000, "FLOAT")
    succeed("render", "bank.npz", "in.wav", "-o", "out.wav", cwd=folder)
    done, worst, path = 0, 0.0, folder / "out.wav"
    for block in soundfile.blocks(path, 1 << 16, dtype="float32"):
        worst = max(worst, np.abs(block - signal[done : done + len(block), None] * gains).max())
        done += len(block)
    size, kind = path.stat().st_size / 2**30, soundfile.info(path).format
    print(f"{size:.2f} GiB as {kind}: {done} of {frames} frames read back, within {worst:.1g}.")
    if done != frames or worst > 1e-5:
        sys.exit("The file did not read back whole.")
