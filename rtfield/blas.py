"""Keeps BLAS on one thread. On matrices this small, its pool spins for longer than it helps.

Most libraries have one setting for the whole process, which is the caller's. So hold the limit
only while a call of theirs is under way, and take it only from here: two limits of threadpoolctl's
own that overlap in different threads can leave the process on one thread for good.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_shared = ExitStack()  # undoes the limits of the whole process, when the last user leaves
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For any number of threads at once, which may leave in any order."""
    with ExitStack() as own:
        own.enter_context(_shared_limit())
        _limit(own)  # what only this thread can set, such as MKL
        yield


@contextmanager
def _shared_limit() -> Iterator[None]:
    global _users
    try:
        with _lock:
            _users += 1
            _on_another_thread(lambda: _limit(_shared))
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _on_another_thread(_shared.close)


def _on_another_thread(work: Callable[[], None]) -> None:
    """So that it can change only those settings that the threads share.

    The thread must also end: until then, threadpoolctl 3.8 lets no other change them back.
    """
    thread = threading.Thread(target=work, name="rtfield blas")
    thread.start()
    thread.join()


def _limit(undo: ExitStack) -> None:
    for library in _libraries(len(sys.modules)):
        if (before := library.num_threads) not in (1, None):
            undo.callback(_restore, library, before)
            library.set_num_threads(1)


def _restore(library: Any, count: int) -> None:
    if library.num_threads == 1:  # or else the program has since made a choice of its own
        library.set_num_threads(count)


@lru_cache(1)
def _libraries(modules: int) -> list[Any]:
    """The search is slow, so it is repeated only when an import may have brought in another."""
    return ThreadpoolController().select(user_api="blas").lib_controllers
