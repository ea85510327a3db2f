"""The options of every command that opens an audio device."""

import math
from pathlib import Path
from typing import Annotated

import typer

from rtfield.errors import InputError, limits


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds is {seconds:g}.\nGive a time above 0, or leave it out.")
    return seconds


Device = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A name from `rtfield devices`, or a part of one."),
]
InputDevice = Annotated[str | None, typer.Option(metavar="NAME", help="For the inputs alone.")]
OutputDevice = Annotated[str | None, typer.Option(metavar="NAME", help="For the outputs alone.")]
Jack = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Be a JACK client of this name, which a patchbay wires."),
]
Block = Annotated[
    int, typer.Option(metavar="N", min=1, max=limits.BLOCK, help="Frames in a block.")
]
Seconds = Annotated[
    float | None, typer.Option(metavar="S", callback=_positive, help="Stop after this much audio.")
]
Gain = Annotated[float, typer.Option("--gain", metavar="DB", help="Gain before the limiter.")]
Record = Annotated[
    Path | None,
    typer.Option(metavar="WAV", help="take.wav saves take-inputs.wav and take-outputs.wav."),
]
Osc = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT", help="Take OSC messages here. HOST is 127.0.0.1 unless given."
    ),
]
Reconnect = Annotated[bool, typer.Option("--reconnect", help="Wait for a device that fails.")]
