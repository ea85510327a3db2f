"""The same array, mounted in another orientation."""

from dataclasses import replace

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.rotation import harmonic_rotation
from rtfield.acoustics.sensors import Ambisonics
from rtfield.arrays.array import Array


def turned(array: Array, rotation: Reals) -> Array:
    """About its `center`, or about the mean of its positions if the centre lies outside them.

    Only the designer's own copy is turned: a model's keys do not follow, so `as_data` would be
    wrong.
    """
    model, middle = array._model, array.offsets.mean(axis=0)
    reach = np.linalg.norm(array.offsets - middle, axis=1).max()
    has_center = model is not None or array._is_rigid or np.linalg.norm(middle) < reach / 2
    pivot = np.zeros(3) if has_center else middle
    offsets = (array.offsets - pivot) @ rotation.T + pivot
    if model is not None:
        if isinstance(sensors := model.sensors, Ambisonics):
            mix = sensors.from_ambix @ harmonic_rotation(rotation.T, sensors.order)
            model = replace(model, sensors=replace(sensors, mix=mix))
        else:
            from rtfield.acoustics.measured import Measured  # slow to import

            assert isinstance(sensors, Measured)
            places = sensors.center + (sensors.positions - sensors.center) @ rotation.T
            measured = replace(
                sensors, positions=places, directions=sensors.directions @ rotation.T
            )
            model = replace(model, sensors=measured)
    return replace(array, offsets=offsets, _facing=array._facing @ rotation.T, _model=model)
