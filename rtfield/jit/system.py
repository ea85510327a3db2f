"""The operating system's own functions, by address, for compiled code to call."""

import ctypes
import sys
import weakref
from dataclasses import dataclass
from functools import cache

import numpy as np

from rtfield.jit.memory import Arena

FOREVER = -1  # all bits set: INFINITE on Windows, DISPATCH_TIME_FOREVER on macOS


@cache
def _library() -> ctypes.CDLL:
    # The process's own symbols include those of libc, or of libSystem on macOS.
    return ctypes.CDLL("kernel32" if sys.platform == "win32" else None)


def address_of(name: str) -> int:
    """The address of a function of the system, or 0 where there is none."""
    function = getattr(_library(), name, None)
    return 0 if function is None else ctypes.cast(function, ctypes.c_void_p).value or 0


def call(function: int, *arguments: int, result: type = ctypes.c_void_p) -> int:
    """Call a function of pointers or integers from Python."""
    prototype = ctypes.CFUNCTYPE(result, *[ctypes.c_void_p] * len(arguments))
    return prototype(function)(*arguments) or 0


@dataclass(frozen=True)
class Semaphores:
    """Handles for `post(handle)`, which never blocks, and `wait(handle, FOREVER)`.

    A post that comes before the wait is kept, though several may count as one.
    """

    handles: list[int]
    post: int
    wait: int


def semaphores(arena: Arena, count: int) -> Semaphores | None:
    """`count` semaphores that last as long as `arena`, or None if the system gives none."""
    if sys.platform == "win32":
        # An event that resets itself, since it is posted with one argument as the others are.
        names = "SetEvent", "WaitForSingleObject"
        handles = [_owned(arena, "CloseHandle", "CreateEventW", 0, 0, 0, 0) for _ in range(count)]
    elif sys.platform == "darwin":  # where sem_init exists, and always fails
        names = "dispatch_semaphore_signal", "dispatch_semaphore_wait"
        handles = [
            _owned(arena, "dispatch_release", "dispatch_semaphore_create", 0) for _ in range(count)
        ]
    else:
        names = "sem_post", "sem_wait"  # which takes no time limit, and so ignores it
        handles = [_unnamed_semaphore(arena) for _ in range(count)]
    post, wait = map(address_of, names)
    return Semaphores(handles, post, wait) if post and wait and all(handles) else None


def _owned(arena: Arena, release: str, create: str, *arguments: int) -> int:
    function = address_of(create)
    handle = function and call(function, *arguments)
    if handle:  # not at exit, when a thread may still be using it
        weakref.finalize(arena, call, address_of(release), handle).atexit = False
    return handle


def _unnamed_semaphore(arena: Arena) -> int:
    function, memory = address_of("sem_init"), arena.reserve(64, np.uint8)
    return memory if function and call(function, memory, 0, 0, result=ctypes.c_int) == 0 else 0
