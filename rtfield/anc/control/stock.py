"""The public face of the controller: what it may know, what it must do, and the stock one."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rtfield.acoustics import Points
from rtfield.anc.control.preconditioner import precondition
from rtfield.anc.scenario.reading import Scenario, control_bank, in_use, read_scenario
from rtfield.bank import FilterBank, Samples
from rtfield.errors import InputError


@dataclass(frozen=True, eq=False)
class Setup:
    """What a controller of your own may know: no more than it could in a real room.

    `simulate` makes one, and passes it to its `controller`. See `Controller` for an example.

    Attributes:
        sample_rate: in Hz.
        block: the frames in each call.
        microphones: the positions of the error microphones in use, in metres, (microphone, 3).
        loudspeakers: the positions of the loudspeakers in use, in metres, (loudspeaker, 3).
            These and the microphones' are NaN if the scenario gives only channels.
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
    _scenario: Scenario | None = field(default=None, repr=False)  # for `FxLMS`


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


class FxLMS:
    """The stock `Controller`, to wrap or to compare with. `simulate` describes it.

    It takes its method and its `controller` keys from the scenario behind the setup. With a
    `Setup` that you made yourself it is `multipoint`, with the defaults.

    Args:
        setup: the sample rate, the block and the model of the paths.

    Raises:
        InputError: the paths are silent, are not finite, or do not fit the scenario.

    Example:
        >>> class Watched(rtfield.anc.FxLMS):
        ...     def process(self, references, errors):
        ...         powers.append(np.mean(errors**2))
        ...         return super().process(references, errors)
        >>> scenario = {
        ...     "sample_rate": 2000,
        ...     "microphones": {"circle": {"count": 4, "radius": 0.1}},
        ...     "loudspeakers": {"circle": {"count": 3, "radius": 1}},
        ...     "noise": [{"position": [-3, 0, 0], "tone": 100}],
        ...     "method": "multipoint",
        ... }
        >>> powers = []
        >>> run = rtfield.anc.simulate(scenario, 1, controller=Watched)
        >>> bool(powers[-1] < max(powers) / 10)
        True
    """

    def __init__(self, setup: Setup) -> None:
        # Only now, so that `anc.design` does not wait for the compiler.
        from rtfield.anc.control.controller import CompiledFxLMS
        from rtfield.anc.control.plain import PlainFxLMS

        secondary, feedback = (
            np.asarray(paths, np.float32) for paths in (setup.secondary_paths, setup.feedback_paths)
        )
        self._scenario = scenario = _scenario_of(setup, secondary, feedback)
        self._shapes = (setup.block, len(feedback)), (setup.block, len(secondary))
        self._running: CompiledFxLMS | PlainFxLMS
        if scenario.keys.controller.name == "fxlms":
            self._running = PlainFxLMS(scenario, secondary, feedback, setup.block)
        else:
            with scenario.document.locating():
                preconditioner = precondition(scenario, secondary, feedback)
            self._running = CompiledFxLMS(preconditioner, setup.block)

    def process(self, references: Samples, errors: Samples) -> Samples:
        """Answer one block, and adapt.

        Args:
            references: the reference signals, with any feedback, (block, reference).
            errors: what the error microphones heard during the block before, (block, microphone).

        Returns:
            The loudspeakers' driving signals, (block, loudspeaker). The next call overwrites this
            array, and first reads it as what was played. So if you limit or scale the signals,
            do it in place.

        Raises:
            InputError: a shape is wrong.
        """
        if (shapes := (np.shape(references), np.shape(errors))) != self._shapes:
            raise InputError(
                f"The references and the errors have shapes {shapes[0]} and {shapes[1]}.\n"
                f"Give {self._shapes[0]} and {self._shapes[1]}."
            )
        return self._running.process(references, errors)

    @property
    def fault(self) -> str | None:
        """Why it has frozen and muted, with the remedy. None while it runs."""
        return self._running.fault

    @property
    def bank(self) -> FilterBank:
        """The control filter as it stands, from the references to the loudspeakers."""
        return control_bank(self._scenario, self._running.control_filter())


def _scenario_of(setup: Setup, secondary: Samples, feedback: Samples) -> Scenario:
    if not (
        secondary.ndim == feedback.ndim == 3
        and secondary.shape[1] == feedback.shape[1]
        and all(paths.size and np.isfinite(paths).all() for paths in (secondary, feedback))
    ):
        raise InputError(
            f"The setup's paths have shapes {secondary.shape} and {feedback.shape}.\nGive finite "
            "taps, as (microphone, loudspeaker, tap) and (reference, loudspeaker, tap)."
        )
    if not isinstance(setup.block, int | np.integer) or setup.block < 1:
        raise InputError(f"The setup's block is {setup.block!r}.\nGive a whole number from 1 up.")
    counts = len(secondary), secondary.shape[1], len(feedback)
    if (scenario := setup._scenario) is None:
        names = "microphones", "loudspeakers", "references"
        arrays = {name: {"channels": f"1-{n}"} for name, n in zip(names, counts, strict=True)}
        return read_scenario({"sample_rate": setup.sample_rate, "method": "multipoint", **arrays})
    channels = in_use(scenario.microphones), in_use(scenario.loudspeakers)
    wanted = tuple(map(len, (*channels, scenario.reference_channels)))
    if (counts, setup.sample_rate) != (wanted, scenario.sample_rate):
        raise InputError(
            f"The setup has {counts} microphones, loudspeakers and references at "
            f"{setup.sample_rate} Hz, and its scenario {wanted} at {scenario.sample_rate} Hz.\n"
            "Change the scenario, or make a Setup of your own."
        )
    return scenario
