"""Read and check a scenario."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.acoustics import Points
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.regions import Ball, Box, Disc, Region
from rtfield.anc.scenario.keys import Change, ControllerOptions, Noise, ScenarioKeys, Unplaced
from rtfield.arrays import Array, array_at, array_of, sensors_of
from rtfield.arrays.array import Reals
from rtfield.bank import Contents, Factors, FilterBank, Samples, Side, assemble
from rtfield.errors import InputError, SettingError, warn
from rtfield.formats.banks import load_responses
from rtfield.formats.config import shipped
from rtfield.formats.config.documents import Document, read_document

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]

EXACT_SHARE = 0.35  # of the sample rate: up to here, a short causal filter can model a path
_BAND = (30.0, 1200.0)
_NEAREST = 0.01  # metres


@dataclass(frozen=True)
class Scenario:
    document: Document
    files: list[Path]  # all that it was read from
    keys: ScenarioKeys
    microphones: Array
    loudspeakers: Array
    references: Array | None  # None for the noise sources' own signals
    monitors: Array | None
    region: Region
    responses: Path | None

    @property
    def sample_rate(self) -> int:
        return self.keys.sample_rate

    @property
    def band(self) -> tuple[float, float]:
        return self.keys.controller.band or (
            _BAND[0],
            min(_BAND[1], EXACT_SHARE * self.sample_rate),
        )

    @property
    def has_positions(self) -> bool:
        """If not, its paths can only be measured ones, and `region` means nothing."""
        arrays = self.microphones, self.loudspeakers, self.references, self.monitors
        return all(is_placed(array) for array in arrays if array)

    @property
    def is_measured(self) -> bool:
        """Whether any path is."""
        return bool(self.responses or any(source.responses for source in self.placements))

    @property
    def placements(self) -> list[Noise | Change]:
        """All that may say where a noise is, at the start or later."""
        return [*self.keys.noise, *self.keys.changes]

    @property
    def reference_channels(self) -> tuple[int, ...]:
        """The sources' own signals come in after all microphones."""
        if self.references is not None:
            return in_use(self.references)
        first = max(a.channels[-1] for a in (self.microphones, self.monitors) if a) + 1
        return tuple(range(first, first + max(len(self.keys.noise), 1)))

    @property
    def input_channels(self) -> tuple[int, ...]:
        return in_use(self.microphones) + self.reference_channels

    def baseline(self, step: float) -> "Scenario":
        """The same with plain FxLMS, of the same length and under the same cap."""
        if not 0 <= step <= 100:
            raise InputError(
                f"The baseline's step is {step}.\nGive one from 0 to 100, such as 0.1."
            )
        kept = {
            key: getattr(self.keys.controller, key) for key in ("band", "taps", "max_output_db")
        }
        plain = ControllerOptions.model_construct(name="fxlms", step=step, **kept)
        return replace(self, keys=self.keys.model_copy(update={"controller": plain}))

    def require_noise(self) -> None:
        if not self.keys.noise:
            raise self.document.error(
                "noise", "noise is missing.", "Add noise: [{position: [-3, 0, 0], tone: 200}]."
            )


def in_use(array: Array) -> tuple[int, ...]:
    return tuple(np.compress(array.enabled, array.channels).tolist())


def places(array: Array) -> Reals:
    return array.positions[array.enabled]


def is_placed(array: Array) -> bool:
    """An array that is given only by its channels has NaN for its positions."""
    return bool(np.isfinite(array.positions).all())


def control_bank(scenario: Scenario, taps: Samples) -> FilterBank:
    """A control filter, with the scenario's channels and positions."""
    inputs, outputs = (
        Side(channels, places(array) if array and is_placed(array) else None)
        for channels, array in (
            (scenario.reference_channels, scenario.references),
            (in_use(scenario.loudspeakers), scenario.loudspeakers),
        )
    )
    return assemble(Contents(Factors.dense(taps), scenario.sample_rate, 0, inputs, outputs))


