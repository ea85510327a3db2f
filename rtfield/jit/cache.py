"""Keeps machine code between runs, under the fingerprint of all that went into it.

numba's own cache looks only at the file of the outermost function, so it would go on loading a
callee of an older version. Here an entry is one file, named by its key and put in place whole.
There is no index for processes to fight over, and a fault of the cache costs only a compilation.
"""

import hashlib
import os
import pickle
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from rtfield.jit.fingerprint import OpaqueError, fingerprint

SUFFIX = ".rtfield-code"
MOST_ENTRIES = 48  # in a folder; those unused for longest go first
_CHECK_BYTES = hashlib.sha256().digest_size


class CodeCache(NullCache):
    """Stands in for the cache of one numba function, which is compiled with `options`."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._names: dict[str, str] = {}  # of the entries, by signature

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache refreshes the context here, which takes half a second. That loads what
        # compiling needs, and the runtime for allocation, which this code does without.
        processor = context.codegen().magic_tuple()  # the platform, the model and its features
        try:
            key = fingerprint(self._function, str(signature), self._options, processor)
        except OpaqueError:
            return None
        name = self._names[str(signature)] = f"{self._function.__name__}-{key[:32]}{SUFFIX}"
        for folder in self._folders():
            if payload := _read(folder / name):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._names.get(str(signature))
        if name is None or result.library.has_dynamic_globals:  # addresses of this process
            return
        payload = dumps(result._reduce())
        for folder in self._folders():
            with suppress(OSError):
                _write(folder / name, payload)
                _prune(folder)
                return

    def _folders(self) -> list[Path]:
        """All are read, and the first that can be is written."""
        chosen = [Path(numba.config.CACHE_DIR, "rtfield")] if numba.config.CACHE_DIR else []
        beside = Path(self._function.__code__.co_filename).parent / "__pycache__"
        # Without a home, the user's folder comes out as a relative path that starts with "~".
        usual = beside, Path(user_cache_dir("rtfield", appauthor=False))
        return chosen + [folder for folder in usual if folder.is_absolute()]


def _read(path: Path) -> bytes | None:
    try:
        contents = path.read_bytes()
    except OSError:
        return None
    check, payload = contents[:_CHECK_BYTES], contents[_CHECK_BYTES:]
    if hashlib.sha256(payload).digest() != check:
        return None
    with suppress(OSError):
        os.utime(path)
    return payload


def _write(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(uuid.uuid4().hex + SUFFIX)  # pruned in time, should this process die
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _prune(folder: Path) -> None:
    used = {}
    for path in folder.glob("*" + SUFFIX):
        with suppress(OSError):  # another process may be pruning too
            used[path] = path.stat().st_mtime
    for path in sorted(used, key=used.__getitem__)[:-MOST_ENTRIES]:
        with suppress(OSError):
            path.unlink()
