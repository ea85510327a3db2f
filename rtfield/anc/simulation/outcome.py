"""What a simulation keeps of its signals: powers over time, and the last seconds whole."""

from dataclasses import dataclass

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.measures import decibels
from rtfield.anc.paths.plant import Plant
from rtfield.anc.scenario.reading import Scenario
from rtfield.bank import Samples

PLACES = "microphones", "region", "outside"
_STRETCH_SECONDS, _MOST_STRETCHES = 0.1, 600
_END_SECONDS = 2.0
_END_FRAMES = 1 << 15  # bounds the memory at high sample rates


@dataclass(frozen=True)
class Outcome:
    """Listeners are the error microphones, and then the points."""

    scenario: Scenario
    plant: Plant
    times: Reals
    energies: Reals  # (stretch, before or after, place)
    final: Reals  # (before or after, listener): energies at the end of the run
    peak: float
    # The end of the run, each (frames, channels).
    sources: Samples
    played: Samples
    before: Samples
    after: Samples

    def has(self, place: str) -> bool:
        return bool(averages(self.plant)[:, PLACES.index(place)].any())

    def change_db(self, place: str) -> Reals | None:
        before, after = self.energies[..., PLACES.index(place)].T
        return decibels((after + 1e-30) / (before + 1e-30)) if self.has(place) else None

    def final_db(self, place: str) -> float | None:
        before, after = self.final @ averages(self.plant)[:, PLACES.index(place)]
        change = round(float(decibels((after + 1e-30) / (before + 1e-30))), 2)
        return change if self.has(place) else None


def averages(plant: Plant) -> Reals:
    """(listener, place): weights that make a mean power."""
    count = len(plant.primary.errors)
    result = np.zeros((count + len(plant.points), len(PLACES)))
    result[:count, 0], result[count:, 1], result[count:, 2] = (
        1 / count,
        plant.weights,
        plant.outside,
    )
    return result


class PowerMeter:
    def __init__(self, scenario: Scenario, plant: Plant, frames: int) -> None:
        self._scenario, self._plant, rate = scenario, plant, scenario.sample_rate
        self._stretch = max(round(_STRETCH_SECONDS * rate), -(-frames // _MOST_STRETCHES))
        self._energies = np.zeros((-(-frames // self._stretch), 2, len(PLACES)))
        self._averages, self._done, self._peak = averages(plant), 0, 0.0
        self._final = np.zeros((2, len(self._averages)))
        self._final_from = frames - min(max(frames // 10, round(_END_SECONDS * rate)), frames // 2)
        self._kept_from = max(self._final_from, frames - _END_FRAMES)
        self._kept: list[list[Samples]] = []

    def add(self, sources: Samples, played: Samples, before: Samples, after: Samples) -> None:
        stretches = (self._done + np.arange(len(sources))) // self._stretch
        for side, sound in enumerate((before, after)):
            squares = np.square(sound, dtype=float)
            np.add.at(self._energies[:, side], stretches, squares @ self._averages)
            self._final[side] += squares[max(self._final_from - self._done, 0) :].sum(axis=0)
        first = max(self._kept_from - self._done, 0)
        if first < len(sources):
            self._kept.append([part[first:] for part in (sources, played, before, after)])
        self._peak = max(self._peak, float(np.abs(played).max()))
        self._done += len(sources)

    def outcome(self) -> Outcome:
        times = (np.arange(len(self._energies)) + 0.5) * self._stretch / self._scenario.sample_rate
        ends = (np.concatenate(parts) for parts in zip(*self._kept, strict=True))
        return Outcome(
            self._scenario, self._plant, times, self._energies, self._final, self._peak, *ends
        )
