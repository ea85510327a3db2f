"""The kinds of output in a recipe: loudspeakers, points, Ambisonics and headphones."""

from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import Field

from rtfield.arrays import Array, array_at, array_of, as_data, sensors_of
from rtfield.arrays.shapes import Point
from rtfield.designer.array_setup import ArraySetup, OutputKind
from rtfield.formats.config.documents import Document
from rtfield.formats.config.schema import Section

KINDS: tuple[OutputKind, ...] = get_args(OutputKind)


class AmbisonicsOptions(Section):
    order: Annotated[int, Field(ge=0, le=30)]
    center: Point | None = None


def read_outputs(
    document: Document, kind: OutputKind, microphones: Array
) -> tuple[Array, list[Path]]:
    if kind == "ambisonics":
        section = document.validate(AmbisonicsOptions, kind)
        return array_of(
            [[0, 0, 0]] * (section.order + 1) ** 2, section.center or microphones.center
        ), []
    array, files = array_at(document, kind)
    if kind == "loudspeakers" and not sensors_of(array).is_omni:
        raise document.error(
            kind,
            "loudspeakers are taken to be monopoles, so they have no directivity or baffle.",
            "Remove those keys. For real loudspeakers, give the method their responses.",
        )
    return array, files


def outputs_as_data(setup: ArraySetup) -> dict[str, Any]:
    if setup.kind == "headphones":
        return {}
    if setup.kind == "ambisonics":
        order = round(len(setup.outputs) ** 0.5) - 1
        return {setup.kind: {"order": order, "center": setup.outputs.center.tolist()}}
    if (bass := setup.bass) is not None:
        subwoofers = as_data(bass.subwoofers) | {"channels": list(bass.subwoofers.channels)}
        return {
            "loudspeakers": as_data(bass.loudspeakers),
            "subwoofers": subwoofers | {"crossover_hz": bass.crossover_hz},
        }
    return {setup.kind: as_data(setup.outputs)}
