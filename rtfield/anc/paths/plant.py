"""The plant of a simulation, and the secondary-path model that a controller has of it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import circle_directions, distances, sphere_directions
from rtfield.anc.paths.free_field import region_quadrature
from rtfield.anc.paths.impulse_responses import MeasuredPaths, joined, simulated_paths
from rtfield.anc.paths.loudspeakers import loudspeaker_response, through
from rtfield.anc.scenario.reading import Scenario, in_use, places
from rtfield.arrays import Array, array_of
from rtfield.bank import Samples
from rtfield.errors import SettingError, warn

_POINTS, _POINTS_IN_A_ROOM = 400, 64
_POINTS_OUTSIDE, _OUTSIDE = 48, 1.5  # at this many times the furthest loudspeaker's distance
_KELVIN = 293.0
_PRECURSOR = 8  # taps that a path needs before its arrival
EARLY_SHARE = 0.05  # of a measured path's energy, that may come too early to be true


@dataclass(frozen=True)
class Paths:
    """From the loudspeakers or from the noise sources, each (receiver, source, tap)."""

    errors: Samples
    references: Samples
    points: Samples  # which the controller does not see; there may be none


@dataclass(frozen=True)
class Plant:
    """The true paths: primary from the noise sources, and secondary from the loudspeakers."""

    primary: Paths
    secondary: Paths  # to the references, nothing comes within a block
    block: int
    listeners: list[Array]  # which hold the points
    weights: Reals  # of the points, in the region's mean power
    outside: Reals  # the same, in the mean power around the loudspeakers
    latency: float  # seconds

    @property
    def points(self) -> Points:
        return np.concatenate([np.zeros((0, 3)), *map(places, self.listeners)])


def build_plant(scenario: Scenario) -> Plant:
    """As it is before any of the scenario's `changes`, when its paths are measured."""
    keys, rate, references = scenario.keys, scenario.sample_rate, scenario.references
    scenario.require_noise()
    block = 1 << int(np.log2(rate / 250))
    with scenario.document.locating():
        if not (scenario.has_positions or scenario.responses):
            raise SettingError(
                "responses",
                "arrays without positions need measured paths.",
                "Run `rtfield measure SCENARIO -o paths.npz`, and add --responses paths.npz.",
            )
        measured = _measured(scenario)
        latency = (measured.bank.delay / rate if measured else 0) + keys.latency_ms / 1000
        if references:
            gap = 0.0
            if scenario.has_positions:
                gap = distances(places(references), places(scenario.loudspeakers)).min()
            soonest = (gap / keys.speed_of_sound + latency) * rate
            block = min(block, 1 << int(np.log2(max(soonest - _PRECURSOR, 1))))
        (inside, weights), around = _listeners(scenario), _outside(scenario)
        listeners = [*filter(None, [inside, around])]
        outside = np.full(len(around), 1 / len(around)) if around else np.zeros(0)
        return Plant(
            _primary(scenario, listeners, [f"noise.{n}" for n in range(len(keys.noise))], 1),
            _secondary(scenario, listeners, measured, block, 1),
            block,
            listeners,
            np.pad(weights, (0, len(outside))),
            np.pad(outside, (len(weights), 0)),
            latency,
        )


def changed_plants(scenario: Scenario, plant: Plant, frames: int) -> list[tuple[int, Plant]]:
    """The plant from each frame on at which it changes. The first is from frame 0."""
    keys, stages, speed = scenario.keys, {0: plant}, 1.0
    noises, names = list(keys.noise), [f"noise.{n}" for n in range(len(keys.noise))]
    for index, change in sorted(enumerate(keys.changes), key=lambda pair: pair[1].at_seconds):
        if (start := round(change.at_seconds * scenario.sample_rate)) >= frames:
            break
        if change.warmer_k is None:
            source = (change.noise or 1) - 1
            place = {"position": change.position, "responses": change.responses}
            noises[source] = noises[source].model_copy(update=place)
            names[source] = f"changes.{index}"
        else:
            speed = math.sqrt(1 + change.warmer_k / _KELVIN)
        update = {"noise": noises, "speed_of_sound": speed * keys.speed_of_sound}
        now = replace(scenario, keys=keys.model_copy(update=update))
        with scenario.document.locating():
            plant = replace(plant, primary=_primary(now, plant.listeners, names, speed))
            if change.warmer_k is not None:
                secondary = _secondary(now, plant.listeners, _measured(now), plant.block, speed)
                plant = replace(plant, secondary=secondary)
        stages[start] = plant
    return list(stages.items())


def _measured(scenario: Scenario) -> MeasuredPaths | None:
    path = scenario.responses
    return MeasuredPaths(path, "responses", scenario.sample_rate) if path else None


def _primary(scenario: Scenario, listeners: list[Array], names: list[str], speed: float) -> Paths:
    """`names` are the keys that place the sources, and `speed` scales measured paths."""
    noises, references = scenario.keys.noise, scenario.references

    def to(receivers: Array) -> Samples:
        parts = [
            simulated_paths(scenario, np.array([noise.position]), receivers)
            if noise.responses is None
            else MeasuredPaths(
                scenario.document.resolve(noise.responses),
                f"{name}.responses",
                scenario.sample_rate,
            ).taps(receivers, None, speed)
            for name, noise in zip(names, noises, strict=True)
        ]
        return joined(parts, 1)

    return Paths(
        to(scenario.microphones),
        to(references) if references else np.eye(len(noises), dtype="f")[..., None],
        joined([_silent(0, len(noises)), *map(to, listeners)], 0),
    )


