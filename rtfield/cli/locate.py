"""rtfield locate"""

from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.console import Json, progress_bar, say, say_json
from rtfield.errors import counted
from rtfield.errors.outputs import check_outputs


def command(
    recipe: Annotated[
        str,
        typer.Argument(metavar="RECIPE", help="Gives the microphones and, with sparse, the grid."),
    ],
    recording: Annotated[
        Path, typer.Argument(metavar="WAV", help="What the microphones heard.", readable=False)
    ],
    picture: Annotated[
        Path | None,
        typer.Option("--plot", "-o", metavar="PNG", help="Draw the map to a .png, .svg or .pdf."),
    ] = None,
    sources: Annotated[
        Path | None, typer.Option(metavar="WAV", help="Write each source's signal as a channel.")
    ] = None,
    ambience: Annotated[
        Path | None, typer.Option(metavar="WAV", help="Write the recording less the sources.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the sources in a recording, and print their places, their levels and a map.

    \b
    Example:
      rtfield locate line-sparse recording.wav --plot map.png --sources sources.wav
    """
    from rtfield.designer import read_recipe
    from rtfield.measurement.localisation import locate
    from rtfield.report import sourcemap
    from rtfield.report.pictures import check_picture, save_picture

    read = read_recipe(recipe, only_listens=True)
    check_outputs([picture, sources, ambience], [recording, *read.files])
    if picture:
        check_picture(picture)
    with progress_bar("Locating") as progress:
        found = locate(read, recording, sources, ambience, progress)
    if picture:
        microphones = read.setup.microphones.positions
        save_picture(
            sourcemap.figure(found.grid, found.powers, found.sources, microphones), picture
        )
    rows = list(zip(found.sources.tolist(), found.levels_db, strict=True))
    written = [str(path) for path in (picture, sources if rows else None, ambience) if path]
    if as_json:
        listed = [{"position": position, "level_db": level} for position, level in rows]
        if found.mirror_images is not None:
            for source, image in zip(listed, found.mirror_images.tolist(), strict=True):
                source["mirror_image"] = image
        say_json({"sources": listed, "converged": found.converged, "files": written})
        return
    if rows:
        say(f"{counted(len(rows), 'source')} in {recording}:\n")
        say("       x (m)    y (m)    z (m)  Level (dB)")
        for number, (position, level) in enumerate(rows, 1):
            say(f"{number:>3}" + "".join(f"{part:>9.3f}" for part in position) + f"{level:>12.1f}")
        say(f"\n{sourcemap.text(found.grid, found.powers, found.sources)}")
    else:
        say(f"No source stands out in {recording}. Check that method.grid covers the sources.")
    for path in written:
        say(f"Wrote {path}")
