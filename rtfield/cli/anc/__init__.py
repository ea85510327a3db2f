"""rtfield anc: `design`, `simulate` and `live`, with their shared options in `common`."""

import typer

from rtfield.cli.anc import design, live, simulate

app = typer.Typer(
    help="Spatial active noise control: design it, simulate it, run it live.\n\n"
    "\b\nExample:\n  rtfield anc simulate square-kernel --plot anc.png",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.command("design")(design.command)
app.command("simulate")(simulate.command)
app.command("live")(live.command)
