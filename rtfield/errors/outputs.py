"""Outputs that are written whole or not at all, and never over an input."""

import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from rtfield.errors import InputError

_LOCKS_OPEN_FILES = sys.platform == "win32"  # none can be replaced while a program has it open
_LOCK_SECONDS = 1.0
_undoings: list[Callable[[], None]] = []  # of the outputs that are under way


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a destination that cannot or must not be written, before the work starts."""
    try:
        if not path.parent.is_dir():
            raise InputError(
                f"{path}: the folder {path.parent} does not exist.\nCreate it, or write elsewhere."
            )
        inputs = list(inputs)
        for source in inputs:
            if source.is_dir() and path.suffix.lower() == ".wav" and path.parent.samefile(source):
                raise InputError(
                    f"{path}: this would become a channel of the input {source}.\nWrite elsewhere."
                )
        try:
            path.stat()  # unlike `exists`, this reports a loop of links
        except FileNotFoundError:
            return
        if not path.is_file():
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise InputError(f"{path}: this is {kind}.\nName a file to write.")
        for source in inputs:
            if source.exists() and path.samefile(source):
                raise InputError(
                    f"{path}: this would overwrite the input {source}.\nChoose another name."
                )
    except OSError as error:
        raise unwritable(path, error) from error


def check_outputs(paths: Iterable[Path | None], inputs: Sequence[Path]) -> None:
    """The same for several, of which no two may be one file."""
    claimed = set[str]()
    for path in filter(None, paths):
        check_output(path, inputs)
        if (real := os.path.normcase(os.path.realpath(path))) in claimed:
            raise InputError(f"{path}: two outputs would be written here.\nChoose another name.")
        claimed.add(real)


def unwritable(path: Path, error: OSError) -> InputError:
    remedy = "Check the free space and the permissions, or write elsewhere."
    if _LOCKS_OPEN_FILES and isinstance(error, PermissionError):
        remedy = "Close any program that has it open, check the permissions, or write elsewhere."
    return InputError(f"{path}: cannot be written ({error.strerror or error}).\n{remedy}")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block ends without an exception."""
    check_output(path)
    target = path.resolve()  # write through a symbolic link, not over it
    # Fifty characters of up to four bytes each leave room within a name's 255 bytes.
    scratch = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")

    def remove_scratch() -> None:
        with suppress(OSError):
            scratch.chmod(stat.S_IWRITE)  # Windows deletes no file that is read-only
        scratch.unlink()

    try:
        with undone_on_failure(remove_scratch):
            scratch.touch(exist_ok=False)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            with suppress(OSError):  # no earlier file, or a file system without permissions
                shutil.copymode(target, scratch)
            _replace(scratch, target)
    except OSError as error:
        raise unwritable(path, error) from error


@contextmanager
def undone_on_failure(undo: Callable[[], None]) -> Iterator[None]:
    """Call `undo` if the block fails, or if the process must end inside it."""
    _undoings.append(undo)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            undo()
        raise
    finally:
        _undoings.remove(undo)


def abandon_outputs() -> None:
    """Undo all that is under way, from any thread, just before the process ends."""
    for undo in _undoings[::-1]:
        with suppress(OSError):
            undo()


def _replace(scratch: Path, target: Path) -> None:
    """Outlast a brief reader, such as a virus scanner or `live --watch`."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while _LOCKS_OPEN_FILES and time.monotonic() < deadline:
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(0.05)
    scratch.replace(target)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error
