"""Find a recording's sources, measure their levels, and separate them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.measures import decibels
from rtfield.arrays import sensors_of
from rtfield.designer import Recipe
from rtfield.designer.learning.localisation import SourceLocaliser, directional_band
from rtfield.designer.learning.search_grid import SearchOptions
from rtfield.designer.learning.separation import separating_bank
from rtfield.designer.learning.stft import read_stft
from rtfield.designer.parallel import Progress, stage
from rtfield.engine.offline.files import render_file
from rtfield.errors import warn
from rtfield.formats.audio import open_audio
from rtfield.measurement.symmetry import blind_axes

_APART = 0.02  # metres, within which a mirror image is no other place


@dataclass(frozen=True)
class Located:
    sources: Points  # in the order of the channels that are written
    levels_db: list[float]  # the RMS of each one's strength, as a scene's `level_db` has it
    grid: Points
    powers: Reals
    converged: bool
    mirror_images: Points | None  # for each source, a place that would sound the same


def locate(
    recipe: Recipe,
    recording: Path,
    sources_file: Path | None,
    ambience_file: Path | None,
    progress: Progress,
) -> Located:
    with open_audio(recording) as reader:
        setup, rate = recipe.setup, reader.sample_rate
    is_sparse = isinstance(recipe.method, SearchOptions)
    options = recipe.method if isinstance(recipe.method, SearchOptions) else SearchOptions()
    band = (is_sparse and recipe.fir.band) or directional_band(setup, rate)
    with recipe.document.locating(), threadpool_limits(1, "blas"):
        localiser = SourceLocaliser(options, setup)
        found = localiser.find(read_stft(recording, setup, band))
    progress(0.5)
    levels: list[float] = []
    if len(found.sources):
        with tempfile.TemporaryDirectory() as folder:
            target = sources_file or Path(folder, "sources.wav")
            bank = separating_bank(setup, localiser.atoms, found.sources, rate)
            render_file(bank, recording, target, trim=True, progress=stage(progress, 0.5, 0.7))
            with open_audio(target) as reader:
                energy = sum(
                    np.sum(part**2, axis=0, dtype=float) for part in reader.blocks(1 << 16)
                )
            levels = (decibels(energy / reader.frames).round(1) + 0.0).tolist()  # no -0.0
    if ambience_file:
        bank = separating_bank(setup, localiser.atoms, found.sources, rate, is_ambience=True)
        render_file(bank, recording, ambience_file, trim=True, progress=stage(progress, 0.7, 1))
    # A room that is known breaks the symmetry, by its reflections.
    images = None if options.room else _mirror_images(recipe, found.sources)
    return Located(found.sources, levels, localiser.points, found.powers, found.converged, images)


def _mirror_images(recipe: Recipe, sources: Points) -> Points | None:
    """Warns of them, unless every source is its own."""
    microphones = recipe.setup.microphones  # turned with the scene, as the sources are
    sensors = sensors_of(microphones).select(microphones.enabled)
    if (axes := blind_axes(sensors)) is None:
        return None
    images = sources - 2 * (sources - sensors.positions.mean(axis=0)) @ axes.T @ axes
    is_apart = np.linalg.norm(images - sources, axis=1) > _APART
    if not is_apart.any():
        return None
    first = int(is_apart.argmax())
    place = ", ".join(f"{part:z.3f}" for part in images[first])
    shape, more = (
        ("in a plane", "") if len(axes) == 1 else ("on a line", ", or any place round the line")
    )
    warn(
        f"{recipe.document.place('microphones')}: the microphones lie {shape}, so they cannot "
        f"tell a source from its mirror image{more}. Source {first + 1} may as well be at "
        f"({place}).\nKeep method.grid on the side where the sources are, or add a microphone "
        "that stands apart from the others."
    )
    return images.round(3) + 0.0
