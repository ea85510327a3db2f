"""Noise control on hard paths: beside plain FxLMS, with a wrong model, and in a warmer room."""

import math
import tempfile
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rtfield import RtfieldWarning, anc
from tests.support import anc_plants as plants
from tests.support import square
from tools.papers import MissingDataError
from tools.papers.measured import data_folder
from tools.papers.report import Report, beside

NOISES = {"Broadband": plants.BROADBAND, "Tones": "tones", "Deep": plants.DEEP}
SPANS = (1, 2), (6, 8)


def run(report: Report, full: bool) -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        warnings.catch_warnings(action="ignore", category=RtfieldWarning),
    ):
        folder = Path(name)
        paths = {"Three arrivals": plants.three_arrivals(folder)}
        try:
            data = data_folder()
            paths |= {"Office": plants.office(folder, data), "Room": plants.room(folder, data)}
        except MissingDataError as error:
            print(f"The measured paths are left out. {error}\n")
        cases = {
            (plant, noise): plants.with_noise(keys, sound, folder)
            for plant, keys in paths.items()
            for noise, sound in NOISES.items()
        }
        _beside_the_baseline(report, cases, 4 if full else 1)
        _when_things_go_wrong(report, cases, 10 if full else 1)
    _radiation(report)


def _changes(run) -> list[float]:
    return [plants.change_db(run, *span) for span in SPANS]


def _best_plain(keys, steps_per_octave):
    """The step that is deepest at 8 s, its run, and the deepest changes of any stable step.

    Steps fall until an octave brings no gain.
    """

    def attempt(index, seconds):
        step = 0.512 / 2 ** (index / steps_per_octave)
        return step, plants.simulate(keys, seconds, controller={"name": "fxlms", "step": step})

    index = 0
    while attempt(index, 1)[1].totals["microphones_db"] > 0:
        index += steps_per_octave
    index = max(index - steps_per_octave + 1, 0)
    best, found, depth, stable = None, index, math.inf, []
    while index <= found + steps_per_octave:
        step, run = attempt(index, 8)
        if (change := _changes(run)[1]) < depth or depth > 0:
            best, found, depth = (step, run), index, change
        stable += [_changes(run)] * int(change < 0)
        index += 1
    return *best, np.min(stable, axis=0)


def _beside_the_baseline(report, cases, steps_per_octave):
    figure = Figure(figsize=(12, 1 + len(cases)), layout="constrained")
    panels, rows = figure.subplots(len(cases) // len(NOISES), len(NOISES), sharex=True), []
    for panel, (names, keys) in zip(np.ravel(panels), cases.items(), strict=True):
        ours = plants.simulate(keys, 8)
        step, plain, deepest = _best_plain(keys, steps_per_octave)
        rows.append([*names, *beside(deepest, _changes(ours)), f"{step:.2g}"])
        panel.plot(ours.times, ours.microphones_db, label="Default")
        panel.plot(plain.times, plain.microphones_db, label=f"Plain FxLMS, step {step:.2g}")
        panel.set_title(", ".join(names))
        panel.grid(alpha=0.3)
        panel.legend(frameon=False)
    figure.supxlabel("Time (s)")
    figure.supylabel("Change at the microphones (dB)")
    report.table(
        "Change at the microphones in dB, plain FxLMS / default",
        ["Paths", "Noise", "1 to 2 s", "6 to 8 s", "Best plain step"],
        rows,
    )
    report.figure("baseline", "Convergence beside plain FxLMS", figure)


def _when_things_go_wrong(report, cases, seeds):
    def runs(keys, **more):
        return [plants.simulate(keys, 12, seed=seed, **more) for seed in range(seeds)]

    def ends(found):
        values = [plants.change_db(run, 10, 12) for run in found]
        return f"{np.median(values):.1f} / {max(values):.1f}"

    rows = []
    for names, keys in cases.items():
        wrong = [runs(keys, model_error={"gain_db": n, "delay_ms": 0.05 * n}) for n in (1, 3)]
        warm = runs(keys, changes=[{"at_seconds": 5, "warmer_k": 10}])
        loudest = max(plants.loudest_second_db(run, 5) for run in warm)
        rows.append([*names, *map(ends, [*wrong, warm]), f"{loudest:.1f}"])
    report.table(
        f"Change from 10 to 12 s in dB, median / worst of {seeds} seeds",
        ["Paths", "Noise", "1 dB, 0.05 ms", "3 dB, 0.15 ms", "10 K warmer", "Its loudest second"],
        rows,
    )


def _radiation(report):
    rows = []
    for source in (square.SOURCE, (-6, 1, 0)):
        noise = [{"position": source, "band": [100, 400]}]
        totals = [
            anc.design(square.scenario(noise, controller={"radiation": weight})).totals
            for weight in (0, 0.1, 1)
        ]
        places = ([each[name] for each in totals] for name in ("region_db", "outside_db"))
        rows.append([source[:2], *beside(*places, digits=2)])
    report.table("Change in dB, inside / outside", ["Noise at", "`radiation: 0`", 0.1, 1], rows)
