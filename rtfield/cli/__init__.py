"""The command line. Each command is one thin file that imports its work only when it runs.

Read `main` here, and then any command. `banks` holds the options that commands share, `console`
their printing, and `terminal` the display of a live run. `anc` has the noise-control commands.
"""

import atexit
import gc
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

import rtfield
from rtfield.cli import anc
from rtfield.cli.console import escape_unprintable
from rtfield.cli.signals import end_on_signals
from rtfield.errors import DeviceError, InputError, RtfieldWarning

_COMMANDS = (
    *("demo", "design", "report", "info", "simulate", "render", "live", "locate", "measure"),
    *("calibrate", "export", "import_", "devices", "presets", "schema"),
)

app = typer.Typer(
    help="Carry a sound field from a microphone array to a loudspeaker array.\n\n"
    "Start with `rtfield demo`. Exit status: 0 success, 2 bad input, 3 audio device fault.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in _COMMANDS:
    app.command(_name.rstrip("_"))(import_module(f"rtfield.cli.{_name}").command)
app.add_typer(anc.app, name="anc")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"rtfield {rtfield.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def main() -> None:
    end_on_signals()
    escape_unprintable()
    warnings.simplefilter("default", RtfieldWarning)
    warnings.showwarning = _show_warning
    # Collecting among the libraries as they load, and at the end, costs a tenth of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="rtfield")
    except (InputError, DeviceError) as error:
        typer.echo(str(error), err=True)
        sys.exit(3 if isinstance(error, DeviceError) else 2)
    except MemoryError:
        typer.echo("Not enough memory.\nUse fewer channels or taps, or a larger machine.", err=True)
        sys.exit(2)
