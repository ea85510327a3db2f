"""Close the loop: run a controller, block by block, against a simulated plant."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Reals
from rtfield.anc.control.stock import Controller, FxLMS, Setup
from rtfield.anc.paths.impulse_responses import joined
from rtfield.anc.paths.plant import (
    Plant,
    advanced,
    build_plant,
    changed_plants,
    secondary_path_model,
)
from rtfield.anc.scenario.causality import causality_margin
from rtfield.anc.scenario.noise import signals
from rtfield.anc.scenario.reading import Scenario, ScenarioSource, places, read_scenario
from rtfield.anc.simulation.outcome import PLACES, Outcome, PowerMeter
from rtfield.bank import FilterBank, Samples
from rtfield.designer.parallel import Progress, silent, stage
from rtfield.errors import InputError, warn
from rtfield.simulation.signals import BLOCK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPEN_LOOP_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. Changes of power are in dB, and negative for quieter.

    With measured paths and no monitors the region's field is unknown, and its figures are None.

    Attributes:
        times: the middle of each stretch of the run, in seconds, (stretch,).
        region_db: the change in the region's mean power in each, (stretch,).
        microphones_db: the same at the error microphones, (stretch,).
        totals: those two and `outside_db` at the end, under the same names: over the last tenth of
            the run or its last 2 s, whichever is longer, and at most its second half.
        peak_db: of the loudspeakers' signals, in dBFS, or None if they were silent.
        muted_at: the time in seconds at which the controller froze and muted, if it did.
        margin_ms: the causality margin, as in a `Design`.
        bank: the control filter at the end. None for a controller of your own, unless it is an
            `FxLMS`.
        outside_db: the change on a sphere around the loudspeakers in each stretch, (stretch,).
            None with measured paths, or if a room leaves no space for it.

    Example:
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> run = rtfield.anc.simulate(scenario, seconds=1)
        >>> run.times.shape == run.region_db.shape, run.muted_at
        (True, None)
    """

    times: Reals
    region_db: Reals | None
    microphones_db: Reals
    totals: dict[str, float | None]
    peak_db: float | None
    muted_at: float | None
    margin_ms: float | None
    bank: FilterBank | None
    outside_db: Reals | None
    _outcome: Outcome

    def figure(self, baseline: "Simulation | None" = None) -> "Figure":
        """Draw the convergence, the spectrum before and after, and a map of the change.

        Args:
            baseline: another run, whose convergence is drawn beside this one's.

        Returns:
            A matplotlib figure, to show or to save with `savefig`.
        """
        from rtfield.anc.simulation.figures import simulation_figure

        return simulation_figure(self._outcome, baseline._outcome if baseline else None)


