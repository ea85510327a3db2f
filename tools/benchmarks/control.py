"""Late callbacks under 1000 OSC messages a second with two pages open, beside a run with neither.

The two kinds of run take turns on one JACK dummy server, so that both meet the same machine.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import rtfield
from rtfield.formats.audio import write_audio
from tests.support.commands import RTFIELD
from tests.support.jack_server import JackServer, missing
from tests.support.osc import Sender, message

BLOCK, MESSAGES_PER_SECOND = 128, 1000
RECIPE = {"microphones": "eigenmike-em32", "headphones": {}, "rotation": "live", "method": "kernel"}
COUNTS = ("callbacks", "late_callbacks", "xruns")


@contextmanager
def two_pages(url):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(2):
            page = browser.new_page(viewport={"width": 1024, "height": 768})
            page.goto(url)
            page.wait_for_selector("#mute:enabled")
        yield
        browser.close()


def flood(osc, seconds):
    """A head that turns at 90 degrees a second, with a gain in every tenth message."""
    start = time.monotonic()
    for count in range(seconds * MESSAGES_PER_SECOND):
        due = count / MESSAGES_PER_SECOND
        time.sleep(max(start + due - time.monotonic(), 0))
        gain = message("/rtfield/gain", -(due % 6))
        osc.send(message("/ypr", 90 * due % 360, 0.0, 0.0) if count % 10 else gain)
    osc.ask()


def play(server, folder, seconds, is_steered):
    """The COUNTS, the seconds of load, and the messages that were accepted."""
    options = "live bank.npz --output-device system --input-file in.wav --loop --json"
    options += f" --block {BLOCK}" + " --osc 0 --web 0" * is_steered
    with (
        subprocess.Popen(
            [*RTFIELD, *options.split()],
            cwd=folder,
            env=server.environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=(log := (folder / "log").open("w")),
        ) as process,
        log,
        ExitStack() as stack,
    ):
        stack.callback(process.terminate)

        def next_line(start, first=None):
            """The next such line of the log, or the first from line `first` on."""
            first = len(lines()) if first is None else first
            while not (found := [line for line in lines()[first:] if line.startswith(start)]):
                if process.poll() is not None:
                    sys.exit("\n".join(lines()))
                time.sleep(0.1)
            return found[0]

        def lines():
            return (folder / "log").read_text().split("\n")[:-1]

        def counts():
            now = json.loads(next_line("{"))
            return np.array([*(now[name] for name in COUNTS), now["mean_load"] * now["seconds"]])

        if is_steered:
            osc = stack.enter_context(Sender(next_line("OSC: UDP", 0).rpartition(":")[2]))
            stack.enter_context(two_pages(next_line("Page: ", 0).split()[1]))
        before = counts()
        flood(osc, seconds) if is_steered else time.sleep(seconds)
        after = counts()
        stack.close()
        summary = json.loads(process.communicate()[0])
    return np.append(after - before, summary.get("osc", {}).get("accepted", 0))


def run(size):
    if lack := missing() or (
        not (shutil.which("chromium") and find_spec("playwright")) and "no chromium or playwright"
    ):
        sys.exit(f"Cannot run control: {lack}.")
    rounds, seconds = size.pick((1, 1), (2, 10), (5, 60))
    print(f"em32 to two ears at {BLOCK} frames, in {rounds} rounds of {seconds} s each")
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    with (
        tempfile.TemporaryDirectory() as scratch,
        JackServer(period=BLOCK, lockstep=False) as server,
    ):
        folder = Path(scratch)
        rtfield.design(RECIPE | {"sample_rate": 48000}).save(folder / "bank.npz")
        sound = np.random.default_rng(0).standard_normal((48000, 32), np.float32) / 100
        write_audio(folder / "in.wav", sound, 48000)
        results = [[play(server, folder, seconds, on) for on in (0, 1)] for _ in range(rounds)]
    print(f"{'Run':<12}{'Callbacks':>10}{'Late':>7}{'Xruns':>7}{'Load':>7}{'Messages':>10}")
    for name, each in zip(("alone", "steered"), np.swapaxes(results, 0, 1), strict=True):
        callbacks, late, xruns, busy, messages = each.sum(axis=0)
        load = busy * 48000 / BLOCK / callbacks
        print(
            f"{name:<12}{callbacks:>10.0f}{late:>7.0f}{xruns:>7.0f}{load:>7.1%}{messages:>10.0f}"
            f"  late in each round: {', '.join(f'{count:.0f}' for count in each[:, 1])}"
        )
