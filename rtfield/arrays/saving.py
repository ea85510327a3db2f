"""Arrays as they are kept: in a file of their own, or with the responses that they measured."""

from pathlib import Path

import yaml

from rtfield.arrays.array import Array, as_data
from rtfield.arrays.loading import array_at
from rtfield.bank import FilterBank, contents_of
from rtfield.errors.outputs import whole_file
from rtfield.formats.config.documents import Document

MEASURED_AT = "measured_at"  # the key, in the summary of a measured bank


def save_array(array: Array, path: Path, heading: str) -> None:
    """A file that reads back as the identical array, with `heading` as a comment."""
    comment = "".join(f"# {line}\n" for line in heading.splitlines())
    keys = yaml.safe_dump(as_data(array), default_flow_style=None, sort_keys=False, width=100)
    with whole_file(path) as scratch:
        scratch.write_text(comment + keys, "utf-8")


def measuring_array(bank: FilterBank, label: str) -> Array | None:
    """The microphones that measured a bank's outputs, in their order, with baffle and trims."""
    if (keys := contents_of(bank).summary.get(MEASURED_AT)) is None:
        return None
    array = array_at(Document.from_dict({MEASURED_AT: keys}, label), MEASURED_AT)[0]
    return array if len(array) == bank.shape[0] else None