def _secondary(
    scenario: Scenario,
    listeners: list[Array],
    measured: MeasuredPaths | None,
    block: int,
    speed: float,
) -> Paths:
    keys, loudspeakers, references = scenario.keys, scenario.loudspeakers, scenario.references
    response, outputs = loudspeaker_response(scenario), len(in_use(loudspeakers))

    def to(receivers: Array, first: int = 0) -> Samples:
        if measured is None:
            return through(response, simulated_paths(scenario, loudspeakers, receivers, first))
        late = round(keys.latency_ms * scenario.sample_rate / 1000)
        taps = delayed(measured.taps(receivers, loudspeakers, speed), late)
        return through(response, without_first_block(taps, first))

    return Paths(
        to(scenario.microphones),
        to(references, block) if references else _silent(len(keys.noise), outputs),
        joined([_silent(0, outputs), *map(to, listeners)], 0),
    )


def _silent(receivers: int, sources: int) -> Samples:
    return np.zeros((receivers, sources, 1), np.float32)


def _outside(scenario: Scenario) -> Array | None:
    """Points on a sphere around the loudspeakers, or a circle in two dimensions."""
    if scenario.is_measured:
        return None
    keys, centre = scenario.keys, scenario.region.center
    radius = _OUTSIDE * np.linalg.norm(places(scenario.loudspeakers) - centre, axis=1).max()
    directions = sphere_directions if keys.dimensions == 3 else circle_directions
    points = centre + radius * directions(_POINTS_OUTSIDE)
    # Beside a noise source its own near field would outweigh all the other points.
    sources = np.array([x.position for x in scenario.placements if x.position])
    points = points[distances(points, sources).min(axis=1) > radius / 4]
    if keys.room:
        points = points[keys.room.shoebox.contains(points)]
    return array_of(points) if len(points) else None


def _listeners(scenario: Scenario) -> tuple[Array | None, Reals]:
    keys, monitors = scenario.keys, scenario.monitors
    if monitors is not None:
        gains = 10 ** (monitors.gain_db[monitors.enabled] / 10)
        return monitors, gains / len(gains)
    if scenario.is_measured:
        warn(
            f"{scenario.document.place('responses')}: measured paths say nothing of the field "
            "between the microphones, so there is no regional figure.\n"
            "Add monitors: further microphones in the region, measured with the others."
        )
        return None, np.zeros(0)
    tops = [noise.tone or (noise.band or scenario.band)[1] for noise in keys.noise]
    wavenumber = 2 * np.pi * min(max(tops), scenario.band[1]) / keys.speed_of_sound
    points, weights = region_quadrature(
        scenario.region, wavenumber, _POINTS_IN_A_ROOM if keys.room else _POINTS
    )
    return array_of(points), weights


def delayed(taps: Samples, samples: int) -> Samples:
    return np.pad(taps, [(0, 0), (0, 0), (samples, 0)])


def advanced(taps: Samples, samples: int) -> Samples:
    return np.pad(taps, [(0, 0), (0, 0), (0, samples)])[..., samples:]


def without_first_block(taps: Samples, block: int) -> Samples:
    """No answer to a block can come within that block."""
    result = np.pad(taps, [(0, 0), (0, 0), (0, max(block + 1 - taps.shape[2], 0))])
    if np.sum(result[..., :block] ** 2) > EARLY_SHARE * np.sum(result**2):
        raise SettingError(
            "responses",
            f"these responses arrive sooner than a block of {block} frames allows.",
            "Measure again with `rtfield measure`, at the block size that you run with.",
        )
    result[..., :block] = 0
    return result


def secondary_path_model(scenario: Scenario, plant: Plant) -> tuple[Samples, Samples]:
    """The secondary and the feedback paths, as an imperfect measurement gives them.

    The controller hears the errors a block late, which is part of its paths.
    """
    error, paths = scenario.keys.model_error, plant.secondary
    random = np.random.default_rng([scenario.keys.seed, 2])
    signs = np.where(np.isin(in_use(scenario.loudspeakers), error.inverted), -1, 1)

    def spoiled(taps: Samples) -> Samples:
        gains = signs * 10 ** (error.gain_db * random.standard_normal(taps.shape[:2]) / 20)
        lags = error.delay_ms / 1000 * scenario.sample_rate * random.standard_normal(taps.shape[:2])
        if lags.any():
            length = taps.shape[2] + int(np.abs(lags).max()) + 1
            turns = lags[..., None] * fft.rfftfreq(2 * length)
            taps = fft.irfft(fft.rfft(taps, 2 * length) * np.exp(-2j * np.pi * turns))[..., :length]
        return (taps * gains[..., None]).astype(np.float32)

    return delayed(spoiled(paths.errors), plant.block), spoiled(paths.references)