def open_responses(path: Path, key: str) -> FilterBank:
    try:
        return load_responses(path)
    except InputError as error:
        problem, _, remedy = str(error).partition("\n")
        raise SettingError(key, f"{key}: {problem}", remedy) from None


def open_document(source: ScenarioSource) -> Document:
    if isinstance(source, str | os.PathLike):
        return read_document(shipped.find("scenarios", source, Path()))
    return Document.from_dict(source, "scenario")


def read_scenario(source: "ScenarioSource | Scenario", responses: Path | None = None) -> Scenario:
    """`responses` stands in for the scenario's own."""
    if isinstance(source, Scenario):
        return source
    document = open_document(source)
    keys = document.validate(ScenarioKeys)
    files, arrays = [*filter(None, [document.path])], dict[str, Array]()
    if responses is None and keys.responses:
        responses = document.resolve(keys.responses)
    has_references = str(keys.references).lower() != "source"
    for key in ("microphones", "loudspeakers", *["references"] * has_references, "monitors"):
        value = getattr(keys, key)
        if isinstance(value, dict) and value.keys() == {"channels"}:
            with document.locating():
                arrays[key] = _unplaced(document.validate(Unplaced, key).channels, key)
        elif value is not None or key == "references" or (key != "monitors" and not responses):
            arrays[key], read = array_at(document, key)
            files += read
    named = [name for noise in keys.noise for name in (noise.file, noise.responses)]
    named += [change.responses for change in keys.changes]
    named += [keys.loudspeaker_response.file] if keys.loudspeaker_response else []
    files += [*filter(None, [responses]), *map(document.resolve, filter(None, named))]
    with document.locating():
        if responses and not {"microphones", "loudspeakers"} <= arrays.keys():
            arrays = _from_responses(responses, arrays) | arrays
        scenario = Scenario(
            document,
            files,
            keys,
            arrays["microphones"],
            arrays["loudspeakers"],
            None,
            None,
            keys.method.region.region() if keys.method.region else _enclosed(arrays["microphones"]),
            responses,
        )
        if has_references:
            references = _after(arrays["references"], scenario.microphones.channels, "references")
            scenario = replace(scenario, references=references)
        if "monitors" in arrays:
            taken = scenario.microphones.channels + getattr(scenario.references, "channels", ())
            scenario = replace(scenario, monitors=_after(arrays["monitors"], taken, "monitors"))
        _check(scenario, arrays)
    return scenario


def _unplaced(channels: tuple[int, ...], key: str) -> Array:
    if not channels or len(set(channels)) < len(channels):
        raise SettingError(
            key,
            f"{key} has no channels of its own, or has one twice.",
            "List each once, as in {channels: 1-4}.",
        )
    return replace(array_of(np.full((len(channels), 3), np.nan)), channels=tuple(sorted(channels)))


def _from_responses(path: Path, given: dict[str, Array]) -> dict[str, Array]:
    """All that was measured, but for the channels of the references and the monitors."""
    bank = open_responses(path, "responses")
    taken = {n for key in given.keys() & {"references", "monitors"} for n in given[key].channels}
    arrays = {"loudspeakers": _unplaced(bank.input_channels, "loudspeakers")}
    if "microphones" not in given:
        arrays["microphones"] = _unplaced(tuple(set(bank.output_channels) - taken), "microphones")
    return arrays


def _after(array: Array, taken: tuple[int, ...], key: str) -> Array:
    """Channels that are merely 1, 2, ... follow those that are taken."""
    if not (shared := set(array.channels) & set(taken)):
        return array
    if array.channels[-1] != len(array):
        raise SettingError(
            f"{key}.channels",
            f"{key} uses channel {min(shared)}, which is taken.",
            "Choose another.",
        )
    return replace(array, channels=tuple(channel + max(taken) for channel in array.channels))


