"""rtfield live"""

from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.banks import Adapt, BankName, InputChannels, OutputChannels, Outputs, open_bank
from rtfield.cli.console import Json
from rtfield.cli.terminal import options
from rtfield.errors import InputError
from rtfield.playback.opening import rate_of


def command(
    bank: BankName,
    device: options.Device = None,
    input_device: options.InputDevice = None,
    output_device: options.OutputDevice = None,
    jack: options.Jack = None,
    input_channels: InputChannels = None,
    output_channels: OutputChannels = None,
    outputs: Outputs = None,
    block: options.Block = 256,
    threads: Annotated[
        int, typer.Option(metavar="N", min=1, max=64, help="Cores for the convolution.")
    ] = 1,
    gain_db: options.Gain = 0.0,
    seconds: options.Seconds = None,
    input_file: Annotated[
        Path | None, typer.Option(metavar="WAV", help="Play a recording in place of the inputs.")
    ] = None,
    record: options.Record = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Crossfade to BANK anew whenever its files change.")
    ] = False,
    adapt: Adapt = False,
    reconnect: options.Reconnect = False,
    check: Annotated[
        bool, typer.Option("--check", help="Only test the wiring, with a burst on each output.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Play a device's inputs through a bank to its outputs, until Ctrl-C.

    \b
    Example:
      rtfield live bank.npz --device MADIface --check
      rtfield live bank.npz --device MADIface --block 128 --record take.wav
      rtfield live bank.npz --jack dome
    """
    if check:
        if input_file or record or watch or reconnect or seconds:
            raise InputError(
                "--check plays only its own bursts.\n"
                "Leave out --input-file, --record, --watch, --reconnect and --seconds."
            )
        from rtfield.bank.patching import repatched
        from rtfield.cli.terminal.check import check as check_wiring
        from rtfield.live.options import settings_for

        patched = repatched(
            open_bank(bank, adapt, outputs=outputs).bank, input_channels, output_channels
        )
        settings = settings_for(
            device=device,
            input_device=input_device,
            output_device=output_device,
            jack=jack,
            block=block,
        )
        check_wiring(patched, settings, gain_db, as_json)
        return

    from rtfield.cli.terminal.run import run_in_terminal
    from rtfield.playback.live.player import Live

    live = Live(
        open_bank(bank, adapt, rate_of(input_file), outputs),
        device=device,
        input_device=input_device,
        output_device=output_device,
        jack=jack,
        block=block,
        input_channels=input_channels,
        output_channels=output_channels,
        outputs=outputs,
        threads=threads,
        gain_db=gain_db,
        input_file=input_file,
        record=record,
        watch=watch,
        adapt=adapt,
        reconnect=reconnect,
    )
    run_in_terminal(live, live._session, seconds, as_json)
