"""Single key presses from the terminal."""

import os
import re
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib import import_module

_ARROWS = {"\x1b[A": "+", "\x1bOA": "+", "\x1b[B": "-", "\x1bOB": "-", "=": "+"}
_KEY = re.compile(r"\x1b[\[O][0-9;]*.|.")
# On Windows, a special key is a byte of 0 or 224 and then its scan code, which looks like a letter.
_WINDOWS_ARROWS = {"\xe0H": "+", "\x00H": "+", "\xe0P": "-", "\x00P": "-", "=": "+"}
_WINDOWS_KEY = re.compile(r"[\x00\xe0].|.", re.DOTALL)

Keys = Callable[[], list[str]]


def key_presses() -> AbstractContextManager[Keys]:
    """Yield a function that gives the keys since its last call. Arrows count as + and -."""
    return nullcontext(_from_console) if sys.platform == "win32" else _from_terminal()


def _from_console() -> list[str]:
    console, typed = import_module("msvcrt"), b""
    while console.kbhit():
        typed += console.getch()
    keys = _WINDOWS_KEY.findall(typed.decode("latin-1"))
    return [_WINDOWS_ARROWS.get(key, key.lower()) for key in keys]


@contextmanager
def _from_terminal() -> Iterator[Keys]:
    try:
        import termios
        import tty

        terminal = sys.stdin.fileno()
        # A job in the background would be stopped for touching the terminal.
        is_ours = os.tcgetpgrp(terminal) == os.getpgrp()
    except (ImportError, OSError, AttributeError):
        is_ours = False
    if not is_ours:
        yield list
        return

    def read() -> list[str]:
        with suppress(OSError):
            if select.select([terminal], [], [], 0)[0]:
                text = os.read(terminal, 256).decode(errors="ignore")
                return [_ARROWS.get(key, key.lower()) for key in _KEY.findall(text)]
        return []

    before = termios.tcgetattr(terminal)
    try:
        tty.setcbreak(terminal)
        yield read
    finally:
        with suppress(termios.error):  # the terminal may have gone
            termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
