"""What a format provides, and how it writes files that are of use only together."""

import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtfield.bank import FilterBank
from rtfield.errors import InputError
from rtfield.errors.outputs import check_output, undone_on_failure, unwritable, whole_file


@dataclass(frozen=True)
class Format:
    files: Callable[[Path], list[Path]]  # all that `write` makes for the name that the user gave
    write: Callable[[FilterBank, Path], None]


@dataclass(frozen=True)
class Reading:
    """What a user may add about a file to import."""

    inputs: int | None = None
    measurement: int | None = None  # counted from 1
    sample_rate: int | None = None  # for a configuration that names no audio file
    files: list[Path] = field(default_factory=list)  # filled with all that was read


def live_pairs(bank: FilterBank, path: Path) -> list[tuple[int, int]]:
    """The output and the input of each filter that is not all zeros."""
    pairs = [(int(row), int(column)) for row, column in np.argwhere(bank.taps.any(axis=2))]
    if not pairs:
        raise InputError(f"{path}: every filter of this bank is silent.\nExport another.")
    return pairs


def raw_files(path: Path) -> list[Path]:
    if path.suffix.lower() == ".raw" or not path.stem.isprintable():
        raise InputError(
            f"{str(path)!r}: a configuration needs a printable name that does not end in .raw, "
            "which is for the filters.\nChoose another name."
        )
    return [path, path.with_suffix(".raw")]


def with_raw_taps(
    path: Path, text: str, bank: FilterBank, pairs: list[tuple[int, int]], length: int
) -> None:
    """Write a configuration, and beside it each pair's taps as `length` of float32."""
    raw = raw_files(path)[1]
    with (
        with_companions(path, [raw]) as scratch,
        whole_file(raw) as taps,
        taps.open("wb") as stream,
    ):
        scratch.write_text(text, encoding="utf-8", newline="\n")
        for pair in pairs:
            stream.write(np.pad(bank.taps[pair], (0, length - bank.shape[2])).astype("<f4").data)


@contextmanager
def with_companions(path: Path, companions: Sequence[Path]) -> Iterator[Path]:
    """`whole_file(path)`, for a block that also writes `companions`, each whole.

    If `path` does not appear in the end, the companions go back to what they were.
    """
    with ExitStack() as stack:
        for companion in companions:
            check_output(companion)
            if companion.resolve() == path.resolve():
                raise InputError(f"{path} and {companion} are one file.\nChoose another name.")
            stack.enter_context(_restored_on_failure(companion))
        yield stack.enter_context(whole_file(path))


@contextmanager
def _restored_on_failure(path: Path) -> Iterator[None]:
    target = path.resolve()
    earlier = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.earlier")
    is_new = not target.exists()
    try:
        if not is_new:
            try:
                os.link(target, earlier)
            except OSError:  # a file system without hard links
                target.replace(earlier)
    except OSError as error:
        raise unwritable(path, error) from error

    def restore() -> None:
        if is_new:
            target.unlink()
        else:
            earlier.replace(target)
            earlier.unlink()  # renaming one link of a file onto another leaves both

    with undone_on_failure(restore):
        yield
    with suppress(OSError):
        earlier.unlink()
