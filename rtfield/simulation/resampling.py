"""Resample a signal of any length by windowed-sinc interpolation, streamed, with no delay.

scipy's `resample_poly` and `bank.resampling` both need all their input in memory.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtfield.arrays.array import Reals
from rtfield.simulation.sinc import HALF_WIDTH, low_pass

_PRODUCTS_IN_A_BLOCK = 1 << 20


def resample(blocks: Iterator[Reals], old: int, new: int, frames: int) -> Iterator[Reals]:
    """The first `frames` of one channel at the `new` rate. Silence surrounds the input.

    It is flat up to 0.4 of the lower rate, and closed from 0.5 of it, so that nothing aliases.
    """
    stretch = max(old / new, 1)
    reach = math.ceil(HALF_WIDTH * stretch)
    lags = np.arange(-reach, reach + 1)
    step = max(min(_PRODUCTS_IN_A_BLOCK // len(lags), 16384), 1)
    held, origin = np.zeros(reach), 0  # held[i + reach] is input sample origin + i
    for first in range(0, frames, step):
        whole, rest = np.divmod(np.arange(first, min(first + step, frames)) * old, new)
        while len(held) < whole[-1] - origin + len(lags):
            held = np.concatenate([held, next(blocks, np.zeros(len(lags) + step))])
        # Usual pairs of rates have few distinct phases.
        phases, phase = np.unique(rest, return_inverse=True)
        kernels = low_pass(lags - phases[:, None] / new, 0.45 / stretch, HALF_WIDTH * stretch)
        windows = sliding_window_view(held, len(lags))[whole - origin]
        yield np.einsum("ft,ft->f", windows, kernels[phase])
        held, origin = held[whole[-1] - origin :], whole[-1]
