"""Close the loop: run a controller, block by block, against a simulated plant."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Points, Reals
from rtfield.anc.control.preconditioner import precondition
from rtfield.anc.paths.impulse_responses import joined
from rtfield.anc.paths.plant import Plant, build_plant, secondary_path_model
from rtfield.anc.scenario.causality import causality_margin
from rtfield.anc.scenario.noise import signals
from rtfield.anc.scenario.reading import Scenario, ScenarioSource, places, read_scenario
from rtfield.anc.simulation.optimum import control_bank
from rtfield.anc.simulation.outcome import Outcome, PowerMeter
from rtfield.bank import FilterBank, Samples
from rtfield.designer.parallel import Progress, silent, stage
from rtfield.errors import InputError, warn
from rtfield.simulation.signals import BLOCK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPEN_LOOP_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Setup:
    """What a controller of your own may know: no more than it could in a real room.

    `simulate` makes one, and passes it to its `controller`. See `Controller` for an example.

    Attributes:
        sample_rate: in Hz.
        block: the frames in each call.
        microphones: the positions of the error microphones in use, in metres, (microphone, 3).
        loudspeakers: the positions of the loudspeakers in use, in metres, (loudspeaker, 3).
        secondary_paths: the model of the way from the controller's output back to its `errors`,
            (microphone, loudspeaker, tap). It includes all latency, and any `model_error`.
        feedback_paths: the same to its `references`, (reference, loudspeaker, tap).
    """

    sample_rate: int
    block: int
    microphones: Points
    loudspeakers: Points
    secondary_paths: Samples
    feedback_paths: Samples


class Controller(Protocol):
    """What `simulate` needs of a controller of your own: a `process` method.

    Example:
        >>> class Silent:
        ...     def __init__(self, setup):
        ...         self.shape = setup.block, len(setup.loudspeakers)
        ...
        ...     def process(self, references, errors):
        ...         return np.zeros(self.shape)
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> rtfield.anc.simulate(scenario, 0.5, controller=Silent).totals["region_db"]
        0.0
    """

    def process(self, references: Samples, errors: Samples) -> ArrayLike:
        """Answer one block.

        Args:
            references: the reference signals, with any feedback, (block, reference).
            errors: what the error microphones heard during the block before, (block, microphone).

        Returns:
            The loudspeakers' driving signals, (block, loudspeaker).
        """


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. Changes of power are in dB, and negative for quieter.

    With measured paths and no monitors the region's field is unknown, and its figures are None.

    Attributes:
        times: the middle of each stretch of the run, in seconds, (stretch,).
        region_db: the change in the region's mean power in each, (stretch,).
        microphones_db: the same at the error microphones, (stretch,).
        totals: those two at the end, under the same names: over the last tenth of the run or its
            last 2 s, whichever is longer, and at most its second half.
        peak_db: of the loudspeakers' signals, in dBFS, or None if they were silent.
        muted_at: the time in seconds at which the controller froze and muted, if it did.
        margin_ms: the causality margin, as in a `Design`.
        bank: the control filter at the end. None for a controller of your own.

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
    _outcome: Outcome

    def figure(self) -> "Figure":
        """Draw the convergence, the spectrum before and after, and a map of the change.

        Returns:
            A matplotlib figure, to show or to save with `savefig`.
        """
        from rtfield.anc.simulation.figures import simulation_figure

        return simulation_figure(self._outcome)


def simulate(
    scenario: ScenarioSource | Scenario,
    seconds: float | None = None,
    *,
    controller: Callable[[Setup], Controller] | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Let a controller adapt from silence, in a closed loop with the scenario's plant.

    The stock controller is multichannel FxLMS, normalised and leaky. The method's cost, with the
    secondary paths in it, is factored into ‖S y - t‖², where y drives the loudspeakers, S is of
    minimum phase, and t is the filtered disturbance. It plays y = S⁻¹ W x from the references x,
    and adapts by

        W ← (1 - μ leak) W + μ (t - W x) xᵀ / (‖x‖² + δ)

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
    from rtfield.anc.control.controller import CompiledFxLMS

    scenario = read_scenario(scenario)
    seconds, rate = scenario.keys.seconds if seconds is None else seconds, scenario.sample_rate
    if not 0 < seconds <= 86400:
        raise InputError(f"seconds is {seconds!r}.\nGive a time above 0, and of at most a day.")
    plant = build_plant(scenario)
    margin, model = causality_margin(scenario, plant.latency), secondary_path_model(scenario, plant)
    progress(0.1)
    if controller is None:
        with scenario.document.locating():
            running: Controller = CompiledFxLMS(precondition(scenario, *model), plant.block)
    else:
        positions = places(scenario.microphones), places(scenario.loudspeakers)
        running = controller(Setup(rate, plant.block, *positions, *model))
    frames = math.ceil(seconds * rate / plant.block) * plant.block
    outcome, muted_at = _run(scenario, plant, running, frames, stage(progress, 0.2, 1))
    ours = running if isinstance(running, CompiledFxLMS) else None
    if ours and ours.fault:
        warn(f"Frozen and muted after {muted_at:.1f} s: {ours.fault}")
    return Simulation(
        outcome.times,
        outcome.change_db("region"),
        np.asarray(outcome.change_db("microphones")),
        {f"{name}_db": outcome.final_db(name) for name in ("microphones", "region")},
        round(20 * math.log10(outcome.peak), 1) if outcome.peak else None,
        muted_at if ours else None,
        None if margin is None else round(1000 * margin, 2),
        control_bank(scenario, ours.control_filter()) if ours else None,
        outcome,
    )


def _run(
    scenario: Scenario, plant: Plant, controller: Controller, frames: int, progress: Progress
) -> tuple[Outcome, float | None]:
    from rtfield.engine.realtime.convolver import Convolver

    rate, block, primary, secondary = (
        scenario.sample_rate,
        plant.block,
        plant.primary,
        plant.secondary,
    )
    count, outputs = secondary.errors.shape[:2]
    width = count + len(secondary.references)
    # The last block played gives that block's errors, and the next one's feedback.
    ahead = np.pad(secondary.references, [(0, 0), (0, 0), (0, block)])[..., block:]
    loop = Convolver(FilterBank(joined([secondary.errors, ahead], 0), rate), block)
    noise = Convolver(
        FilterBank(joined([primary.errors, primary.references, primary.points], 0), rate),
        _OPEN_LOOP_BLOCK,
    )
    region = (
        Convolver(FilterBank(secondary.points, rate), _OPEN_LOOP_BLOCK)
        if len(plant.points)
        else None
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
