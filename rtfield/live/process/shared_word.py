"""One int64 that the supervisor writes and the audio thread reads, with no message between them.

A head tracker cannot wait for a pipe, or for either process's GIL.
"""

import ctypes
import mmap
import os
import sys
import tempfile
import uuid

_MEMORY = "/dev/shm"  # where there is one, so that no disk is behind the page


class SharedWord:
    """Make one with no `name`. A child process that inherits `descriptors` opens it by its name."""

    def __init__(self, name: str | None = None) -> None:
        self.descriptors: tuple[int, ...] = ()
        if sys.platform == "win32":
            self.name = name or f"rtfield-{uuid.uuid4().hex}"
            memory = mmap.mmap(-1, mmap.PAGESIZE, self.name)
        else:
            if name is None:
                folder = _MEMORY if os.access(_MEMORY, os.W_OK) else None
                self._file = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
                self._file.write(bytes(mmap.PAGESIZE))
                self.descriptors, name = (self._file.fileno(),), str(self._file.fileno())
            self.name = name
            memory = mmap.mmap(int(name), mmap.PAGESIZE)
        self._word = ctypes.c_int64.from_buffer(memory)
        self.address = ctypes.addressof(self._word)
        self.read()  # so that the audio thread takes no page fault

    def read(self) -> int:
        return self._word.value

    def write(self, value: int) -> None:
        self._word.value = value

    def close_descriptors(self) -> None:
        """Once the child has started. The memory lasts as long as this object."""
        if self.descriptors:
            self._file.close()
