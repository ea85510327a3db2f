"""Buffers between pages that no access may touch, so that a stray one ends the process."""

import ctypes
import math
import mmap

import numpy as np

from rtfield.engine.offline import negacyclic, thread_pool
from rtfield.jit.memory import Arena

_FENCE = 16 << 20  # bytes on each side: far longer than any stride in the tests
_libc = ctypes.CDLL(None)
_libc.mprotect.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


class Fences:
    """Pages are whole, so a buffer touches only one of its fences: at its "start" or its "end"."""

    def __init__(self, side):
        self.side = side

    def zeros(self, shape, dtype=np.float32):
        size = math.prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize
        room = size + -size % mmap.PAGESIZE
        pages = mmap.mmap(-1, room + 2 * _FENCE, mmap.MAP_PRIVATE)
        memory = np.frombuffer(pages, np.uint8)
        for offset in (0, _FENCE + room):
            assert _libc.mprotect(memory.ctypes.data + offset, _FENCE, 0) == 0
        first = _FENCE + (room - size if self.side == "end" else 0)
        return memory[first : first + size].view(dtype).reshape(shape)

    def copy(self, values):
        array = self.zeros(values.shape, values.dtype)
        array[...] = values
        return array

    def install(self):
        """Fence all that compiled code is given from now on. There is no way back."""

        def zeros(arena, shape, dtype=np.float32):
            arena._kept.append(self.zeros(shape, dtype))
            return arena._kept[-1]

        def run(routine, steps, twiddles, *planes, plain=negacyclic.Negacyclic._run):
            plain(routine, self.copy(steps), self.copy(twiddles), *planes)

        def planes(owner, transforms, channels):  # without the padding that would hide an overrun
            return self.zeros((transforms, 2, owner._bins, channels))

        Arena.zeros = zeros
        thread_pool.aligned = negacyclic.aligned = self.zeros
        negacyclic.Negacyclic._run = staticmethod(run)
        negacyclic.Negacyclic._planes = planes
