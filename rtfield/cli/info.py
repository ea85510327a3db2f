"""rtfield info"""

from typing import Annotated

import typer

from rtfield.cli.banks import open_bank
from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows


def command(
    bank: Annotated[
        str, typer.Argument(metavar="BANK|ARRAY", help="A bank, a recipe or an array, or its name.")
    ],
    block: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Measure the load at this block size, and find the smallest safe one."
        ),
    ] = None,
    threads: Annotated[int, typer.Option(metavar="N", help="Cores to measure with.")] = 1,
    as_json: Json = False,
) -> None:
    """Describe a bank's channels, delay, accuracy and load, or show how an array is read.

    \b
    Examples:
      rtfield info bank.npz --block 128
      rtfield info dome.csv
    """
    from rtfield.cli import array_info

    if array_info.is_array(bank):
        array_info.describe(bank, as_json)
        return
    from rtfield.report.facts import facts, rows

    opened = open_bank(bank).bank
    known = facts(opened)
    if block is not None:
        from rtfield.engine.realtime.load import survey

        with progress_bar("Measuring") as progress:
            known["load"] = survey(opened, block, threads, progress)
    if as_json:
        say_json(known)
        return
    say(bank)
    say_rows(rows(known))
