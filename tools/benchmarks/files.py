"""`rtfield render` beside fconvolver, each as a whole process.

Needs the Debian packages jconvolver and time, and 8 GB in the temporary folder.
"""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

import rtfield
from rtfield.formats.audio import audio_writer

RATE = 48000
TAPS = 2048
RTFIELD = [sys.executable, "-m", "rtfield"]
LEVELS = {"noise": 0.1, "silence": 0.0, "denormals": 1e-40}
# fconvolver chooses its own partition, so these flags are all there is to tune.
PEER_FLAGS = (["-M", "-V"], ["-V"], ["-M"], [])


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


def run(size):
    if not (shutil.which("fconvolver") and shutil.which("time")):
        raise SystemExit("Install the Debian packages jconvolver and time.")
    seconds, rounds = size.pick((1, 1), (3, 1), (30, 5))
    channels = size.pick(4, 64)
    compileall.compile_dir(Path(rtfield.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_bank(folder, channels)
        for signal, level in LEVELS.items():
            _write_signal(folder / f"{signal}.wav", channels, seconds, level)

        peers = {}
        for flags in PEER_FLAGS[: size.pick(1, 1, len(PEER_FLAGS))]:
            peers[" ".join(["fconvolver", *flags])] = [_peer(folder, flags)]
        best = min(peers, key=lambda label: peers[label][0].wall)
        ours = {signal: [] for signal in LEVELS}
        for index in range(rounds):  # in turns, so that a slow spell of the machine hits all
            if index:
                peers[best].append(_peer(folder, best.split()[1:]))
            for signal in reversed(LEVELS):  # noise last: its output is the one compared
                ours[signal].append(_render(folder, signal))
        agreement = _difference_db(folder / "ours.wav", folder / "peer.wav", seconds * RATE)

        for path in folder.glob("*.wav"):
            path.unlink()
        _write_signal(folder / "long.wav", channels, 10 * seconds, LEVELS["noise"])
        long = _render(folder, "long")

    print(f"{channels} x {channels} x {TAPS} dense random taps, {seconds} s at {RATE} Hz; medians")
    print(f"{'':<32}{'runs':>5}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}")
    rows = peers | {f"rtfield render, {signal}": costs for signal, costs in ours.items()}
    rows[f"rtfield render, noise, {10 * seconds} s"] = [long]
    for label, costs in rows.items():
        cost = _median(costs)
        print(f"{label:<32}{len(costs):>5}{cost.wall:>9.2f}{cost.cpu:>9.2f}{cost.megabytes:>9.0f}")
    peer, noise = _median(peers[best]), _median(ours["noise"])
    print(
        f"`{best}` takes {peer.wall / noise.wall:.1f} times the wall time and "
        f"{peer.cpu / noise.cpu:.1f} times the CPU time. They agree to {agreement:.1f} dB.\n"
        f"Ten times the length takes {long.wall / noise.wall:.1f} times as long, in "
        f"{long.megabytes / noise.megabytes:.2f} times the memory."
    )


def _write_bank(folder, channels):
    taps = np.random.default_rng(1).standard_normal((channels, channels, TAPS), np.float32)
    rtfield.FilterBank(taps / np.sqrt(channels * TAPS), RATE).save(folder / "bank.npz")
    command = [*RTFIELD, "export", "bank.npz", "--to", "jconvolver", "-o", "bank.conf"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def _write_signal(path, channels, seconds, level):
    random = np.random.default_rng(2)
    with audio_writer(path, RATE, channels, seconds * RATE) as writer:
        for _ in range(seconds):
            writer.write(level * random.standard_normal((RATE, channels)))


def _peer(folder, flags):
    return _measure(folder, ["fconvolver", *flags, "bank.conf", "noise.wav", "peer.wav"], "noise")


def _render(folder, signal):
    command = [*RTFIELD, "render", "bank.npz", f"{signal}.wav", "-o", "ours.wav"]
    return _measure(folder, command, signal)


def _measure(folder, command, signal):
    """From an input in the page cache and an idle disk, to a new output: the last argument."""
    (folder / command[-1]).unlink(missing_ok=True)
    with (folder / f"{signal}.wav").open("rb") as stream:
        while stream.read(1 << 22):
            pass
    os.sync()
    # Started from here, a child would count this process's memory in its own peak.
    timed = ["time", "-f", "%U %S %M", "-o", "cost", *command]
    start = time.perf_counter()
    subprocess.run(timed, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    wall = time.perf_counter() - start
    user, system, kibibytes = map(float, (folder / "cost").read_text().split())
    return Cost(wall, user + system, kibibytes * 1024 / 1e6)


def _median(costs):
    columns = zip(*((cost.wall, cost.cpu, cost.megabytes) for cost in costs), strict=True)
    return Cost(*map(statistics.median, columns))


def _difference_db(ours, peers, frames):
    """Over the input's length: in its tail, fconvolver convolves stale input."""
    difference = power = 0.0
    blocks = (soundfile.blocks(path, RATE, frames=frames) for path in (ours, peers))
    for our, peer in zip(*blocks, strict=True):
        difference += np.sum((our - peer) ** 2)
        power += np.sum(peer**2)
    return 10 * np.log10(difference / power)
