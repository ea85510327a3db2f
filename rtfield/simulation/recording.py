"""A scene, streamed through its propagation into a file."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rtfield.arrays import Array
from rtfield.engine.offline.rendering import stream
from rtfield.errors.outputs import check_output
from rtfield.formats.audio import audio_writer
from rtfield.formats.config.documents import Document, read_document
from rtfield.simulation.propagation import propagate, sensitivity
from rtfield.simulation.scene import Scene
from rtfield.simulation.tracks import plan_tracks, play

_SAMPLES_IN_A_WRITE = 1 << 20


class Setup(Protocol):
    """What a simulation needs of a recipe."""

    @property
    def sample_rate(self) -> int: ...
    @property
    def speed_of_sound(self) -> float: ...
    @property
    def microphones(self) -> Array: ...
    @property
    def files(self) -> Sequence[Path]: ...


def simulate_to_file(
    recipe: Setup,
    scene: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Write what the recipe's microphones record of a scene, and return the file's figures.

    Frame `lead_frames` of the file is time zero of the scene. `progress` is given the share done.
    """
    if isinstance(scene, str | os.PathLike):
        document = read_document(scene)
    else:
        document = Document.from_dict(scene, "scene")
    keys = document.validate(Scene)
    rate, microphones = recipe.sample_rate, recipe.microphones
    tracks, scene_frames = plan_tracks(
        document, "sources", keys.sources, keys.seconds, keys.seed, rate
    )
    inputs = [*recipe.files, document.path, *(track.path for track in tracks)]
    check_output(Path(output), filter(None, inputs))
    report = progress or (lambda share: None)
    filters_share = 0.0 if keys.room is None else 0.5  # in a free field they take no time
    with document.locating():
        way = propagate(
            keys,
            microphones,
            rate,
            recipe.speed_of_sound,
            lambda share: report(filters_share * share),
        )

    played = scene_frames + max(way.delays)
    frames = played + way.factors.length - 1
    width = microphones.channels[-1]
    columns = np.compress(microphones.enabled, microphones.channels) - 1
    noise = np.random.default_rng(np.random.SeedSequence(keys.seed, spawn_key=(0,)))
    noise_gains = sensitivity(microphones) * np.sqrt(
        microphones.noise_variance[microphones.enabled]
    )
    step = _SAMPLES_IN_A_WRITE // width
    with (
        audio_writer(output, rate, width, frames) as writer,
        closing(play(tracks, way.delays, played)) as sources,
    ):
        for block in stream(way.factors, sources):
            for first in range(0, len(block), step):
                heard = block[first : first + step]
                if keys.noise_db is not None:
                    rms = 10 ** (keys.noise_db / 20) * noise_gains
                    heard += rms * noise.standard_normal(heard.shape, np.float32)
                patched = np.zeros((len(heard), width), np.float32)
                patched[:, columns] = heard
                writer.write(patched)
            report(filters_share + (1 - filters_share) * writer.frames / frames)
    return {
        "output": os.fspath(output),
        "sample_rate": rate,
        "channels": width,
        "microphones": len(columns),
        "sources": len(tracks),
        "frames": writer.frames,
        "seconds": writer.frames / rate,
        "lead_frames": way.lead,
        "peak_db": 20 * math.log10(writer.peak) if writer.peak else None,
    }
