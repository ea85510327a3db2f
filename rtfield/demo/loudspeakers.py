"""The whole path, from a recipe to loudspeaker signals and a report."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtfield import figures
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.regions import Disc
from rtfield.arrays import array_of
from rtfield.bank import FilterBank
from rtfield.demo.folder import prepare, shipped_recipe
from rtfield.designer import Recipe, design_recipe, read_recipe
from rtfield.designer.parallel import stage
from rtfield.engine.offline.files import render_file
from rtfield.errors.outputs import whole_file
from rtfield.formats.audio import read_audio, write_audio
from rtfield.report.page import page
from rtfield.report.pictures import save_picture
from rtfield.report.system import Sources, system_of
from rtfield.simulation import simulate_to_file

REGION = Disc(np.zeros(3), 0.2)
FILES = {
    "report.html": "whether it works, where, and up to what frequency",
    "listen.wav": "for a listener: the original on the left, the reproduction on the right",
    "field.png": "the original field, the reproduced field and the error",
    "recipe.yaml": "the arrays and the method",
    "bank.npz": "the filters designed from it",
    "scene.yaml": "a chord, then noise and a sweep from other sides",
    "microphones.wav": "what the microphones hear of it",
    "loudspeakers.wav": "what the loudspeakers play",
}

_SOURCE = [2, 2, 0]
_LISTENER = [0.05, 0.05, 0]
_FREQUENCIES = [100, 250, 500, 750, 1000]
_SCENE = f"""\
# Point sources have a position, and plane waves a direction. Levels are in dB of full scale.
seconds: 4
noise_db: -90
sources:
  - {{position: {_SOURCE}, tone: 330, level_db: 0, seconds: 1.6}}
  - {{position: {_SOURCE}, tone: 415, level_db: 0, start_seconds: 0.3, seconds: 1.3}}
  - {{position: {_SOURCE}, tone: 494, level_db: 0, start_seconds: 0.6, seconds: 1}}
  - {{direction: [-1, 0, 0], band: [100, 4000], level_db: -36, start_seconds: 1.8, seconds: 0.8}}
  - {{position: [0, -2, 0], sweep: [100, 8000], level_db: -3, start_seconds: 2.8, seconds: 1.2}}
"""


def run(folder: Path, progress: Callable[[float], None]) -> dict[str, Any]:
    """Fill `folder` with FILES, and return the measured figures."""
    prepare(folder, FILES, {"recipe.yaml": shipped_recipe("rings-hoa25d"), "scene.yaml": _SCENE})

    recipe = read_recipe(folder / "recipe.yaml")
    bank = design_recipe(recipe, progress=stage(progress, 0, 0.2))
    bank.save(folder / "bank.npz")
    recording = folder / "microphones.wav"
    heard = simulate_to_file(recipe, folder / "scene.yaml", recording, stage(progress, 0.2, 0.5))
    render_file(bank, recording, folder / "loudspeakers.wav", progress=stage(progress, 0.5, 0.6))

    _write_comparison(recipe, bank, folder, heard["lead_frames"])
    text, _ = page([("bank.npz", bank)], stage(progress, 0.7, 0.95))
    with whole_file(folder / "report.html") as scratch:
        scratch.write_text(text, "utf-8")
    save_picture(figures.field(bank, 500, position=_SOURCE), folder / "field.png")
    return {
        "files": [str(folder / name) for name in FILES],
        "microphones": bank.shape[1],
        "loudspeakers": bank.shape[0],
        "delay_ms": 1000 * bank.delay / bank.sample_rate,
        "source": _SOURCE,
        "frequencies_hz": _FREQUENCIES,
        "error_db": _errors_db(bank),
    }


def _errors_db(bank: FilterBank) -> list[float]:
    """The paper's measure: the mean of |error|² / |pressure|² over the region."""
    system, hertz = system_of(bank), np.array(_FREQUENCIES, float)
    assert system is not None
    source = Sources(np.array([_SOURCE], float), is_plane=False)
    points, weights = REGION.quadrature(float(system.setup.wavenumbers(hertz).max()))
    played = system.radiation(points, hertz) @ system.matrices(hertz) @ system.heard(source, hertz)
    ratios = (played / system.original(source, points, hertz))[..., 0]
    return decibels(np.abs(ratios - 1) ** 2 @ weights).tolist()


def _write_comparison(recipe: Recipe, bank: FilterBank, folder: Path, lead: int) -> None:
    """What one microphone at the listener hears of the scene, and of the loudspeakers."""
    listener = replace(recipe, microphones=array_of([_LISTENER]))
    positions, played = recipe.setup.outputs.positions, folder / "loudspeakers.wav"
    loudspeakers = [
        {"position": position, "file": played, "channel": channel}
        for position, channel in zip(positions, bank.output_channels, strict=True)
    ]
    # Each recording starts a little before its scene does, and the bank adds its delay.
    starts = 0, lead + bank.delay
    ears, scenes = [], list[Any]([folder / "scene.yaml", {"sources": loudspeakers}])
    with tempfile.TemporaryDirectory() as scratch:
        for scene, start in zip(scenes, starts, strict=True):
            simulate_to_file(listener, scene, path := Path(scratch, "ear.wav"))
            ears.append(read_audio(path)[0][start:, 0])
    frames = min(map(len, ears))
    write_audio(
        folder / "listen.wav", np.stack([ear[:frames] for ear in ears], 1), bank.sample_rate
    )
