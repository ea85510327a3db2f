"""Bass management: below a crossover, subwoofers make the field that the loudspeakers would.

The crossover has the magnitudes of a sixth-order Linkwitz-Riley pair and no phase, so its parts
sum to 1 and the field stays right across it. The modelling delay pays for that.
"""

import math
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.regions import Ball, Disc
from rtfield.acoustics.waves import monopoles
from rtfield.arrays import Array, array_at, sensors_of
from rtfield.designer.array_setup import ArraySetup, Bass
from rtfield.designer.fir.options import FirOptions
from rtfield.designer.methods.base import Solution
from rtfield.formats.config.documents import Document
from rtfield.formats.config.schema import Section

_KEY = "subwoofers"
_SHAPES = {"positions", "line", "circle", "rings", "plane", "sphere", "file"}
_LEAST_RADIUS, _LISTENERS = 0.3, 32  # metres: in less, the bass has hardly any direction
_RIDGE, _AT_CENTER = 5e-3, 1e4  # weights beside the region's
_HEADROOM_DB = 4.0


class CrossoverOptions(Section):
    crossover_hz: Annotated[float, Field(ge=30, le=500)] = 80


def read_subwoofers(document: Document, setup: ArraySetup) -> tuple[ArraySetup, list[Path]]:
    """With the subwoofers among the outputs, and the files that they were read from."""
    keys, mains = document.at(_KEY), setup.outputs
    keys = dict(keys) if isinstance(keys, dict) else {"file": keys}
    own = {key: keys.pop(key) for key in CrossoverOptions.model_fields if key in keys}
    crossover = replace(document, data={_KEY: own}).validate(CrossoverOptions, _KEY)
    if is_imported := not keys.keys() & _SHAPES:
        layout = document.at("loudspeakers")
        layout = layout if isinstance(layout, dict) else {"file": layout}
        keys = {key: layout[key] for key in ("file", "center") if key in layout} | keys
        if np.ndim(layout.get("radius", [])) == 0:
            keys.setdefault("radius", layout["radius"])
    subs, files = mains, list[Path]()
    if keys.keys() & _SHAPES:
        subs, files = array_at(replace(document, data={_KEY: keys}), _KEY)
    shared = set(subs.channels) & set(mains.channels)
    if is_imported and len(shared) == len(mains):
        raise document.error(
            _KEY,
            "subwoofers has no positions, and the loudspeakers' layout holds no subwoofer.",
            "Add positions: [[x, y, z], ...], and channels if they do not follow the loudspeakers.",
        )
    if not sensors_of(subs).is_omni:
        raise document.error(
            _KEY, "subwoofers have no directivity or baffle.", "Remove those keys."
        )
    if distances(subs.positions, setup.microphones.center[None]).min() < _LEAST_RADIUS:
        raise document.error(
            _KEY,
            f"a subwoofer stands within {_LEAST_RADIUS:g} m of the microphones' centre.",
            "Give its real place in positions. Layouts often leave it at the origin.",
        )
    if shared and "channels" not in keys and subs.channels[-1] == len(subs):
        subs = replace(subs, channels=tuple(mains.channels[-1] + n for n in subs.channels))
    elif shared:
        raise document.error(
            f"{_KEY}.channels",
            f"channel {min(shared)} is given to a subwoofer and to a loudspeaker.",
            "Give each its own.",
        )
    outputs = merged(mains, subs)
    bass = Bass(np.isin(outputs.channels, subs.channels), crossover.crossover_hz, mains, subs)
    return replace(setup, outputs=outputs, bass=bass), files


def merged(first: Array, second: Array) -> Array:
    channels = first.channels + second.channels
    second = replace(second, offsets=second.positions - first.center)
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(first, name), getattr(second, name)])[np.argsort(channels)]
        for name in (each.name for each in fields(Array) if each.init and each.name != "center")
        if isinstance(getattr(first, name), np.ndarray)
    }
    return replace(first, channels=tuple(sorted(channels)), **joined)


def with_subwoofers(solution: Solution, setup: ArraySetup) -> Solution:
    """From a solution for the loudspeakers alone."""
    if solution.free_field is not None:  # in a room, the solver shares out the bass itself
        return replace(solution, free_field=with_subwoofers(solution.free_field, setup))
    if (bass := setup.bass) is None:
        return solution
    plays, inner = bass.is_subwoofer & setup.outputs.enabled, solution.transfer_functions
    center = setup.microphones.center if solution.region is None else solution.region.center
    radius = max(_LEAST_RADIUS, solution.region.radius if solution.region else 0)
    radius = min(radius, float(distances(setup.outputs.positions, center[None]).min()) / 2)
    region = (Ball if isinstance(solution.region, Ball) else Disc)(center, radius)
    listeners = np.vstack([center, region.scatter(_LISTENERS)])
    weights = np.append(_AT_CENTER, np.full(_LISTENERS, 1 / _LISTENERS))

    def transfer_functions(k: Reals) -> Complexes:
        mains, plant = inner(k), monopoles(listeners, setup.outputs.positions, k)
        adjoint = plant[..., plays].conj().mT * weights
        # In units of what each gives the centre, so that near and far ones share alike.
        ridge = _RIDGE * np.abs(plant[:, :1, plays]) ** 2 * np.eye(plays.sum())
        gram = adjoint @ plant[..., plays] + ridge
        shares = np.linalg.solve(gram, adjoint @ plant[..., ~bass.is_subwoofer])
        low = 1 / (1 + (k * setup.hertz(1) / bass.crossover_hz) ** 6)[:, None, None]
        result = np.zeros((len(k), len(plays), mains.shape[2]), complex)
        result[:, ~bass.is_subwoofer], result[:, plays] = (1 - low) * mains, low * shares @ mains
        return result

    return replace(solution, transfer_functions=transfer_functions)


def with_room_for_bass(options: FirOptions, solution: Solution, setup: ArraySetup) -> FirOptions:
    """A few distant subwoofers do the work of all loudspeakers, so the default cap rises."""
    if setup.bass is None or "max_gain_db" in options.model_fields_set:
        return options
    k = setup.wavenumbers(np.array([setup.bass.crossover_hz / 2]))
    matrix = (solution.free_field or solution).transfer_functions(k)[0]
    center = setup.microphones.center if solution.region is None else solution.region.center
    plant = monopoles(center[None], setup.outputs.positions, k)[0, 0]
    plays = setup.bass.is_subwoofer & setup.outputs.enabled
    needed = np.linalg.norm(plant @ matrix) / np.linalg.norm(plant[plays])
    needed_db = math.ceil(20 * math.log10(needed + 1e-9) + _HEADROOM_DB)
    return (
        options
        if needed_db <= options.max_gain_db
        else options.model_copy(update={"max_gain_db": needed_db})
    )
