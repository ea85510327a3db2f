"""The causal Wiener filter for a scenario, and the limit of its loudspeakers at any latency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.measures import decibels
from rtfield.anc.control.preconditioner import Preconditioner, precondition
from rtfield.anc.paths.impulse_responses import frequency_response
from rtfield.anc.paths.plant import Plant, build_plant, delayed
from rtfield.anc.scenario.causality import causality_margin
from rtfield.anc.scenario.noise import spectra
from rtfield.anc.scenario.reading import Scenario, ScenarioSource, control_bank, read_scenario
from rtfield.bank import FilterBank, Samples
from rtfield.errors import SettingError

# White noise in the references, relative to their power. With none, a filter could predict any
# band of noise far ahead, by a huge gain outside the band.
_FLOOR = 1e-4
_MOST_UNKNOWNS = 16384
_PIECE = 64  # frequencies


@dataclass(frozen=True, eq=False)
class Design:
    """What `design` returns. Changes of power are in dB, and negative for quieter.

    With measured paths and no monitors the region's field is unknown, and its figures are None.

    Attributes:
        bank: the control filter, from the references to the loudspeakers.
        frequencies: those at which there is noise, in Hz, (frequency,).
        region_db: the change in the region's mean power through the bank's taps, (frequency,).
        microphones_db: the same at the error microphones, (frequency,).
        limit_db: the change in the region if the loudspeakers did the best that they can, causal or
            not, (frequency,).
        totals: those three and `outside_db` over all frequencies, under the same names.
        margin_ms: the causality margin: the latency that the layout could bear on top of its own.
            Below 0, it is not causal. None if no noise source has a position.
        outside_db: the change on a sphere around the loudspeakers, (frequency,). None with measured
            paths, or if a room leaves no space for it.

    Example:
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> best = rtfield.anc.design(scenario)
        >>> best.frequencies.tolist(), sorted(best.totals)
        ([100.0], ['limit_db', 'microphones_db', 'outside_db', 'region_db'])
    """

    bank: FilterBank
    frequencies: Reals
    region_db: Reals | None
    microphones_db: Reals
    limit_db: Reals | None
    totals: dict[str, float | None]
    margin_ms: float | None
    outside_db: Reals | None = None


def design(scenario: ScenarioSource | Scenario) -> Design:
    """Find the causal fixed filter that minimises the method's cost for the scenario's noise.

    This is the Wiener filter to which FxLMS converges. With x the references, and the cost as
    ‖W x - t‖² (see `simulate`), the taps solve the normal equations W (R_xx + εI) = R_tx. The
    control filter is S⁻¹ W. ε is white noise 40 dB below the references, plus any sensor noise.
    It knows the paths exactly: `model_error` and `changes` apply only to a simulation.

    Args:
        scenario: a shipped scenario's name, the path of one, or a dict of its keys.

    Returns:
        The filter, and the change in power that it gives at each frequency.

    Raises:
        InputError: the scenario cannot be read, has no noise, or needs too many taps.

    Example:
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> best = rtfield.anc.design(scenario)
        >>> best.bank.shape[:2], best.totals["region_db"] < -10
        ((3, 1), True)
    """
    from rtfield.anc.control.controller import cascade

    scenario = read_scenario(scenario)
    plant, rate = build_plant(scenario), scenario.sample_rate
    margin = causality_margin(scenario, plant.latency)
    hertz, powers = spectra(scenario)
    with scenario.document.locating():
        preconditioner = precondition(
            scenario,
            delayed(plant.secondary.errors, plant.block),
            plant.secondary.references,
            is_exact=True,
        )
        taps = cascade(
            preconditioner.output_filter, _wiener(scenario, plant, preconditioner, hertz, powers)
        )
    pieces = (np.s_[at : at + _PIECE] for at in range(0, len(hertz), _PIECE))
    levels = np.concatenate([_levels(plant, taps, hertz[at], powers[at], rate) for at in pieces], 2)
    before, after = np.maximum(levels[:, 0], 1e-300), levels[:, 1]
    names = "microphones_db", "region_db", "limit_db", "outside_db"
    is_known = np.array([True, plant.weights.any(), plant.weights.any(), plant.outside.any()])
    curves: dict[str, Any] = dict.fromkeys(names)
    totals: dict[str, float | None] = dict.fromkeys(names)
    for index in np.flatnonzero(is_known):
        curves[names[index]] = decibels(after[index] / before[index])
        totals[names[index]] = round(float(decibels(after[index].sum() / before[index].sum())), 2)
    margin_ms = None if margin is None else round(1000 * margin, 2)
    return Design(control_bank(scenario, taps), hertz, totals=totals, margin_ms=margin_ms, **curves)


def _wiener(
    scenario: Scenario, plant: Plant, preconditioner: Preconditioner, hertz: Reals, powers: Reals
) -> Samples:
    """What the adaptive filter converges to: the normal equations of ‖V x - t‖²."""
    rate, length, count = scenario.sample_rate, preconditioner.taps, preconditioner.references
    if count * length > _MOST_UNKNOWNS:
        raise SettingError(
            "controller.taps",
            f"{count} references of {length} taps are more than {_MOST_UNKNOWNS} unknowns.",
            "Lower controller.taps or sample_rate.",
        )
    heard = frequency_response(plant.primary.references, hertz, rate)
    on_noise = preconditioner.error_filter[:, : preconditioner.errors]
    targets = frequency_response(on_noise, hertz, rate) @ frequency_response(
        plant.primary.errors, hertz, rate
    )
    targets *= np.exp(2j * np.pi * hertz * (preconditioner.lag - plant.block) / rate)[:, None, None]
    adjoint = (heard * powers[:, None]).conj().mT
    lags = np.exp(2j * np.pi / rate * np.outer(np.arange(1 - length, length), hertz))
    own = np.tensordot(lags, heard @ adjoint, 1).real
    cross = np.tensordot(lags[length - 1 :], targets @ adjoint, 1).real
    steps = length - 1 + np.subtract.outer(np.arange(length), np.arange(length))
    gram = own[steps].transpose(3, 0, 2, 1).reshape(count * length, -1)
    sensors = scenario.keys.sensor_noise_db if scenario.references else None
    floor = _FLOOR * gram.diagonal().mean() + (0 if sensors is None else 10 ** (sensors / 10))
    gram[np.diag_indices_from(gram)] += floor + 1e-300
    solved = linalg.solve(
        gram, cross.transpose(2, 0, 1).reshape(count * length, -1), assume_a="pos"
    )
    return solved.T.reshape(-1, count, length).astype(np.float32)


def _levels(plant: Plant, taps: Samples, hertz: Reals, powers: Reals, rate: int) -> Reals:
    """(microphones, region, limit or outside; before or after; frequency)."""

    def through(filters: Samples) -> Complexes:
        return frequency_response(filters, hertz, rate)

    def energies(*fields: Complexes) -> list[Reals]:
        return [np.sum(np.abs(field) ** 2 * powers[:, None], axis=(1, 2)) for field in fields]

    drive, scales = through(taps) @ through(plant.primary.references), plant.weights[:, None] ** 0.5
    errors = through(plant.primary.errors)
    noise, played = through(plant.primary.points), through(plant.secondary.points)
    outside = (field * plant.outside[:, None] ** 0.5 for field in (noise, noise + played @ drive))
    around, noise, played = energies(*outside), noise * scales, played * scales
    best = noise - played @ (np.linalg.pinv(played, rcond=1e-6) @ noise)
    return np.array(
        [
            energies(errors, errors + through(plant.secondary.errors) @ drive),
            energies(noise, noise + played @ drive),
            energies(noise, best),
            around,
        ]
    )
