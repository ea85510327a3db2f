"""A plain power-of-two FFT with FFTW's calling convention, for where FFTW is out of reach.

A plan is two int64: the count of points, and the address of exp(∓2πi k / count).
"""

from rtfield.jit.compiling import Native, c_function, compiled
from rtfield.jit.memory import floats, longs


@compiled
def _get(values: Native, index: int) -> complex:
    return complex(values[2 * index], values[2 * index + 1])


@compiled
def _put(values: Native, index: int, value: complex) -> None:
    values[2 * index] = value.real
    values[2 * index + 1] = value.imag


def _execute(plan: int, source: int, target: int) -> None:
    """By decimation in time."""
    count, twiddles, values = longs(plan)[0], floats(longs(plan)[1]), floats(target)
    mirror = 0
    for index in range(count):
        _put(values, mirror, _get(floats(source), index))
        bit = count >> 1
        while mirror & bit:
            mirror ^= bit
            bit >>= 1
        mirror ^= bit
    half = 1
    while half < count:
        stride = count // (2 * half)
        for start in range(0, count, 2 * half):
            for k in range(half):
                even = _get(values, start + k)
                odd = _get(values, start + k + half) * _get(twiddles, k * stride)
                _put(values, start + k, even + odd)
                _put(values, start + k + half, even - odd)
        half *= 2


execute = c_function(_execute, "void(int64, int64, int64)")
