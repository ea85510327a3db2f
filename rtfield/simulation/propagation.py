"""The way from the sources to the microphones, as a matrix of FIR filters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from rtfield.acoustics.sensors import Capsules
from rtfield.arrays import Array, sensors_of, signed_gains
from rtfield.arrays.array import Reals
from rtfield.arrays.room import Room
from rtfield.bank import Factors
from rtfield.simulation.capsules import OpenCapsules
from rtfield.simulation.checks import check_scene, check_size
from rtfield.simulation.compact_array import CompactArray
from rtfield.simulation.paths import Paths
from rtfield.simulation.scene import Scene, Source


@dataclass(frozen=True)
class Propagation:
    factors: Factors  # from the sources to the enabled microphones
    delays: list[int]  # frames to wait before each source's filters, which keeps those short
    lead: int  # the frame of the result at which the scene's clock reads zero


def propagate(
    scene: Scene,
    microphones: Array,
    sample_rate: int,
    speed_of_sound: float,
    progress: Callable[[float], None],
) -> Propagation:
    """Filters that include the inverse of the array's corrections."""
    check_scene(scene, microphones, sample_rate, speed_of_sound)
    sources, sensors = scene.sources, sensors_of(microphones).select(microphones.enabled)
    receiver = (
        OpenCapsules(sensors, sample_rate, speed_of_sound)
        if isinstance(sensors, Capsules)
        else CompactArray(cast(Any, sensors), sample_rate, speed_of_sound)
    )
    early = microphones.delay_ms / 1000

    with np.errstate(over="ignore", invalid="ignore"):  # check_size refuses what overflows
        # No wave from any direction comes earlier than this. As it depends on the array alone,
        # the recordings of different scenes line up.
        points = (
            microphones.positions if isinstance(sensors, Capsules) else microphones.center[None]
        )
        earliest = np.max(np.linalg.norm(points, axis=1) / speed_of_sound + early)
        lead = np.ceil(receiver.before) + np.ceil(max(earliest, 0) * sample_rate)
        starts = lead - early[microphones.enabled] * sample_rate
        firsts, lasts = np.empty((2, len(sources)))
        # The paths are made twice, as those of all sources together could fill the memory.
        for index, source in enumerate(sources):
            paths = _paths(source, scene.room)
            times = starts + np.array(paths.span(receiver.points)) / speed_of_sound * sample_rate
            firsts[index] = times.min() - receiver.before
            lasts[index] = times.max() + receiver.after(paths)
        delays = np.maximum(np.floor(firsts), 0)
        length = np.floor(np.max(lasts - delays)) + 1
    check_size(len(starts), len(sources), length, np.max(lasts))

    taps = np.zeros((len(starts), len(sources), int(length)), np.float32)
    for index, (source, delay) in enumerate(zip(sources, delays, strict=True)):
        for share in receiver.add(taps[:, index], _paths(source, scene.room), starts - delay):
            progress((index + share) / len(sources))
    taps *= sensitivity(microphones)[:, None, None]
    return Propagation(Factors.dense(taps), delays.astype(int).tolist(), int(lead))


def sensitivity(microphones: Array) -> Reals:
    """The signed gain of each enabled microphone: what its correction undoes."""
    return 1 / signed_gains(microphones)[microphones.enabled]


def _paths(source: Source, room: Room | None) -> Paths:
    if source.position is None:
        return Paths(np.array([source.direction]), np.ones(1), is_plane=True)
    if room is None:
        return Paths(np.array([source.position]), np.ones(1))
    return Paths(*room.shoebox.images(source.position, room.bounces))
