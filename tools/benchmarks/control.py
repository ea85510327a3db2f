"""The time from an OSC message to its turn, and late callbacks under a flood with two pages open.

Runs with a flood and without take turns on one JACK dummy server, and so meet the same machine.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import rtfield
from rtfield.formats.audio import write_audio
from tests.support.commands import RTFIELD
from tests.support.jack_server import JackServer, missing
from tests.support.osc import Sender, message

RATE, BLOCK, MESSAGES_PER_SECOND, LEVEL = 48000, 128, 1000, 0.1
AMBIX = {"ambisonics": {"order": 1}}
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


class Run:
    """`rtfield live` on a looped file, within a `with` block. Afterwards it has a `summary`."""

    def __init__(self, server, folder, options):
        options = f"live bank.npz --input-file in.wav --loop --json --block {BLOCK} {options}"
        self._log = folder / "log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*RTFIELD, *options.split()],
                cwd=folder,
                env=server.environment,
                stdout=subprocess.PIPE,
                stderr=log,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self.summary = json.loads(self._process.communicate()[0] or "{}")

    def _lines(self):
        return self._log.read_text().split("\n")[:-1]

    def line(self, start, first=0):
        """The first such line of the log, from line `first` on."""
        while not (found := [line for line in self._lines()[first:] if line.startswith(start)]):
            if self._process.poll() is not None:
                sys.exit("\n".join(self._lines()))
            time.sleep(0.1)
        return found[0]

    def sender(self):
        return Sender(self.line("OSC: UDP").rpartition(":")[2])

    def counts(self):
        """The next COUNTS, and the seconds of load."""
        now = json.loads(self.line("{", len(self._lines())))
        return np.array([*(now[name] for name in COUNTS), now["mean_load"] * now["seconds"]])


def play(server, folder, seconds, is_steered):
    """What `Run.counts` gains in that time, and the messages that were accepted."""
    options = "--output-device system" + " --osc 0 --web 0" * is_steered
    with Run(server, folder / "ears", options) as live, ExitStack() as stack:
        if is_steered:
            osc = stack.enter_context(live.sender())
            stack.enter_context(two_pages(live.line("Page: ").split()[1]))
        before = live.counts()
        flood(osc, seconds) if is_steered else time.sleep(seconds)
        after = live.counts()
    return np.append(after - before, live.summary.get("osc", {}).get("accepted", 0))


def turn_times(server, folder, turns):
    """From each message until its turn of 90 degrees is within a degree, in ms by JACK's clock.

    A block plays one period after it was worked out, and that period is counted. An xrun upsets
    the clock, so turns near one are left out.
    """
    import jack

    blocks, sent, xruns, pauses = [], [], [], np.random.default_rng(0).uniform(0.1, 0.15, turns)
    with (
        Run(server, folder / "ambix", "--jack turning --osc 0") as live,
        live.sender() as osc,
        closing(jack.Client("timing", no_start_server=True, servername=server.name)) as client,
    ):
        port = client.inports.register("y")
        client.set_process_callback(
            lambda _: blocks.append((client.last_frame_time, port.get_array().copy()))
        )
        client.set_xrun_callback(lambda _: xruns.append(len(sent) - 1))
        client.activate()
        client.connect("turning:out_2", port)
        live.counts()  # it has faded in
        for number, pause in enumerate(pauses):
            datagram = message("/rtfield/scene/ypr", 45 * (-1) ** number, 0, 0)
            sent.append(client.frame_time)
            osc.send(datagram)
            time.sleep(pause)
    frames = np.concatenate([start + BLOCK + np.arange(BLOCK) for start, _ in blocks])
    yaws = np.degrees(np.arcsin(np.concatenate([samples for _, samples in blocks]) / LEVEL))
    waits = [
        frames[(frames > start) & (np.abs(yaws - 45 * (-1) ** number) < 1)][0] - start
        for number, start in enumerate(sent)
        if not {number - 1, number} & set(xruns)
    ]
    return 1000 * np.array(waits) / RATE


def prepare(folder, recipe, sound):
    folder.mkdir()
    keys = {"sample_rate": RATE, "rotation": "live", "method": "kernel"}
    rtfield.design(keys | recipe).save(folder / "bank.npz")
    write_audio(folder / "in.wav", np.float32(sound), RATE)


def run(size):
    if lack := missing() or (
        not (shutil.which("chromium") and find_spec("playwright")) and "no chromium or playwright"
    ):
        sys.exit(f"Cannot run control: {lack}.")
    rounds, seconds, turns = size.pick((1, 1, 4), (2, 10, 50), (5, 60, 200))
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    with (
        tempfile.TemporaryDirectory() as scratch,
        JackServer(period=BLOCK, lockstep=False) as server,
    ):
        folder = Path(scratch)
        front = np.tile([LEVEL, 0, 0, LEVEL], (RATE, 1))
        prepare(folder / "ambix", {"microphones": AMBIX, **AMBIX}, front)
        times = turn_times(server, folder, turns)
        print(f"Turns at {BLOCK} frames: {len(times)} of {turns} met no xrun")
        for name, share in {"least": 0, "median": 50, "95%": 95, "most": 100}.items():
            if len(times):
                print(f"  {name:<8}{np.percentile(times, share):6.1f} ms", flush=True)
        sound = np.random.default_rng(0).standard_normal((RATE, 32)) / 100
        prepare(folder / "ears", {"microphones": "eigenmike-em32", "headphones": {}}, sound)
        print(f"em32 to two ears at {BLOCK} frames, in {rounds} rounds of {seconds} s each")
        results = [[play(server, folder, seconds, on) for on in (0, 1)] for _ in range(rounds)]
    print(f"{'Run':<12}{'Callbacks':>10}{'Late':>7}{'Xruns':>7}{'Load':>7}{'Messages':>10}")
    for name, each in zip(("alone", "steered"), np.swapaxes(results, 0, 1), strict=True):
        callbacks, late, xruns, busy, messages = each.sum(axis=0)
        load = busy * RATE / BLOCK / callbacks
        print(
            f"{name:<12}{callbacks:>10.0f}{late:>7.0f}{xruns:>7.0f}{load:>7.1%}{messages:>10.0f}"
            f"  late in each round: {', '.join(f'{count:.0f}' for count in each[:, 1])}"
        )
