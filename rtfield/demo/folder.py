"""The folder that a demonstration fills."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from rtfield.errors import InputError
from rtfield.errors.outputs import check_output, make_folder, whole_file
from rtfield.formats.config import shipped


def shipped_recipe(name: str) -> str:
    return shipped.find("filters", name, Path(__file__).parent).read_text("utf-8")


def prepare(folder: Path, names: Iterable[str], texts: Mapping[str, str]) -> None:
    """Check that `names` can be written. Write the `texts`, which invite edits, but over none."""
    for name, text in texts.items():
        if (path := folder / name).is_file() and path.read_bytes() != text.encode():
            raise InputError(
                f"{path}: this differs from the demo's own, and would be overwritten.\n"
                "Move it, or choose another folder with -o."
            )
    make_folder(folder)
    for name in (*names, *texts):
        check_output(folder / name)
    for name, text in texts.items():
        with whole_file(folder / name) as scratch:
            scratch.write_bytes(text.encode())
