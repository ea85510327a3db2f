"""rtfield measure"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfield.cli.banks import BankOutput, InputChannels, OutputChannels
from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows
from rtfield.cli.terminal import options
from rtfield.errors import InputError, limits
from rtfield.errors.outputs import check_output

if TYPE_CHECKING:
    from rtfield.measurement.responses import Layout, Measurement

_FEW = 16  # microphones, whose figures fit on a line


def command(
    output: BankOutput,
    layout: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="A scenario or a recipe, for its arrays."),
    ] = None,
    device: options.Device = None,
    jack: options.Jack = None,
    input_channels: InputChannels = None,
    output_channels: OutputChannels = None,
    sample_rate: Annotated[
        int | None,
        typer.Option(metavar="HZ", min=500, max=limits.SAMPLE_RATE, help="Without one; 48000."),
    ] = None,
    block: options.Block = 64,
    gain_db: Annotated[
        float, typer.Option("--gain", metavar="DB", min=-100, help="On sweeps of -26 dBFS.")
    ] = 0.0,
    sweep: Annotated[
        float, typer.Option(metavar="S", min=0.05, max=60, help="Of each sweep.")
    ] = 1.0,
    length: Annotated[
        float, typer.Option(metavar="S", min=0.01, max=30, help="The longest response to keep.")
    ] = 0.5,
    as_json: Json = False,
) -> None:
    """Measure the impulse response from every loudspeaker to every microphone.

    They are saved as a bank, for `calibrate`, a room design, or noise control.

    \b
    Example:
      rtfield measure office.yaml --device MADIface -o paths.npz
      rtfield measure --input-channels 1-24 --output-channels 1-12 -o paths.npz
    """
    from rtfield.live.options import settings_for
    from rtfield.measurement.responses import measure

    if not gain_db + sweep + length < 1000:
        raise InputError("--gain, --sweep or --length is not a number.\nGive one.")
    arrays = _layout(layout, output, input_channels, output_channels, sample_rate)
    check_output(output, arrays.files)
    with progress_bar("Measuring") as progress:
        settings = settings_for(device=device, jack=jack, block=block)
        found = measure(arrays, settings, gain_db, sweep, length, progress)
    found.bank.save(output)
    if as_json:
        say_json(
            {
                "output": str(output),
                "sample_rate": found.bank.sample_rate,
                "taps": found.bank.shape[2],
                "latency": found.bank.delay,
                "latency_ms": 1000 * found.bank.delay / found.bank.sample_rate,
                "is_latency_exact": found.is_latency_exact,
                "input_channels": arrays.microphones.channels,
                "output_channels": arrays.loudspeakers.channels,
                "snr_db": found.snr_db.round(1).tolist(),
                "dead_inputs": found.dead_microphones,
                "dead_outputs": found.dead_loudspeakers,
                "findings": found.findings,
            }
        )
    else:
        say(f"Wrote {output}")
        _describe(found)


def _layout(
    name: str | None, output: Path, inputs: str | None, outputs: str | None, rate: int | None
) -> "Layout":
    from rtfield.bank import Side
    from rtfield.bank.patching import listed, moved
    from rtfield.cli.measure_layout import read_layout
    from rtfield.measurement.responses import Layout

    if name is None:
        if inputs is None or outputs is None:
            raise InputError(
                "There is nothing to measure.\n"
                "Name a scenario or a recipe, or give --input-channels and --output-channels."
            )
        return Layout(
            rate or 48000,
            Side(listed(inputs, "--input-channels")),
            Side(listed(outputs, "--output-channels")),
        )
    layout = read_layout(name, output)
    return replace(
        layout,
        sample_rate=rate or layout.sample_rate,
        microphones=moved(layout.microphones, inputs, "input"),
        loudspeakers=moved(layout.loudspeakers, outputs, "output"),
    )


def _describe(found: "Measurement") -> None:
    import numpy as np

    bank, rate = found.bank, found.bank.sample_rate
    air = "" if found.is_latency_exact else ", with the shortest way through the air"
    say_rows(
        {
            "Round trip": f"{1000 * bank.delay / rate:.2f} ms, {bank.delay} samples{air}",
            "Length": f"{bank.shape[2]} taps, {1000 * bank.shape[2] / rate:.0f} ms",
        }
    )
    is_few = len(bank.output_channels) <= _FEW
    columns = bank.output_channels if is_few else ("least", "mid", "most")
    say(
        f"\n  {'SNR (dB), input' if is_few else 'SNR (dB)':<15}"
        + "".join(f"{n:>6}" for n in columns)
    )
    for channel, row in zip(bank.input_channels, found.snr_db.T, strict=True):
        values = row if is_few else np.percentile(row, [0, 50, 100])
        say(f"  {f'Output {channel}':<15}" + "".join(f"{value:>6.0f}" for value in values))
    say("\n" + ("\n".join(found.findings) or "Every channel works."))
