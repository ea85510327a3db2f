"""rtfield calibrate"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtfield.cli.console import Json, progress_bar, say, say_json
from rtfield.errors import InputError
from rtfield.errors.outputs import check_output

if TYPE_CHECKING:
    from rtfield.designer import Recipe
    from rtfield.measurement.calibration.result import Calibration

# For each figure of an element: its heading, and its decimals.
_COLUMNS = {
    **{axis: (f"{axis} (m)", 3) for axis in "xyz"},
    "moved": ("Moved (m)", 3),
    "gain_db": ("Gain (dB)", 2),
    "gain_doubt_db": ("+/-", 2),
    "delay_ms": ("Delay (ms)", 4),
    "delay_doubt_ms": ("+/-", 4),
}
_ROUND_TRIPS = {
    "given": "as given",
    "wavefronts": "from the curvature of the wavefronts",
    "file": "as the file states",
    "layout": "from the layout's median distance",
}


def command(
    recipe: Annotated[
        str, typer.Argument(metavar="RECIPE", help="Gives the arrays, as far as they are known.")
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="ARRAY", help="The array file to write, as .yaml."),
    ],
    recordings: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[WAV...]", help="Any sound, for the microphones.", readable=False),
    ] = None,
    responses: Annotated[
        Path | None,
        typer.Option(
            metavar="BANK", help="From `rtfield measure`, for the loudspeakers.", readable=False
        ),
    ] = None,
    latency_ms: Annotated[
        float | None,
        typer.Option(
            "--latency", metavar="MS", help="The sound card's round trip, if it is known."
        ),
    ] = None,
    keeps_positions: Annotated[
        bool,
        typer.Option("--keep-positions", help="Trust the layout, and correct by delay and gain."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Find each channel's gain, delay and polarity, and the dead ones, and write them as an array.

    Recordings calibrate the microphones. Measured responses calibrate the loudspeakers, and give
    their positions too. Then name the new file in the recipe.

    \b
    Example:
      rtfield calibrate studio.yaml speech.wav music.wav -o microphones.yaml
      rtfield calibrate studio.yaml --responses room.npz -o loudspeakers.yaml
    """
    from rtfield.arrays.saving import save_array
    from rtfield.designer import read_recipe

    _check_options(output, recordings, responses, latency_ms, keeps_positions)
    read = read_recipe(recipe, only_listens=True)
    sources = [responses] if responses else recordings or []
    check_output(output, [*sources, *read.files])
    if responses:
        found, columns, facts, lines = _loudspeakers(read, responses, latency_ms, keeps_positions)
    else:
        found, columns, facts, lines = _microphones(read, sources)
    key = "loudspeakers" if responses else "microphones"
    save_array(found.array, output, f"The {key}, as `rtfield calibrate` found them")
    elements = _elements(found, columns)
    if as_json:
        notes = {"findings": found.findings, "undetermined": found.undetermined}
        say_json({"output": str(output), "elements": elements, **facts, **notes})
        return
    _say_table(elements)
    say("\n".join(["", *lines, "", *(found.findings or ["No fault was found."])]))
    if found.undetermined:
        say("\n  ".join(["\nNot determined:", *found.undetermined]))
    say(f"\nWrote {output}. Name it as the recipe's {key}.")


def _check_options(
    output: Path,
    recordings: list[Path] | None,
    responses: Path | None,
    latency_ms: float | None,
    keeps_positions: bool,
) -> None:
    if bool(recordings) == bool(responses):
        raise InputError(
            f"There {'are two things' if responses else 'is nothing'} to calibrate.\nGive either "
            "recordings, for the microphones, or --responses, for the loudspeakers."
        )
    if recordings and (latency_ms is not None or keeps_positions):
        raise InputError(
            "--latency and --keep-positions apply only to loudspeakers.\n"
            "Remove them, or give --responses."
        )
    if latency_ms is not None and not 0 <= latency_ms < math.inf:
        raise InputError(f"--latency is {latency_ms:g}.\nGive 0 or more milliseconds.")
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: an array is written as YAML.\nEnd its name in .yaml.")


# The calibration, more figures for each element, figures of the whole, and those as text.
_Result = tuple["Calibration", dict[str, Any], dict[str, Any], list[str]]


def _microphones(recipe: "Recipe", recordings: list[Path]) -> _Result:
    from rtfield.measurement.calibration.microphones import calibrate_microphones

    with progress_bar("Calibrating") as progress:
        found = calibrate_microphones(recipe, recordings, progress)
    lines = ["There is no held-out error: in this sound, no microphones predict the others."]
    if found.held_out:
        lines = [f"{'Held-out error (dB)':<24}  before   after  gained"]
        for index, each in enumerate([*found.held_out[1:], found.held_out[0]], 1):
            label = "All, " * (index == len(found.held_out)) + "{} to {} Hz".format(*each.band_hz)
            figures = each.before_db, each.after_db, each.before_db - each.after_db
            lines.append(f"  {label:<22}" + "".join(f"{value:>z8.1f}" for value in figures))
    if not found.is_adjusted:
        lines.append("No other gains or delays do clearly better, so they are left as they were.")
    columns = {"gain_doubt_db": found.gain_doubt_db, "delay_doubt_ms": found.delay_doubt_ms}
    return found, columns, {"held_out": [*map(asdict, found.held_out)]}, lines


def _loudspeakers(
    recipe: "Recipe", responses: Path, latency_ms: float | None, keeps_positions: bool
) -> _Result:
    from rtfield.measurement.calibration.loudspeakers import calibrate_loudspeakers
    from rtfield.measurement.calibration.measured import read_measured

    measured = read_measured(responses, recipe)
    try:
        with progress_bar("Calibrating") as progress:
            found = calibrate_loudspeakers(
                measured,
                recipe.setup.mains.outputs,
                recipe.speed_of_sound,
                latency_ms=latency_ms,
                keeps_positions=keeps_positions,
                progress=progress,
            )
    except InputError as error:
        raise InputError(f"{responses}: {error}") from None
    columns = {**dict(zip("xyz", found.array.positions.T, strict=True)), "moved": found.moved}
    facts = {"latency_ms": round(found.latency_ms, 3), "latency_from": found.latency_from}
    line = f"The round trip is {found.latency_ms:z.2f} ms, {_ROUND_TRIPS[found.latency_from]}."
    return found, columns, facts, [line]


def _elements(found: "Calibration", more: dict[str, Any]) -> list[dict[str, Any]]:
    array = found.array
    columns = {"gain_db": array.gain_db, "delay_ms": array.delay_ms, **more}
    return [
        {"channel": channel}
        | {
            key: None if math.isnan(value := columns[key][n]) else round(float(value), 4) + 0.0
            for key in _COLUMNS
            if key in columns
        }
        | {"inverted": bool(array.inverted[n]), "enabled": bool(array.enabled[n])}
        for n, channel in enumerate(array.channels)
    ]


def _say_table(elements: list[dict[str, Any]]) -> None:
    shown = [(key, *form) for key, form in _COLUMNS.items() if key in elements[0]]
    say("  Channel" + "".join(f"  {heading:>7}" for _, heading, _ in shown))
    for element in elements:
        cells = ""
        for key, heading, decimals in shown:
            text = "?" if element[key] is None else f"{element[key]:z.{decimals}f}"
            cells += text.rjust(max(len(heading), 7) + 2)
        marks = "  inverted" * element["inverted"] + "  disabled" * (not element["enabled"])
        say(f"  {element['channel']:>7}{cells}{marks}")
