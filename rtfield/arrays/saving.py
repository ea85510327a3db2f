"""An array in a file of its own."""

from pathlib import Path

import yaml

from rtfield.arrays.array import Array, as_data
from rtfield.errors.outputs import whole_file


def save_array(array: Array, path: Path, heading: str) -> None:
    """A file that reads back as the identical array, with `heading` as a comment."""
    comment = "".join(f"# {line}\n" for line in heading.splitlines())
    keys = yaml.safe_dump(as_data(array), default_flow_style=None, sort_keys=False, width=100)
    with whole_file(path) as scratch:
        scratch.write_text(comment + keys, "utf-8")
