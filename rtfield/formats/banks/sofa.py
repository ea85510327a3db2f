"""Banks as SOFA files: the inputs are emitters or measurements, and the outputs are receivers."""

from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from rtfield.bank import Contents, Factors, FilterBank, Side, contents_of
from rtfield.errors import InputError
from rtfield.errors.outputs import whole_file
from rtfield.formats.banks.base import Reading
from rtfield.formats.banks.notes import note, with_note
from rtfield.formats.sofa import open_dataset, open_sofa


def write(bank: FilterBank, path: Path) -> None:
    """In the convention GeneralFIR-E, as one measurement."""
    contents, (outputs, inputs, length) = contents_of(bank), bank.shape
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")
    attributes = {
        "Conventions": "SOFA",
        "Version": "2.1",
        "SOFAConventions": "GeneralFIR-E",
        "SOFAConventionsVersion": "2.0",
        "APIName": "rtfield",
        "APIVersion": version("rtfield"),
        "DataType": "FIR-E",
        "RoomType": "free field",
        "Title": "A matrix of filters from emitters (inputs) to receivers (outputs)",
        "Comment": note(bank),
        "DateCreated": now,
        "DateModified": now,
        "License": "No license provided, ask the author for permission",
        **dict.fromkeys(("AuthorContact", "Organization"), ""),
    }
    metres = {"Type": "cartesian", "Units": "metre"}
    variables = {
        "ListenerPosition": ("IC", 0, metres),
        "SourcePosition": ("IC", 0, metres),
        "ReceiverPosition": ("RC", contents.outputs.positions, metres),
        "EmitterPosition": ("EC", contents.inputs.positions, metres),
        "Data.IR": ("MRNE", bank.taps.swapaxes(1, 2)[None], {}),
        "Data.SamplingRate": ("I", bank.sample_rate, {"Units": "hertz"}),
        "Data.Delay": ("IRE", 0, {}),
    }
    with whole_file(path) as scratch:
        try:
            with open_dataset(scratch, "w") as dataset:
                dataset.setncatts(attributes)
                for name, size in zip("MRNECI", (1, outputs, length, inputs, 3, 1), strict=True):
                    dataset.createDimension(name, size)
                for name, (axes, values, own) in variables.items():
                    variable = dataset.createVariable(name, "f8", tuple(axes))
                    variable.setncatts(own)
                    variable[:] = 0 if values is None else values
        except RuntimeError as error:  # how netCDF reports a full disk
            raise OSError(str(error)) from error


def read(path: Path, reading: Reading) -> FilterBank:
    with open_sofa(path) as sofa:
        count, chosen = sofa.size("M"), reading.measurement
        if (chosen is None and min(count, sofa.size("E")) > 1) or (chosen or 0) > count:
            raise InputError(
                f"{path}: this holds {count} measurements of {sofa.size('E')} emitters.\n"
                f"Choose one with `rtfield import --measurement`, from 1 to {count}."
            )
        responses = sofa.responses(chosen and chosen - 1).swapaxes(0, 1)
        with np.errstate(over="ignore"):
            taps = responses.reshape(len(responses), -1, responses.shape[3]).astype(np.float32, "C")
        sides = Side.numbered(taps.shape[1]), Side.numbered(len(taps))
        rate, comment = sofa.sample_rate(), sofa.attribute("Comment")
    return with_note(Contents(Factors.dense(taps), rate, 0, *sides), comment)
