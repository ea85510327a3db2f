"""rtfield live"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.banks import Adapt, InputChannels, OutputChannels, Outputs, open_bank
from rtfield.cli.console import Json
from rtfield.cli.terminal import options
from rtfield.errors import InputError
from rtfield.playback.opening import rate_of


def command(
    banks: Annotated[
        list[str],
        typer.Argument(
            metavar="BANK...",
            help="A bank file, a recipe, or a shipped recipe's name. The first plays, and any "
            "others can be chosen meanwhile.",
        ),
    ],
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
    loop: Annotated[bool, typer.Option("--loop", help="Repeat --input-file.")] = False,
    record: options.Record = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Crossfade to BANK anew whenever its files change.")
    ] = False,
    adapt: Adapt = False,
    reconnect: options.Reconnect = False,
    osc: options.Osc = None,
    web: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Serve the live page here, as for --osc."),
    ] = None,
    max_gain_db: Annotated[
        float | None,
        typer.Option(
            "--max-gain", metavar="DB", help="The most that OSC or the page may set; else --gain."
        ),
    ] = None,
    invert_axes: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Reverse these in OSC messages: yaw, pitch or roll."),
    ] = None,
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
      rtfield live bank.npz other.npz --device MADIface --osc 9000 --web 8080
    """
    if len(banks) > 1 and (watch or adapt or check):
        raise InputError("--watch, --adapt and --check take one bank.\nLeave the others out.")
    if check:
        if input_file or loop or record or watch or reconnect or seconds or osc or web:
            raise InputError(
                "--check plays only its own bursts.\n"
                "Leave out --input-file, --loop, --record, --watch, --reconnect, --seconds, --osc "
                "and --web."
            )
        from rtfield.bank.patching import repatched
        from rtfield.cli.terminal.check import check as check_wiring
        from rtfield.live.options import settings_for

        patched = repatched(
            open_bank(banks[0], adapt, outputs=outputs).bank, input_channels, output_channels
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

    from rtfield.bank.shards import sharded
    from rtfield.cli.terminal.run import run_in_terminal
    from rtfield.control.controls import Controls
    from rtfield.control.remote import Remote
    from rtfield.playback.live.player import Live

    opened = [open_bank(name, adapt, rate_of(input_file)) for name in banks]
    first = replace(opened[0], bank=sharded(opened[0].bank, outputs))
    # A swap cuts the shard from the whole. With nothing to swap to, the whole need not be kept.
    choices = [(name, each.bank) for name, each in zip(banks, opened, strict=True)]
    choices = choices if len(banks) > 1 else [(banks[0], first.bank)]
    del opened
    live = Live(
        first,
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
        loop=loop,
        record=record,
        watch=watch,
        adapt=adapt,
        reconnect=reconnect,
    )
    controls = Controls(live._session, max_gain_db, live, choices)
    remote = Remote(controls, osc=osc, web=web, invert_axes=invert_axes)
    run_in_terminal(live, remote, seconds, as_json)
