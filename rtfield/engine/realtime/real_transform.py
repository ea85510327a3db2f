"""Convolve real signals by complex transforms of half the size, with no step to separate bins.

This is negacyclic convolution.
Modulo xᴺ + 1, a real signal is the complex one (x[n] + i x[n + N/2]) exp(iπn / N), and
convolution is the cyclic convolution of those. What wraps around changes its sign, which does not
matter to overlap-save, since it drops that part. There are exactly N/2 bins.
"""

import numpy as np
from numpy.typing import NDArray

from rtfield.jit import LANES
from rtfield.jit.compiling import compiled
from rtfield.jit.simd import (
    VECTOR_BYTES,
    deinterleave,
    interleave,
    load,
    multiply,
    multiply_add,
    negate,
    store,
)


def twist(size: int) -> NDArray[np.complex128]:
    return np.exp(1j * np.pi * np.arange(size // 2) / size)


def twist_table(size: int) -> NDArray[np.float64]:
    """A vector of cosines, then one of sines, and so on."""
    rows = twist(size).reshape(-1, LANES)
    return np.stack([rows.real, rows.imag], axis=1)


def folded(taps: NDArray[np.float32], size: int) -> NDArray[np.complex64]:
    """What `fold` gives for each row of taps, padded with zeros."""
    half = size // 2
    result = np.zeros((len(taps), half), np.complex64)
    result.real[:, : taps.shape[1]] = taps[:, :half]
    result.imag[:, : max(taps.shape[1] - half, 0)] = taps[:, half:]
    result *= twist(size).astype(np.complex64)
    return result


@compiled
def fold(target: int, reals: int, table: int, size: int) -> None:
    for at in range(0, 2 * size, VECTOR_BYTES):
        early, late = load(reals + at), load(reals + 2 * size + at)
        cosine, sine = load(table + 2 * at), load(table + 2 * at + VECTOR_BYTES)
        low, high = interleave(
            multiply_add(early, cosine, negate(multiply(late, sine))),
            multiply_add(early, sine, multiply(late, cosine)),
        )
        store(target + 2 * at, low)
        store(target + 2 * at + VECTOR_BYTES, high)


@compiled
def unfold_end(reals: int, source: int, table: int, size: int, count: int) -> None:
    """Restore at least the last `count` of the `size` reals."""
    first = max(size // 2 - count, 0) // LANES * VECTOR_BYTES
    for at in range(first, 2 * size, VECTOR_BYTES):
        real, imaginary = deinterleave(load(source + 2 * at), load(source + 2 * at + VECTOR_BYTES))
        cosine, sine = load(table + 2 * at), load(table + 2 * at + VECTOR_BYTES)
        store(reals + 2 * size + at, multiply_add(imaginary, cosine, negate(multiply(real, sine))))
        if at + VECTOR_BYTES > 4 * (size - count):
            store(reals + at, multiply_add(real, cosine, multiply(imaginary, sine)))
