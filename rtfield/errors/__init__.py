"""How rtfield refuses and warns. Every message says where, what, and what to do.

The error classes are here. `limits` holds the largest sizes accepted, `finite` finds NaN in a
signal, and `outputs` writes files atomically.
"""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """A file, argument or signal cannot be used. Commands exit with status 2.

    The message says where and what the fault is, and on its last line what to do.

    Example:
        >>> try:
        ...     rtfield.FilterBank.load("missing.npz")
        ... except rtfield.InputError as error:
        ...     print(error)
        missing.npz: no such file.
        Check the name and the working folder.
    """


class DeviceError(RuntimeError):
    """The audio device is missing, has failed or has stalled. Commands exit with status 3.

    A name that matches no device is an `InputError` instead.

    Example:
        >>> try:  # doctest: +SKIP
        ...     with rtfield.Live(rtfield.FilterBank([[[1.0]]])) as live:
        ...         live.wait()
        ... except rtfield.DeviceError as error:
        ...     print(error)
    """


class RtfieldWarning(UserWarning):
    """The work goes on, but the result may not be what was meant.

    It is issued through `warnings`, so a filter can silence it or make it an error.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     array = rtfield.load_array({"positions": [[0, 0, 0], [0, 0, 0]]})
        >>> caught[0].category.__name__
        'RtfieldWarning'
    """


class SettingError(InputError):
    """A fault in one key of a document, raised where the file and line are not known.

    Whoever read the document adds them.
    """

    def __init__(self, key: str, problem: str, remedy: str) -> None:
        super().__init__(f"{problem}\n{remedy}")
        self.key = key


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, RtfieldWarning, stacklevel=3)
    else:
        collected.append(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Keep back this thread's warnings. `warnings.catch_warnings` would take those of all."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not one of `choices`."""
    names = sorted(choices)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."


def unreadable(path: Path, error: OSError) -> InputError:
    """The refusal for a file that the system would not open."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file.\nCheck the name and the working folder.")
    # Windows reports a folder as a lack of permission. Path.is_dir could raise.
    if isinstance(error, IsADirectoryError) or os.path.isdir(path):  # noqa: PTH112
        return InputError(f"{path}: this is a folder.\nName a file.")
    return InputError(
        f"{path}: cannot be read ({error.strerror or error}).\nCheck the file and its permissions."
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
