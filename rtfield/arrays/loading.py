"""Arrays from names, files and the keys of other documents."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.acoustics.geometry import unit
from rtfield.arrays.array import Array, Reals
from rtfield.arrays.capsules import PATTERNS, is_for_each
from rtfield.arrays.layouts import Hints, read_array_file
from rtfield.arrays.models import ambisonics_model, measured_model
from rtfield.arrays.schema import ArraySection
from rtfield.errors import InputError, counted, limits, warn
from rtfield.formats.config import shipped
from rtfield.formats.config.documents import Document
from rtfield.formats.config.faults import name_of, split_key

_SAME_PLACE = 1e-6  # metres
_WIDEST = 100  # metres, past which the unit is probably wrong
_ROUNDNESS = 0.02  # of the radius: how far from a rigid sphere its capsules may be listed


def load_array(source: str | os.PathLike[str] | Mapping[str, Any]) -> Array:
    """Read a microphone or loudspeaker array.

    Args:
        source: a name that `rtfield presets` lists, a dict of the keys in docs/arrays.md, or a
            path. The file holds those keys, or another program's layout: see docs/layouts.md.

    Returns:
        The array, with its elements in ascending order of channel and its lengths in metres.

    Raises:
        InputError: the source is missing or cannot be used. The message names the line or key.

    Example:
        >>> rtfield.load_array("tetrahedral")
        <Array of 4, on channels 1 to 4>
        >>> rtfield.load_array({"circle": {"count": 8, "radius": 1.5}}).positions[0].tolist()
        [1.5, 0.0, 0.0]
    """
    return read_array(source)[0]


def read_array(source: str | os.PathLike[str] | Mapping[str, Any]) -> tuple[Array, dict[str, str]]:
    """The array, and how its file was read, as labels and text."""
    if isinstance(source, str | os.PathLike):
        document, reading = read_array_file(shipped.find("devices", source, Path()), Hints())
    else:
        document, reading = Document.from_dict(source, "array"), {}
    layers = _layers(document, "")
    return _build(layers), layers[-1].reading or reading


def array_at(document: Document, key: str) -> tuple[Array, list[Path]]:
    """The array that a key holds or names, and the other files that it was read from."""
    layers = _layers(document, key)
    files = [*(layer.document.path for layer in layers[1:]), _responses(layers)]
    return _build(layers), [*filter(None, files)]


def _layers(document: Document, key: str) -> "list[_Layer]":
    value = document.at(key)
    if isinstance(value, str):
        layers = [_Layer(document, key, ArraySection.model_construct(file=value))]
    elif isinstance(value, dict):
        layers = [_Layer(document, key, document.validate(ArraySection, key))]
    else:
        raise document.error(
            key,
            f"{key} is {'missing' if value is None else 'not an array'}.",
            "Give a shipped name, a path, or a shape such as {circle: {count: 8, radius: 1}} "
            "or {positions: [[x, y, z], ...]}.",
        )
    while (name := layers[-1].section.file) is not None:
        outer = layers[-1].section
        stated = outer.radius, outer.unit, outer.columns, outer.part, outer.variable
        hints = Hints(*stated, key, document.at("subwoofers") is not None)
        inner, reading = read_array_file(_find(name, layers), hints)
        layers.append(_Layer(inner, "", inner.validate(ArraySection), reading))
    return layers


@dataclass(frozen=True)
class _Layer:
    """An array's keys in one document. They override those of the file that it names."""

    document: Document
    key: str
    section: ArraySection
    reading: dict[str, str] = field(default_factory=dict)

    def error(self, name: str, problem: str, remedy: str) -> InputError:
        key = f"{self.key}.{name}"
        return self.document.error(key, f"{name_of(split_key(key))} {problem}", remedy)


