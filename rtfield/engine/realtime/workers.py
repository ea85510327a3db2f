"""A thread pool for the spectral products. It runs compiled code only, without the GIL."""

import ctypes
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.engine.realtime import overlap_save
from rtfield.errors import warn
from rtfield.jit import system
from rtfield.jit.memory import Arena


def start_workers(
    owner: object, arena: Arena, engine: NDArray[Any], count: int, sum_bytes: int
) -> int:
    """Start `count` workers that last as long as `owner`, and return how many there are."""
    if count == 0:
        return 0
    semaphores = system.semaphores(arena, count)
    if semaphores is None:
        warn("Workers need semaphores, and the system gave none. Using one thread.")
        return 0
    records = arena.zeros(count, overlap_save.WORKER)
    records["semaphore"] = semaphores.handles
    records["progress"] = [arena.reserve(1, np.int64) for _ in range(count)]
    records["sums"] = [arena.reserve(sum_bytes, np.uint8) for _ in range(count)]
    engine["workers"], engine["worker_count"] = records.ctypes.data, count
    engine["sem_post"], engine["sem_wait"] = semaphores.post, semaphores.wait
    overlap_save.assist.compile("(int64, int64)")

    def work(index: int, memory: Arena = arena) -> None:
        # `memory` keeps the arena alive for as long as this thread can touch it.
        overlap_save.assist(engine.ctypes.data, index)

    for index in range(count):
        threading.Thread(target=work, args=(index,), name="rtfield worker", daemon=True).start()
    weakref.finalize(owner, _dismiss, int(engine["ticket"]), semaphores, arena)
    return count


def _dismiss(ticket: int, semaphores: system.Semaphores, memory: Arena) -> None:
    ctypes.c_int64.from_address(ticket).value = overlap_save.QUIT
    for handle in semaphores.handles:
        system.call(semaphores.post, handle)
