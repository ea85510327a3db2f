"""`rtfield calibrate` on the office's real microphones, and on a dome in a simulated room."""

import tempfile
from pathlib import Path

import numpy as np

import rtfield
from rtfield.designer import read_recipe
from rtfield.measurement.calibration.loudspeakers import calibrate_loudspeakers
from rtfield.measurement.calibration.measured import Measured
from rtfield.measurement.calibration.microphones import calibrate_microphones
from tests.support import calibration, measured
from tests.support.recordings import save
from tests.support.signals import noise
from tools.papers.measured import data_folder
from tools.papers.report import Report

RATE = 16000
# The capsules' scatter in dB and in ms, and whether the round trip is given.
DOMES = {
    "Matched": (0, 0, False),
    "0.3 dB and 2 µs apart": (0.3, 0.002, False),
    "The same, with `--latency`": (0.3, 0.002, True),
}


def run(report: Report, full: bool) -> None:
    data = data_folder()
    report.table(
        "Office, line of 32: error at the even channels from 1 to 2 kHz, in dB",
        ["Calibrated on source", "Tested on source", "Before", "After"],
        [_office(data, 1, 9), _office(data, 9, 1)],
    )
    worst = np.max([_dome(seed) for seed in range(12 if full else 4)], axis=0)
    report.table(
        "An em32 in a dome of 12: the largest error",
        ["Capsules", "Position, cm", "Direction, degrees", "Gain, dB"],
        [[name, *(f"{x:.1f}" for x in row)] for name, row in zip(DOMES, worst, strict=True)],
    )


def _office(data: Path, source: int, other: int) -> list[object]:
    positions, _, rate = measured.office_line(data)
    recipe = read_recipe({"sample_rate": rate, "microphones": {"positions": positions}}, True)
    with tempfile.TemporaryDirectory() as folder:
        path = save(Path(folder, "take.wav"), calibration.office_sound(data, source), rate)
        arrays = recipe.microphones, calibrate_microphones(recipe, [path], lambda _: None).array
    return [source, other, *(f"{calibration.office_error_db(data, other, a):.1f}" for a in arrays)]


def _dome(seed: int) -> list[list[float]]:
    em32, (layout, true) = rtfield.load_array("eigenmike-em32"), calibration.dome(seed)
    gains = 2 * noise(12, seed=seed + 100)
    taps = calibration.room_responses(em32.positions, true, is_rigid=True)
    taps /= 10 ** (gains[:, None] / 20)
    rows = []
    for scatter_db, scatter_ms, is_given in DOMES.values():
        faults = noise(2, 32, seed=seed + 200) * [[scatter_db], [scatter_ms]]
        heard = [calibration.spoiled(each.T, RATE, *faults).T for each in taps.swapaxes(0, 1)]
        array = calibrate_loudspeakers(
            Measured(np.stack(heard, axis=1), RATE, em32, None),
            rtfield.load_array({"positions": layout}),
            343,
            latency_ms=1000 * calibration.ROUND_TRIP if is_given else None,
            keeps_positions=False,
            progress=lambda _: None,
        ).array
        metres, degrees = calibration.misses(array.positions, true)
        rows.append([100 * metres, degrees, np.abs(array.gain_db - gains + np.median(gains)).max()])
    return rows
