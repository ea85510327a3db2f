"""What a binary file is, by its first bytes, and how to convert one that rtfield does not read."""

import re
from pathlib import Path

from rtfield.errors import InputError, unreadable

HEAD_BYTES = 4096
_BY_FFMPEG = "Convert it: ffmpeg -i FILE -c:a pcm_f32le -rf64 auto out.wav"
_AS_CSV = "Save the sheet as CSV."

# For each kind: its signature, what to call it, and the remedy where it is not what is wanted.
_KINDS = {
    "audio": (
        rb"(RIF[FX]|RF64|BW64)....WAVE|riff\x2e\x91|FORM....AIF|caff\0|fLaC|\.snd",
        "an audio file",
        "Check that it is the right file.",
    ),
    "ogg": (rb"OggS\0", "an Ogg file", _BY_FFMPEG),
    "wavpack": (rb"wvpk", "a WavPack file", _BY_FFMPEG),
    "mp4": (rb"\0...(ftyp|moov|mdat|wide)", "an MP4, M4A or QuickTime file", _BY_FFMPEG),
    "matroska": (rb"\x1a\x45\xdf\xa3", "a Matroska or WebM file", _BY_FFMPEG),
    "asf": (rb"\x30\x26\xb2\x75", "a Windows Media file", _BY_FFMPEG),
    "avi": (rb"RIFF....AVI ", "an AVI file", _BY_FFMPEG),
    "ape": (rb"MAC ..\0", "a Monkey's Audio file", _BY_FFMPEG),
    "tta": (rb"TTA1.\0", "a True Audio file", _BY_FFMPEG),
    "dsd": (rb"DSD \x1c\0|FRM8\0", "a DSD file", _BY_FFMPEG),
    "ac3": (rb"\x0b\x77", "a Dolby Digital (AC-3) file", _BY_FFMPEG),
    "aac": (rb"\xff[\xf0\xf1\xf8\xf9]", "an AAC file", _BY_FFMPEG),
    "matlab 7.3": (rb"MATLAB 7\.3 MAT", "a MATLAB 7.3 file", "Save it again with -v7."),
    "matlab": (
        rb"MATLAB 5\.0 MAT",
        "a MATLAB file",
        "Write positions as CSV, and sound or filters with audiowrite.",
    ),
    "numpy": (
        rb"\x93NUMPY",
        "a NumPy file",
        "Write sound with soundfile.write, and filters with rtfield.FilterBank(taps).save.",
    ),
    "hdf5": (
        rb"\x89HDF\r\n|CDF[\x01\x02\x05]",
        "an HDF5 or netCDF file, such as SOFA or Acoular's",
        "For Acoular's recordings, save time_data with its WriteWAV.",
    ),
    "workbook": (
        rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|_rels/|opendocument|\.iwa)|\xd0\xcf\x11\xe0",
        "a workbook",
        _AS_CSV,
    ),
    "zip": (rb"PK\x03\x04", "a ZIP archive, such as a bank or an .npz", "Unpack it."),
    "gzip": (rb"\x1f\x8b\x08", "compressed with gzip", "Unpack it."),
    "pdf": (rb"%PDF-", "a PDF file", f"Copy its table into a spreadsheet. {_AS_CSV}"),
}


def kind_of(head: bytes) -> str | None:
    """A key of the table above, or None for text and for all else."""
    return next((kind for kind, row in _KINDS.items() if re.match(row[0], head, re.DOTALL)), None)


def kind_of_file(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return kind_of(stream.read(HEAD_BYTES))
    except OSError as error:
        raise unreadable(path, error) from error


def wrong_kind(path: Path, kind: str, wanted: str) -> InputError:
    """The refusal of a file of this `kind`, where `wanted`, such as "a layout", was expected."""
    _, name, remedy = _KINDS[kind]
    return InputError(f"{path}: this is {name}, which rtfield does not read as {wanted}.\n{remedy}")
