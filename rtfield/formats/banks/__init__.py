"""Banks in the formats of other programs. A new format takes one file and one line here.

Read `base` for what a format provides, then `packed` as the simplest. A module that ends in `_in`
imports a convolver's configuration, through `pairs`. `notes` keeps what a format has no place for.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from rtfield.bank import FilterBank, Rotatable, contents_of
from rtfield.errors import InputError, suggest, warn
from rtfield.errors.outputs import check_output
from rtfield.formats.banks import (
    brutefir,
    brutefir_in,
    camilladsp,
    camilladsp_in,
    jconvolver,
    jconvolver_in,
    packed,
    sofa,
)
from rtfield.formats.banks.base import Format, Reading
from rtfield.formats.config.text import check_regular, read_text
from rtfield.formats.signatures import kind_of_file, wrong_kind

__all__ = ["FORMATS", "Reading", "export_bank", "format_named", "import_bank", "load_responses"]

FORMATS = {
    "jconvolver": Format(jconvolver.files, jconvolver.write),
    "wav": Format(lambda path: [path], packed.write),
    "sofa": Format(lambda path: [path], sofa.write),
    "camilladsp": Format(camilladsp.files, camilladsp.write),
    "brutefir": Format(brutefir.files, brutefir.write),
}


def format_named(name: str) -> Format:
    if name.lower() not in FORMATS:
        raise InputError(f"There is no format called {name!r}.\n{suggest(name, FORMATS)}")
    return FORMATS[name.lower()]


def export_bank(
    bank: FilterBank, to: Format, path: Path, inputs: Sequence[Path] = ()
) -> list[Path]:
    """Write all of a format's files or none, and none over `inputs`. Returns them."""
    check_output(path, inputs)
    files = to.files(path)
    for file in files:
        check_output(file, inputs)
    to.write(bank, path)
    if isinstance(contents_of(bank).stages, Rotatable):
        warn(f"{path}: this holds the filters at rest. Only rtfield's own bank file can turn.")
    return files


def import_bank(path: Path, reading: Reading) -> FilterBank:
    """The format is told from the content."""
    check_regular(path)
    reading.files.append(path)
    try:
        return _read(path, reading)
    except InputError as error:
        if "\n" in str(error):
            raise
        raise InputError(f"{path}: not a usable bank ({error}).\nCheck its contents.") from None


def _read(path: Path, reading: Reading) -> FilterBank:
    kind, suffix = kind_of_file(path), path.suffix.lower()
    if kind == "audio" or (kind, suffix) == (None, ".wav"):
        return packed.read(path, reading)
    if kind == "hdf5" or (kind, suffix) == (None, ".sofa"):
        return sofa.read(path, reading)
    if suffix == ".raw":
        raise InputError(
            f"{path}: raw taps do not say whose they are.\nName the configuration beside them."
        )
    if kind is not None:
        raise wrong_kind(path, kind, "a matrix of filters")
    text = read_text(path)
    if re.search(r"^\s*(add_spkr\s|#DECODERMATRIX)", text, re.MULTILINE):
        raise InputError(
            f"{path}: this is an AmbDec or ambix decoder, and holds no filters.\n"
            "Name it as a recipe's loudspeakers."
        )
    for reader in (camilladsp_in, brutefir_in):
        if reader.SIGNATURE.search(text):
            return cast(FilterBank, reader.read(text, path, reading))
    return jconvolver_in.read(text, path, reading)


def load_responses(path: Path) -> FilterBank:
    """Measured responses, as a bank file or in any format that can be imported."""
    check_regular(path)
    kind = kind_of_file(path)
    is_own = kind == "zip" or (kind is None and path.suffix.lower() == ".npz")
    return FilterBank.load(path) if is_own else import_bank(path, Reading())