def _enclosed(microphones: Array) -> Region:
    points = places(microphones)
    middle, size = points.mean(axis=0), np.ptp(points, axis=0)
    radii = np.linalg.norm(points - middle, axis=1)
    if len(points) > 4 and np.ptp(radii) < 0.15 * radii.max():
        return (Ball if size[2] > radii.max() else Disc)(middle, float(radii.min()))
    return Box((points.min(axis=0) + points.max(axis=0)) / 2, size)


def _check(scenario: Scenario, arrays: dict[str, Array]) -> None:
    keys, (low, high) = scenario.keys, scenario.band
    top = EXACT_SHARE * keys.sample_rate
    if not low < high <= top:
        raise SettingError(
            "controller.band",
            f"controller.band must rise, and end at or below {top:g} Hz.",
            "Lower it, or raise sample_rate.",
        )
    for index, change in enumerate(keys.changes):
        if change.warmer_k is None and (change.noise or 1) > len(keys.noise):
            raise SettingError(
                f"changes.{index}",
                f"this change moves noise {change.noise or 1}, and there are {len(keys.noise)}.",
                "Count the sources under noise from 1.",
            )
    if scenario.has_positions:
        _check_layout(scenario, arrays)
    else:
        _check_unplaced(scenario, next(key for key in arrays if not is_placed(arrays[key])))
    for index, noise in enumerate(keys.noise):
        if (highest := noise.tone or (noise.band or (0, 0))[1]) > high:
            warn(
                f"{scenario.document.place(f'noise.{index}')}: this noise reaches {highest:g} Hz, "
                f"and the controller's band ends at {high:g} Hz.\n"
                f"Raise controller.band, which may reach {EXACT_SHARE:g} of sample_rate."
            )
    if strangers := set(keys.model_error.inverted) - set(in_use(scenario.loudspeakers)):
        raise SettingError(
            "model_error.inverted",
            f"model_error.inverted lists channel {min(strangers)}, which no loudspeaker uses.",
            "List loudspeakers' channels.",
        )


def _check_unplaced(scenario: Scenario, key: str) -> None:
    keys = scenario.keys
    needs = {
        "the kernel method": (keys.method.name == "kernel", "write method: multipoint"),
        "controller.radiation": (keys.controller.radiation, "remove it"),
        "a noise with a position": (
            any(source.position for source in scenario.placements),
            "give the noise measured responses",
        ),
    }
    for what, (is_used, remedy) in needs.items():
        if is_used:
            raise SettingError(
                key, f"{key} has no positions, which {what} needs.", f"Give them, or {remedy}."
            )


def _check_layout(scenario: Scenario, arrays: dict[str, Array]) -> None:
    keys = scenario.keys
    for key, array in arrays.items():
        if (key == "loudspeakers" or keys.dimensions == 2) and not sensors_of(array).is_omni:
            raise SettingError(
                key,
                f"{key} must be omnidirectional{' in two dimensions' * (key != 'loudspeakers')}.",
                "Remove its directivity and baffle.",
            )
    sources: dict[str, Points] = {"loudspeakers": places(scenario.loudspeakers)}
    sources |= {
        f"{key}.{n}": np.array([x.position])
        for key in ("noise", "changes")
        for n, x in enumerate(getattr(keys, key))
        if x.position
    }
    listeners = {key: places(array) for key, array in arrays.items() if key != "loudspeakers"}
    everything = np.concatenate([*listeners.values(), [scenario.region.center]])
    plane = [1, 1, keys.dimensions - 2]
    for key, points in sources.items():
        if distances(points * plane, everything * plane).min() < _NEAREST:
            raise SettingError(
                key, f"a microphone or the region's centre touches {key}.", "Move one of the two."
            )
        if scenario.region.distance(points).min() < _NEAREST:
            raise SettingError(
                key,
                f"{key} reaches into the region that is to be quiet.",
                "Move it out, or give a smaller method.region.",
            )
    region = {"method.region": scenario.region.scatter(256)}
    for key, points in (sources | listeners | region).items():
        if keys.room and not keys.room.shoebox.contains(points).all():
            raise SettingError(
                key, f"{key} is outside the room, {keys.room.extent}.", "Move it, or the room."
            )
