"""What commands print: results on standard output, progress on standard error."""

import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
_LOSSLESS = ("utf-8", "surrogateescape")


def escape_unprintable() -> None:
    """Print what the output's encoding lacks as an escape, as standard error does by itself."""
    stream = sys.stdout
    # UTF-8 with surrogateescape can already print any file name, and as its own bytes.
    if isinstance(stream, io.TextIOWrapper) and (stream.encoding, stream.errors) != _LOSSLESS:
        stream.reconfigure(errors="backslashreplace")


def say(text: str = "") -> None:
    typer.echo(text)


def say_json(value: Any) -> None:
    typer.echo(json.dumps(value, indent=2, allow_nan=False))


def say_rows(rows: Mapping[str, str]) -> None:
    """Labels and values in two aligned columns."""
    width = max(map(len, rows), default=0)
    for label, value in rows.items():
        say(f"  {label:<{width}}  {value}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, from 0 to 1. Silent without a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)
