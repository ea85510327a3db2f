"""rtfield import: another convolver's filters as a bank."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.banks import BankOutput
from rtfield.cli.console import Json, say, say_json, say_rows
from rtfield.errors import InputError, limits
from rtfield.errors.outputs import check_output


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A packed WAV, SOFA or a configuration.", readable=False
        ),
    ],
    output: BankOutput,
    inputs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For a WAV file that does not say.")
    ] = None,
    measurement: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Take only this one of a SOFA file.")
    ] = None,
    sample_rate: Annotated[
        int | None,
        typer.Option(metavar="HZ", min=1, max=limits.SAMPLE_RATE, help="Resample to this rate."),
    ] = None,
    delay: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The delay in the filters, in samples.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Read a matrix of filters that another program wrote, to render it or play it live.

    \b
    Example:
      rtfield import decoder.wav -o bank.npz
    """
    from rtfield.bank import assemble, contents_of
    from rtfield.bank.resampling import resampled
    from rtfield.formats.banks import Reading, import_bank
    from rtfield.report.facts import facts, rows

    check_output(output, [file])
    reading = Reading(inputs, measurement, sample_rate)
    bank = import_bank(file, reading)
    check_output(output, reading.files)
    if delay is not None:
        if delay >= bank.shape[2]:
            raise InputError(f"--delay is past the filters' {bank.shape[2]} taps.\nLower it.")
        bank = assemble(replace(contents_of(bank), delay=delay))
    if sample_rate not in (None, bank.sample_rate):
        bank = resampled(bank, sample_rate or 0)
    bank.save(output)
    if as_json:
        say_json({"output": str(output), **facts(bank)})
    else:
        say(f"Wrote {output}")
        say_rows(rows(facts(bank)))
