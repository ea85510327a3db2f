"""rtfield presets"""

from typing import cast

from rtfield.cli.console import Json, say, say_json, say_rows


def command(as_json: Json = False) -> None:
    """List the shipped recipes, arrays and noise-control scenarios.

    Their names work wherever a path to such a file does.

    \b
    Example:
      rtfield presets
    """
    from rtfield.formats.config.shipped import Kind, listing

    kinds = {"recipes": "filters", "arrays": "devices", "scenarios": "scenarios"}
    presets = {name: listing(cast(Kind, kind)) for name, kind in kinds.items()}
    if as_json:
        say_json(presets)
        return
    for index, (name, rows) in enumerate(presets.items()):
        say("\n" * bool(index) + name.capitalize())
        say_rows(rows)