def _find(name: str, layers: list[_Layer]) -> Path:
    layer = layers[-1]
    try:
        path = shipped.find("devices", name, layer.document.folder)
    except InputError as error:
        raise InputError(f"{layer.document.place(f'{layer.key}.file')}: {error}") from None
    visited = {os.path.realpath(each.document.path) for each in layers if each.document.path}
    if os.path.realpath(path) in visited or len(layers) > limits.DOCUMENT_DEPTH:
        raise layer.document.error(
            f"{layer.key}.file",
            f"{name} leads back to this file, or through more than {limits.DOCUMENT_DEPTH} others.",
            "Name a file that holds a shape.",
        )
    return path


def _setting(layers: list[_Layer], name: str) -> tuple[Any, _Layer]:
    """A key's value in the outermost layer that gives it, or else its default."""
    layer = next((each for each in layers if name in each.section.model_fields_set), layers[-1])
    return getattr(layer.section, name), layer


def _build(layers: list[_Layer]) -> Array:
    offsets = layers[-1].section.points()
    count = len(offsets)
    channels = _channels(layers, count)
    order = np.argsort(channels)
    patterns = _patterns(layers, count)
    is_rigid = _setting(layers, "baffle")[0] == "rigid"
    if is_rigid:
        _check_sphere(layers, offsets, patterns, channels)
    center, ambisonics = (
        np.array(_setting(layers, "center")[0], float),
        layers[-1].section.ambisonics,
    )
    model, noise = None, _for_each(layers, "noise_variance", count)
    if ambisonics is not None:
        for name in ("directivity", "facing", "baffle", "responses"):
            if name in (layer := _setting(layers, name)[1]).section.model_fields_set:
                raise layer.error(name, "does not apply to Ambisonics.", "Remove it.")
        model = ambisonics_model(ambisonics, center, order)
        if "noise_variance" not in _setting(layers, "noise_variance")[1].section.model_fields_set:
            noise = ambisonics.powers.astype(float)
    elif (responses := _responses(layers)) is not None:
        model = measured_model(responses, offsets + center, center, order)
    array = Array(
        offsets=offsets[order] + 0.0,  # which turns -0.0 into 0.0
        center=center,
        channels=tuple(sorted(channels)),
        gain_db=_for_each(layers, "gain_db", count)[order],
        delay_ms=_for_each(layers, "delay_ms", count)[order],
        inverted=np.isin(channels, _some_channels(layers, "inverted", channels))[order],
        enabled=~np.isin(channels, _disabled(layers, channels))[order],
        noise_variance=noise[order],
        _patterns=patterns[order],
        _facing=_facing(layers, offsets, patterns, channels)[order] + 0.0,
        _is_rigid=is_rigid,
        _model=model,
    )
    if model is None:
        _warn_of_shared_places(array, layers[-1])
    if (width := np.ptp(offsets, axis=0).max()) > _WIDEST:
        warn(
            f"{layers[-1].document.place(layers[-1].key)}: this array is {width:.0f} m wide.\n"
            "Lengths are in metres. For a table, put the unit in its headings, as in x (mm)."
        )
    return array


def _responses(layers: list[_Layer]) -> Path | None:
    name, layer = _setting(layers, "responses")
    return None if name is None else layer.document.resolve(name)


def _channels(layers: list[_Layer], count: int) -> tuple[int, ...]:
    channels, layer = _setting(layers, "channels")
    if "channels" not in layer.section.model_fields_set:
        return tuple(range(1, count + 1))
    if len(channels) != count:
        raise layer.error(
            "channels",
            f"lists {counted(len(channels), 'channel')} for {counted(count, 'element')}.",
            "List one channel for each element.",
        )
    return channels


def _for_each(layers: list[_Layer], name: str, count: int) -> Reals:
    value, layer = _setting(layers, name)
    if isinstance(value, list) and len(value) != count:
        raise layer.error(
            name,
            f"lists {counted(len(value), 'number')} for {counted(count, 'element')}.",
            "Give one number for all, with no brackets, or one for each element.",
        )
    return np.full(count, value, np.float64)


