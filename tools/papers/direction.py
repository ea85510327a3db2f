"""Direction on loudspeakers and errors on headphones, beside AllRAD and eMagLS."""

import numpy as np

import rtfield
from tests.support import listening, okamoto
from tools.papers.measured import data_folder
from tools.papers.report import Report, beside

KERNEL = {"sample_rate": 48000, "method": "kernel"}
EM32 = listening.rigid_sphere(rtfield.load_array("eigenmike-em32").positions)


def loudspeakers(report: Report) -> None:
    tetrahedral = listening.open_array(rtfield.load_array("tetrahedral").positions, cardioid=0.5)
    dome = listening.irregular_dome(22, seed=22)
    on_dome = KERNEL | {"loudspeakers": {"positions": dome}}
    systems = {
        "em32-dome": ("em32-dome", EM32),
        "em32 to an irregular dome": (on_dome | {"microphones": "eigenmike-em32"}, EM32),
        "rings-83 to circle-21": (
            KERNEL | {"microphones": "rings-83", "loudspeakers": "circle-21"},
            listening.open_array(okamoto.MICROPHONES),
        ),
        "tetrahedral-5.0": ("tetrahedral-5.0", tetrahedral),
        "AmbiX, order 3, to that dome": (
            on_dome | {"microphones": {"ambisonics": {"order": 3}}},
            listening.ambix(3),
        ),
    }
    rows = []
    for name, (recipe, hear) in systems.items():
        bank = rtfield.design(recipe)
        positions = np.array(bank.recipe["loudspeakers"]["positions"])
        found = listening.on_loudspeakers(bank, hear, positions)
        cells = [
            f"{a:.1f}° / {n:.2f}" for a, n in zip(found["angle"], found["length"], strict=True)
        ]
        rows.append([name, *cells, f"{np.abs(found['level']).max():.1f}"])
    angle, length = listening.allrad(dome, 3)
    rows.append(["The same by AllRAD", *[f"{angle:.1f}° / {length:.2f}"] * 5, ""])
    header = ["System", *(f"{hertz} Hz" for hertz in listening.OCTAVES), "Level, dB"]
    report.table("The energy vector's angle / length", header, rows)


def headphones(report: Report) -> None:
    folder = data_folder()
    directions, hrirs = listening.kemar(folder)
    arrays = {"em32": ("eigenmike-em32", EM32)}
    for count in (6, 8):
        positions = listening.on_a_head(count, seed=count)
        microphones = {"positions": positions, "baffle": "rigid"}
        arrays[f"{count} on a head"] = microphones, listening.rigid_sphere(positions)
    rows = []
    for name, (microphones, hear) in arrays.items():
        ears = {"hrtf": folder / "hrtf/MIT_KEMAR_normal_pinna.sofa"}
        bank = rtfield.design(KERNEL | {"microphones": microphones, "headphones": ears})
        peer, ours = (
            listening.on_headphones(matrices, hear, directions, hrirs)
            for matrices in (
                listening.emagls(hear, directions, hrirs),
                listening.responses(bank, listening.HERTZ),
            )
        )
        itd = beside([peer["itd"]], [ours["itd"]], digits=0)
        rows.append([name, "Magnitude", *beside(peer["magnitude"], ours["magnitude"]), *itd])
        rows.append(["", "ILD", *beside(peer["ild"], ours["ild"]), ""])
    header = ["Microphones", "Error, dB", *(f"{n} kHz" for n in (1, 2, 4, 8, 16)), "ITD, µs"]
    report.table("On KEMAR: eMagLS / rtfield", header, rows)


def run(report: Report, full: bool) -> None:
    loudspeakers(report)
    headphones(report)
