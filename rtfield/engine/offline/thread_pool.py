"""The thread pool and the buffer pool of an offline render."""

import ctypes
import math
import os
import platform
import sys
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rtfield.blas import one_blas_thread

_Item = TypeVar("_Item")

STEP_FLOATS = 1 << 19  # what one thread takes on at a time, so that it stays in cache

_MOST_THREADS = 16  # each holds scratch arrays, and more would only wait for the files
_MXCSR = 7  # its place among the 32-bit words of fenv_t, in glibc and musl
_FLUSH_DENORMALS = 0x8040  # in results and in operands


class ThreadPool:
    """Runs jobs one after another beside the caller. A job shares its steps among the cores."""

    def __init__(self) -> None:
        self._jobs = ThreadPoolExecutor(1, "rtfield batches", _prepare_thread)
        self._steps = ThreadPoolExecutor(_threads(), "rtfield arithmetic", _prepare_thread)

    def start(self, job: Callable[..., _Item], *arguments: Any) -> Future[_Item]:
        return self._jobs.submit(one_blas_thread()(job), *arguments)

    def share(self, step: Callable[[_Item], object], items: Iterable[_Item]) -> None:
        """From within a job, call `step` on each item, in any order, and wait for them all."""
        first, *others = items
        if others:
            list(self._steps.map(step, [first, *others]))
        else:
            step(first)

    def close(self) -> None:
        """Drop the jobs that have not begun, and wait for the one that has."""
        self._jobs.shutdown(cancel_futures=True)
        self._steps.shutdown()


class BufferPool:
    """Lends arrays, and takes each back once nothing refers to it or to a view of it.

    The system clears fresh memory page by page, which costs about as much as transforming it.
    """

    def __init__(self) -> None:
        self._spare: dict[int, list[NDArray[np.uint8]]] = {}

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        spare = self._spare.setdefault(size, [])
        try:
            memory = spare.pop()
        except IndexError:
            memory = aligned((size,), np.uint8)
        # Made from a memoryview, the loan and not `memory` is the base of all its views.
        loan = np.frombuffer(memory.data, dtype)
        weakref.finalize(loan, spare.append, memory)
        return loan.reshape(shape)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def slices(count: int, step: int) -> list[slice]:
    step = max(step, 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def _prepare_thread() -> None:
    """Both settings are the thread's own, so the caller's arithmetic stays as it was."""
    np.seterr(all="ignore")  # an overflow shows in the output, where its place can be named
    # Denormals are slow on x86 alone.
    if sys.platform == "linux" and platform.machine() == "x86_64" and sys.maxsize > 1 << 32:
        process, state = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
        if hasattr(process, "fegetenv") and process.fegetenv(state) == 0:
            state[_MXCSR] |= _FLUSH_DENORMALS
            process.fesetenv(state)