def _some_channels(layers: list[_Layer], name: str, channels: tuple[int, ...]) -> tuple[int, ...]:
    listed, layer = _setting(layers, name)
    if strangers := set(listed) - set(channels):
        raise layer.error(
            name,
            f"lists channel {min(strangers)}, which the array does not use.",
            f"List channels of the array, which lie from {min(channels)} to {max(channels)}.",
        )
    return listed


def _disabled(layers: list[_Layer], channels: tuple[int, ...]) -> tuple[int, ...]:
    disabled = _some_channels(layers, "disabled", channels)
    if len(disabled) == len(channels):
        layer = _setting(layers, "disabled")[1]
        raise layer.error("disabled", "lists every channel.", "Leave at least one in use.")
    return disabled


def _entries(layers: list[_Layer], name: str, count: int) -> list[Any]:
    """For each element, its entry of a key whose single entry may itself be a list."""
    value, layer = _setting(layers, name)
    if not is_for_each(value):
        return [value] * count
    if len(value) != count:
        raise layer.error(
            name,
            f"lists {counted(len(value), 'value')} for {counted(count, 'element')}.",
            "Give one for all, with no brackets around it, or one for each element.",
        )
    return value


def _patterns(layers: list[_Layer], count: int) -> Reals:
    entries = _entries(layers, "directivity", count)
    rows = [PATTERNS[entry] if isinstance(entry, str) else entry for entry in entries]
    width = max(map(len, rows))
    return np.array([row + [0.0] * (width - len(row)) for row in rows])


def _facing(
    layers: list[_Layer], offsets: Reals, patterns: Reals, channels: tuple[int, ...]
) -> Reals:
    facing, layer = _setting(layers, "facing")
    if not isinstance(facing, str):
        return np.array(_entries(layers, "facing", len(offsets)), np.float64)
    is_lost = patterns[:, 1:].any(axis=1) & (np.linalg.norm(offsets, axis=1) < _SAME_PLACE)
    if is_lost.any():
        name = "facing" if "facing" in layer.section.model_fields_set else "directivity"
        raise _setting(layers, name)[1].error(
            name,
            f"leaves channel {channels[is_lost.argmax()]} without an axis: it stands at the "
            f"centre, where no direction is {facing}.",
            "Give facing as one vector [x, y, z], or as one for each element.",
        )
    return offsets if facing == "outward" else -offsets


def _check_sphere(
    layers: list[_Layer], offsets: Reals, patterns: Reals, channels: tuple[int, ...]
) -> None:
    for name, is_plain in (
        ("directivity", patterns.shape[1] == 1 and np.all(patterns == 1)),
        ("facing", _setting(layers, "facing")[0] == "outward"),
    ):
        if not is_plain:
            raise _setting(layers, name)[1].error(
                name,
                "does not apply to a rigid baffle, whose capsules sense pressure alone.",
                "Remove it, or write 'baffle: none'.",
            )
    radii = np.linalg.norm(offsets, axis=1)
    radius = np.median(radii)
    worst = np.abs(radii - radius).argmax()
    if radius < _SAME_PLACE or abs(radii[worst] - radius) > _ROUNDNESS * radius:
        raise _setting(layers, "baffle")[1].error(
            "baffle",
            f"is rigid, but the elements are not on one sphere: channel {channels[worst]} is "
            f"{radii[worst]:.4g} m from the centre, and the median is {radius:.4g} m.",
            "Give positions as seen from the middle of the sphere, and place it with center.",
        )


def _warn_of_shared_places(array: Array, layer: _Layer) -> None:
    # Capsules that share a place are of use as long as they hear different things.
    axes = unit(array._facing) * array._patterns[:, 1:].any(axis=1, keepdims=True)
    traits = np.hstack([array.offsets, axes, array._patterns]).round(6)
    seen: dict[tuple[float, ...], int] = {}
    for index in np.flatnonzero(array.enabled):
        channel = array.channels[index]
        earlier = seen.setdefault(tuple(traits[index]), channel)
        if earlier != channel:
            warn(
                f"{layer.document.place(f'{layer.key}.positions')}: channels {earlier} "
                f"and {channel} stand in the same place.\nCheck the positions, or disable one."
            )
            return