def simulate(
    scenario: ScenarioSource | Scenario,
    seconds: float | None = None,
    *,
    controller: Callable[[Setup], Controller] | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Let a controller adapt from silence, in a closed loop with the scenario's plant.

    The stock controller is multichannel FxLMS, normalised and leaky. It plays y = S⁻¹ W x from the
    references x. S is the minimum-phase factor of the cost's Hessian, regularised by the
    uncertainty of the secondary paths. The errors and y give a target t for W x, and it adapts by

        W ← (1 - μ leak) W + μ (g t - W x) xᵀ / (‖x‖² + δ)

    The step μ falls as W settles, and the gain g backs off in any band that diverges.
    With `controller: {name: fxlms}` the scenario runs plain normalised FxLMS instead.

    The preconditioner follows Elliott (2000), "Optimal controllers and adaptive controllers for
    multichannel feedforward control of stochastic disturbances". The kernel method's cost follows
    Koyama, Brunnström, Ito, Ueno and Saruwatari (2021), doi:10.1109/TASLP.2021.3107983.

    Args:
        scenario: a shipped scenario's name, the path of one, or a dict of its keys.
        seconds: how long to run; by default, the scenario's `seconds`.
        controller: makes a `Controller` of your own from a `Setup`, in place of the stock one.
        progress: is called with the share that is done, from 0 to 1.

    Returns:
        The convergence, the final figures and the control filter.

    Raises:
        InputError: the scenario or `seconds` cannot be used, or your own controller returns the
            wrong shape or diverges. The stock controller mutes instead, with a warning.

    Example:
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> rtfield.anc.simulate(scenario, seconds=2).totals["microphones_db"] < -10
        True
    """
    scenario = read_scenario(scenario)
    seconds, rate = scenario.keys.seconds if seconds is None else seconds, scenario.sample_rate
    if not 0 < seconds <= 86400:
        raise InputError(f"seconds is {seconds!r}.\nGive a time above 0, and of at most a day.")
    plant = build_plant(scenario)
    margin, model = causality_margin(scenario, plant.latency), secondary_path_model(scenario, plant)
    progress(0.1)
    positions = places(scenario.microphones), places(scenario.loudspeakers)
    running = (controller or FxLMS)(Setup(rate, plant.block, *positions, *model, scenario))
    frames = math.ceil(seconds * rate / plant.block) * plant.block
    outcome, muted_at = _run(scenario, plant, running, frames, stage(progress, 0.2, 1))
    ours = running if isinstance(running, FxLMS) else None
    if ours and ours.fault:
        warn(f"Frozen and muted after {muted_at:.1f} s: {ours.fault}")
    return Simulation(
        outcome.times,
        outcome.change_db("region"),
        np.asarray(outcome.change_db("microphones")),
        {f"{name}_db": outcome.final_db(name) for name in PLACES},
        round(20 * math.log10(outcome.peak), 1) if outcome.peak else None,
        muted_at if ours else None,
        None if margin is None else round(1000 * margin, 2),
        ours.bank if ours else None,
        outcome.change_db("outside"),
        outcome,
    )


def _run(
    scenario: Scenario, plant: Plant, controller: Controller, frames: int, progress: Progress
) -> tuple[Outcome, float | None]:
    from rtfield.anc.simulation.changing import ChangingPaths

    rate, block = scenario.sample_rate, plant.block
    count, outputs = plant.secondary.errors.shape[:2]
    width = count + len(plant.secondary.references)
    stages = changed_plants(scenario, plant, frames)

    def through(parts: Callable[[Plant], list[Samples]], block: int) -> ChangingPaths:
        return ChangingPaths([(start, joined(parts(at), 0)) for start, at in stages], rate, block)

    # The last block played gives that block's errors, and the next one's feedback.
    loop = through(
        lambda at: [at.secondary.errors, advanced(at.secondary.references, block)], block
    )
    noise = through(
        lambda at: [at.primary.errors, at.primary.references, at.primary.points], _OPEN_LOOP_BLOCK
    )
    region = (
        through(lambda at: [at.secondary.points], _OPEN_LOOP_BLOCK) if len(plant.points) else None
    )
    random, hiss = np.random.default_rng([scenario.keys.seed, 3]), _sensor_noise(scenario, width)

    meter, done, muted_at = PowerMeter(scenario, plant, frames), 0, None
    errors, feedback = (np.zeros((block, n), np.float32) for n in (count, width - count))
    with closing(signals(scenario, frames)) as chunks:
        for sources in chunks:
            uncontrolled = noise.process(np.pad(sources, [(0, BLOCK - len(sources)), (0, 0)]))
            heard = uncontrolled[:, :width] + hiss * random.standard_normal((BLOCK, width), "f")
            played, answered = (np.zeros((BLOCK, n), np.float32) for n in (outputs, count))
            for start in range(0, len(sources), block):
                now = np.s_[start : start + block]
                played[now] = _checked(
                    controller.process(heard[now, count:] + feedback, errors), (block, outputs)
                )
                back = loop.process(played[now])
                answered[now], feedback = back[:, :count], back[:, count:]
                errors = heard[now, :count] + answered[now]
                if (
                    start % (16 * block) == 0
                    and muted_at is None
                    and getattr(controller, "fault", None)
                ):
                    muted_at = round((done + start) / rate, 2)
            if not np.abs(played).max() < 1e12:
                raise InputError(
                    f"The controller gave NaN or huge values by {(done + BLOCK) / rate:.1f} s.\n"
                    "It has diverged: lower its step, or cap it."
                )
            before = np.hstack([uncontrolled[:, :count], uncontrolled[:, width:]])
            after = before + (np.hstack([answered, region.process(played)]) if region else answered)
            meter.add(*(part[: len(sources)] for part in (sources, played, before, after)))
            done += len(sources)
            progress(done / frames)
    if muted_at is None and getattr(controller, "fault", None):
        muted_at = round(frames / rate, 2)
    return meter.outcome(), muted_at


def _checked(output: ArrayLike, shape: tuple[int, int]) -> ArrayLike:
    if np.shape(output) != shape:
        raise InputError(
            f"The controller returned shape {np.shape(output)}.\n"
            f"Return (block, loudspeakers), which is {shape}."
        )
    return output


def _sensor_noise(scenario: Scenario, width: int) -> Samples:
    """Each input's RMS. A source's own signal has none."""
    level, arrays = scenario.keys.sensor_noise_db, (scenario.microphones, scenario.references)
    variances = np.concatenate([a.noise_variance[a.enabled] for a in arrays if a is not None])
    rms = np.sqrt(variances) * (0 if level is None else 10 ** (level / 20))
    return np.pad(rms, (0, width - len(rms))).astype(np.float32)
