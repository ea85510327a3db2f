"""The plant of a simulation, and the secondary-path model that a controller has of it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import distances
from rtfield.anc.paths.free_field import region_quadrature
from rtfield.anc.paths.impulse_responses import MeasuredPaths, joined, simulated_paths
from rtfield.anc.scenario.reading import Scenario, in_use, places
from rtfield.arrays import Array, array_of
from rtfield.bank import Samples
from rtfield.errors import SettingError, warn

_POINTS, _POINTS_IN_A_ROOM = 400, 64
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
    points: Points
    weights: Reals  # of the points, in the region's mean power
    latency: float  # seconds


def build_plant(scenario: Scenario) -> Plant:
    keys, loudspeakers, references = scenario.keys, scenario.loudspeakers, scenario.references
    scenario.require_noise()
    rate, block = scenario.sample_rate, 1 << int(np.log2(scenario.sample_rate / 250))
    listeners, weights = _listeners(scenario)
    with scenario.document.locating():
        measured = (
            MeasuredPaths(scenario.responses, "responses", rate) if scenario.responses else None
        )
        latency = (measured.bank.delay / rate if measured else 0) + keys.latency_ms / 1000
        if references:
            gap = distances(places(references), places(loudspeakers)).min() / keys.speed_of_sound
            block = min(block, 1 << int(np.log2(max((gap + latency) * rate - _PRECURSOR, 1))))

        def secondary(receivers: Array, first: int = 0) -> Samples:
            if measured is None:
                return simulated_paths(scenario, loudspeakers, receivers, first)
            taps = delayed(
                measured.taps(receivers, loudspeakers), round(keys.latency_ms * rate / 1000)
            )
            return without_first_block(taps, first)

        def primary(receivers: Array) -> Samples:
            parts = [
                simulated_paths(scenario, np.array([noise.position]), receivers)
                if noise.responses is None
                else MeasuredPaths(
                    scenario.document.resolve(noise.responses), f"noise.{index}.responses", rate
                ).taps(receivers, None)
                for index, noise in enumerate(keys.noise)
            ]
            return joined(parts, 1)

        def silent(*shape: int) -> Samples:
            return np.zeros((*shape, 1), np.float32)

        sources, outputs = len(keys.noise), len(in_use(loudspeakers))
        return Plant(
            Paths(
                primary(scenario.microphones),
                primary(references) if references else np.eye(sources, dtype="f")[..., None],
                primary(listeners) if listeners else silent(0, sources),
            ),
            Paths(
                secondary(scenario.microphones),
                secondary(references, block) if references else silent(sources, outputs),
                secondary(listeners) if listeners else silent(0, outputs),
            ),
            block,
            places(listeners) if listeners else np.zeros((0, 3)),
            weights,
            latency,
        )


def _listeners(scenario: Scenario) -> tuple[Array | None, Reals]:
    keys, monitors = scenario.keys, scenario.monitors
    if monitors is not None:
        gains = 10 ** (monitors.gain_db[monitors.enabled] / 10)
        return monitors, gains / len(gains)
    if scenario.responses or any(noise.responses for noise in keys.noise):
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
