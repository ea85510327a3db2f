"""Text files as editors on any system save them."""

import codecs
import re
import stat
from pathlib import Path

from rtfield.errors import InputError, limits, unreadable

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")


def check_regular(path: Path) -> None:
    """Refuse a pipe or a device, where a file that names another could make us wait for ever."""
    try:
        mode = path.stat().st_mode
    except OSError as error:
        raise unreadable(path, error) from error
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name.\nCheck the name.") from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
        raise InputError(f"{path}: this is {kind}.\nName a file.")


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with Unix line ends."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(limits.DOCUMENT_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from error
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name.\nCheck the name.") from None
    if len(raw) > limits.DOCUMENT_BYTES:
        raise InputError(
            f"{path}: this is larger than the {limits.DOCUMENT_BYTES >> 20} MiB that a text file "
            "may hold.\nCheck that it is the right file."
        )
    # Old Windows tools end a file with Ctrl-Z.
    text = re.sub(r"\r\n?", "\n", _decode(raw).lstrip("\ufeff").rstrip("\x1a"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: this is not plain text.\n"
            "Check that it is the right file, and save it as UTF-8."
        )
    return text


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    if len(raw) > 1 and raw[:2].count(0) == 1:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page. A wrong guess can spoil only a comment,
        # or a file name, which is then reported as missing.
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
