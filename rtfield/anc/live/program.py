"""A scenario's controller as a program for the audio callback."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rtfield.anc.control.preconditioner import precondition
from rtfield.anc.live.gate import build
from rtfield.anc.live.round_trip import RoundTrip
from rtfield.anc.paths.impulse_responses import MeasuredPaths
from rtfield.anc.paths.plant import without_first_block
from rtfield.anc.scenario.reading import Scenario, in_use
from rtfield.bank import contents_of
from rtfield.errors import SettingError
from rtfield.live.program import Program

_BLOCK = 64


class ControlRun(NamedTuple):
    """A controller that is ready for a device."""

    program: Program
    block: int
    round_trip: RoundTrip  # what the stream is checked against


def control_program(scenario: Scenario, block: int | None) -> ControlRun:
    """`block` is by default that of the secondary paths' measurement."""
    rate, loudspeakers = scenario.sample_rate, scenario.loudspeakers
    with scenario.document.locating():
        if scenario.responses is None:
            raise SettingError(
                "responses",
                "live control needs the measured paths from the loudspeakers to the microphones.",
                "Run `rtfield measure SCENARIO -o paths.npz`, and add --responses paths.npz.",
            )
        if scenario.keys.controller.name == "fxlms":
            raise SettingError(
                "controller",
                "plain fxlms has no guard against divergence, so it runs only in a simulation.",
                "Remove controller.name, and the step that you chose for it.",
            )
        measured = MeasuredPaths(scenario.responses, "responses", rate)
        used = contents_of(measured.bank).summary.get("block")
        block = block or (used if isinstance(used, int) and used > 0 else _BLOCK)
        secondary = without_first_block(measured.taps(scenario.microphones, loudspeakers), block)
        feedback = np.zeros((len(scenario.reference_channels), secondary.shape[1], 1), np.float32)
        if scenario.references is not None:
            feedback = measured.taps(scenario.references, loudspeakers)
        preconditioner = precondition(scenario, secondary, feedback)
    channels = scenario.input_channels, in_use(loudspeakers)
    round_trip = RoundTrip(
        secondary, measured.bank.delay, rate, scenario.band[1], preconditioner.cap, channels[1]
    )
    program = Program(partial(build, preconditioner), rate, *channels, is_control=True)
    return ControlRun(program, block, round_trip)
