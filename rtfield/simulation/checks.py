"""What must hold of a scene and an array together, before anything is allocated for them."""

import math

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.sensors import RigidSphere
from rtfield.arrays import Array, sensors_of
from rtfield.arrays.room import Room
from rtfield.errors import SettingError, counted, limits
from rtfield.formats.config.faults import name_of
from rtfield.simulation.scene import Scene

_NEAREST = 0.001  # metres from a source to a microphone
# Within these two, the series for a rigid sphere converges in the terms that it is given.
_NEAREST_RADII = 1.1
_LARGEST_KA = 350
_MOST_PATHS = 1 << 28


def check_scene(scene: Scene, microphones: Array, sample_rate: int, speed_of_sound: float) -> None:
    sensors = sensors_of(microphones)
    if isinstance(sensors, RigidSphere):
        highest_rate = _LARGEST_KA * speed_of_sound / (math.pi * sensors.radius)
        if sample_rate > highest_rate:
            raise SettingError(
                "sources",
                f"the microphones' rigid sphere, of radius {sensors.radius:g} m, is too large to "
                f"simulate at {sample_rate} Hz.",
                f"Check that it is in metres, or lower sample_rate to {int(highest_rate)}.",
            )
    for index, source in enumerate(scene.sources):
        if source.position is not None:
            _check_clearance(index, np.array(source.position), microphones)
    if scene.room is not None:
        _check_room(scene.room, len(scene.sources), microphones)


def check_size(microphones: int, sources: int, length: float, latest: float) -> None:
    fits = length <= limits.TAPS and microphones * sources * length <= limits.BANK_SAMPLES
    if not (fits and latest < 1 << 40):
        raise SettingError(
            "sources",
            "sound takes too long to reach or to cross the microphones.",
            "Check that positions are in metres and speed_of_sound in metres a second, "
            "or use fewer sources or a room of lower order.",
        )


def _check_clearance(index: int, position: Reals, microphones: Array) -> None:
    key, name = f"sources.{index}.position", name_of(("sources", index, "position"))
    sensors = sensors_of(microphones)
    if isinstance(sensors, RigidSphere):
        least = _NEAREST_RADII * sensors.radius
        if np.linalg.norm(position - sensors.center) < least:
            raise SettingError(
                key,
                f"{name} is inside the microphones' rigid sphere, or all but touches it.",
                f"Move it more than {least:.4g} m from the array's center.",
            )
    distances = np.linalg.norm(microphones.positions - position, axis=1)
    touched = np.flatnonzero(microphones.enabled & (distances < _NEAREST))
    if len(touched):
        raise SettingError(
            key,
            f"{name} is on the microphone of channel {microphones.channels[touched[0]]}, "
            "where the pressure would be infinite.",
            f"Move it at least {_NEAREST * 1000:g} mm away.",
        )


def _check_room(room: Room, sources: int, microphones: Array) -> None:
    sensors, shoebox = sensors_of(microphones), room.shoebox
    remedy = "Enlarge the room, or move its center or that of the microphones."
    if isinstance(sensors, RigidSphere) and not shoebox.contains(sensors.center, sensors.radius):
        raise SettingError(
            "room", f"the rigid sphere is not wholly inside the room, {room.extent}.", remedy
        )
    outside = np.flatnonzero(microphones.enabled & ~shoebox.contains(sensors.positions))
    if len(outside):
        raise SettingError(
            "room",
            f"the microphone of channel {microphones.channels[outside[0]]} is outside the room, "
            f"{room.extent}.",
            remedy,
        )
    images, count = int(shoebox.image_counts(room.bounces).sum()), int(microphones.enabled.sum())
    if images * sources * count > _MOST_PATHS:
        raise SettingError(
            "room.order",
            f"order {room.bounces} makes {images} images, which is too many for "
            f"{counted(sources, 'source')} and {counted(count, 'microphone')}.",
            f"Give a lower order, so that the three multiply to at most {_MOST_PATHS}.",
        )
