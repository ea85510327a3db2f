"""Four instruments around a spherical array, for two ears that can turn."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtfield.bank import Factors, FilterBank, assemble, contents_of
from rtfield.demo import instruments
from rtfield.demo.folder import prepare
from rtfield.designer import design_recipe, read_recipe
from rtfield.designer.parallel import stage
from rtfield.engine.offline.files import render_file
from rtfield.formats.audio import write_audio
from rtfield.simulation import simulate_to_file

FOLDER = "headphones"
RECORDING, RENDERING = "microphones.wav", "ears.wav"
BANKS = ("two-ears.npz", "one-microphone.npz")
HEARD = "a marimba on the left, a shaker on the right, a bass ahead, a bell behind and above"

_RECIPE = """\
# An Eigenmike em32 to two ears, in a scene that can be turned while it plays
sample_rate: 48000
microphones: eigenmike-em32
headphones: {}   # a model of a head. For your own, write {hrtf: mine.sofa}.
rotation: live
method: kernel
"""
_SCENE = """\
# The listener faces +x, with +y to the left and z up. Positions are in metres.
sources:
  - {file: marimba.wav, position: [1, 1.7, 0], level_db: 26}
  - {file: shaker.wav, position: [0.5, -1.9, 0], level_db: 16}
  - {file: bass.wav, position: [2, 0, 0], level_db: 28}
  - {file: bell.wav, position: [-1.4, 0.5, 1.3], level_db: 20}
"""


def run(folder: Path, progress: Callable[[float], None]) -> list[Path]:
    """Fill `folder`, and return the files."""
    sounds = {f"{name}.wav": signal for name, signal in instruments.play().items()}
    texts = {"recipe.yaml": _RECIPE, "scene.yaml": _SCENE}
    made = [RENDERING, RECORDING, *BANKS, *sounds]
    prepare(folder, made, texts)
    for name, signal in sounds.items():
        write_audio(folder / name, signal[:, None].astype(np.float32), instruments.RATE)

    recipe = read_recipe(folder / "recipe.yaml")
    bank = design_recipe(recipe, progress=stage(progress, 0, 0.5))
    for name, each in zip(BANKS, (bank, _one_microphone(bank)), strict=True):
        each.save(folder / name)
    simulate_to_file(recipe, folder / "scene.yaml", folder / RECORDING, stage(progress, 0.5, 0.9))
    render_file(bank, folder / RECORDING, folder / RENDERING, progress=stage(progress, 0.9, 1))
    return [folder / name for name in (*made, *texts)]


def _one_microphone(bank: FilterBank) -> FilterBank:
    """To compare with: the first capsule in both ears, as late as the bank is."""
    taps = np.zeros((*bank.shape[:2], bank.delay + 1), np.float32)
    taps[:, 0, -1] = 1
    return assemble(replace(contents_of(bank), stages=Factors.dense(taps), recipe=None, summary={}))
