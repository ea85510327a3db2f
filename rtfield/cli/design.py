"""rtfield design"""

from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.banks import BankOutput, Outputs
from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows
from rtfield.errors.outputs import check_output


def command(
    recipe: Annotated[
        str, typer.Argument(metavar="RECIPE", help="A recipe file, or a shipped recipe's name.")
    ],
    output: BankOutput,
    recording: Annotated[
        Path | None,
        typer.Option(
            metavar="WAV",
            help="What the microphones heard, for a method that learns.",
            readable=False,
        ),
    ] = None,
    outputs: Outputs = None,
    as_json: Json = False,
) -> None:
    """Design a bank of filters from a recipe.

    It says what it chose, and how far the taps are from the ideal response.

    \b
    Example:
      rtfield design rings-hoa25d -o bank.npz
      rtfield design my-recipe.yaml -o bank.npz --recording rehearsal.wav
    """
    from rtfield.bank.shards import sharded
    from rtfield.designer import design_recipe, read_recipe
    from rtfield.report.facts import facts, method_text, rows

    read = read_recipe(recipe)
    check_output(output, [*read.files, *filter(None, [recording])])
    with progress_bar("Designing") as progress:
        bank = sharded(design_recipe(read, recording, progress), outputs)
    bank.save(output)
    if as_json:
        say_json({"output": str(output), **facts(bank)})
        return
    say(f"Wrote {output}")
    say_rows(rows(facts(bank)))
    if recording is not None:
        say(f"\nLearned from {recording}. To do without it, put this in the recipe:\n")
        say(method_text(bank))
