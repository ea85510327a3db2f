"""rtfield anc live"""

from typing import Annotated

import typer

from rtfield.cli.anc import common
from rtfield.cli.console import Json, say
from rtfield.cli.terminal import options
from rtfield.errors import limits


def command(
    scenario: common.ScenarioName,
    responses: common.Responses = None,
    device: options.Device = None,
    jack: options.Jack = None,
    block: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=limits.BLOCK, help="By default, the measurement's."),
    ] = None,
    seconds: options.Seconds = None,
    record: options.Record = None,
    output: common.Output = None,
    reconnect: options.Reconnect = False,
    osc: options.Osc = None,
    as_json: Json = False,
) -> None:
    """Run the FxLMS controller on an audio device, until Ctrl-C.

    It first plays a quiet probe, to check the round trip against the measurement.

    \b
    Example:
      rtfield measure office.yaml --device MADIface -o paths.npz
      rtfield anc live office.yaml --device MADIface --responses paths.npz
    """
    from rtfield.anc.live.live_control import LiveControl
    from rtfield.cli.terminal.run import run_in_terminal
    from rtfield.control.controls import Controls
    from rtfield.control.remote import Remote

    read = common.open_scenario(scenario, responses, output, None)
    control = LiveControl(
        read, device=device, jack=jack, block=block, record=record, reconnect=reconnect
    )

    remote = Remote(Controls(control._session), osc=osc)

    def results() -> dict[str, int | None]:
        return {"round_trip_shift": control.round_trip_shift}

    try:
        run_in_terminal(control, remote, seconds, as_json, results)
    finally:
        if output and (bank := control.bank) is not None:
            bank.save(output)
            if not as_json:
                say(f"Wrote {output}")
