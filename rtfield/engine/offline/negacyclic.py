"""Negacyclic convolution in SIMD code, for wide banks. Its FFT suits interleaved channels.

A piece of 2m real samples is a polynomial modulo X^2m + 1. Products then wrap round with a
change of sign, which overlap-save discards like any other wrap. Modulo X^m - i the piece loses
nothing, and its two halves are simply the real and the imaginary parts. Each step splits
X^2k - s^2 into X^k - s and X^k + s, by (a, b) -> (a + s b, a - s b), until m bins are left.

A step thus has one twiddle for a contiguous run of memory, however many channels are
interleaved. Nothing is transposed, and the bins stay in the order in which they fall.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Samples
from rtfield.engine.offline.codegen import routines
from rtfield.engine.offline.products import LANES, ROWS, Deliver, Indices, Routing, padded
from rtfield.engine.offline.thread_pool import STEP_FLOATS, BufferPool, ThreadPool, aligned, slices

_SKEW = 80  # floats between planes, so that their rows fall in different sets of the cache


class Negacyclic:
    """`size` is a power of two from 4 up, and `transforms` the most in a batch."""

    def __init__(
        self, filters: Samples, routing: Routing, size: int, transforms: int, pool: ThreadPool
    ) -> None:
        self._code, self._pool = routines(), pool
        self._bins = size // 2
        self._feeds, self._buses = len(routing.feeds), len(routing.buses)
        self._steps, self._twiddles = _schedule(self._bins)
        self._steps_back, self._twiddles_back = (
            self._steps[::-1].copy(),
            self._twiddles[::-1].conj(),
        )
        self._spectra = self._planes(padded(transforms, ROWS), padded(self._feeds, LANES))
        self._sums = self._planes(len(self._spectra), padded(self._buses, LANES))
        rows = np.full((self._sums.shape[3] // LANES, self._feeds, LANES), -1)
        rows[routing.bus_of // LANES, routing.feed_of, routing.bus_of % LANES] = routing.rows
        self._weights = self._weights_of(filters, rows.ravel())

    def convolve(self, pieces: Samples, deliver: Deliver) -> None:
        """Hand `deliver` the output for contiguous pieces, (transform, sample, feed)."""
        count = len(pieces)

        def forward(index: int) -> None:
            halves, spectrum = pieces[index].reshape(2, self._bins, -1), self._spectra[index]
            if halves.shape != spectrum.shape:
                spectrum[..., : self._feeds] = halves
                halves = spectrum
            self._forward(halves, spectrum)

        def multiply(bins: slice) -> None:
            spectra, sums = self._spectra[:, :, bins], self._sums[:, :, bins]
            self._code.multiply(
                self._weights[bins].ctypes.data,
                bins.stop - bins.start,
                count,
                self._feeds,
                sums.shape[3],
                spectra.ctypes.data,
                spectra.shape[3],
                spectra.strides[1] // 4,
                *_place(sums[0]),
            )

        def inverse(index: int) -> None:
            halves = self._sums[index]
            self._run(self._code.inverse, self._steps_back, self._twiddles_back, halves, halves)
            for half, samples in enumerate(halves[..., : self._buses]):
                deliver(
                    slice(index, index + 1), half * self._bins, slice(0, self._buses), samples[None]
                )

        width = max(self._feeds, self._buses)
        self._share(forward, count, 2 * self._bins * width)
        self._pool.share(multiply, slices(self._bins, STEP_FLOATS // (2 * count * width)))
        self._share(inverse, count, 2 * self._bins * width)

    def _share(self, step: Callable[[int], None], count: int, floats: int) -> None:
        self._pool.share(
            lambda some: list(map(step, range(count)[some])), slices(count, STEP_FLOATS // floats)
        )

    def _weights_of(self, filters: Samples, rows: Indices) -> Samples:
        """(bin, real or imaginary, row), with zeros where a row is -1."""
        weights = aligned((self._bins, 2, len(rows)))
        memory, length = BufferPool(), filters.shape[1]

        def transform(columns: slice) -> None:
            taps = filters[rows[columns]]
            taps *= np.where(rows[columns, None] < 0, 0, 1 / self._bins).astype(np.float32)
            piece = memory.empty((2 * self._bins, len(taps)))
            for some in slices(len(taps), LANES):  # more rows would evict each other from cache
                piece[:length, some] = taps[some].T
            piece[length:] = 0
            halves = piece.reshape(2, self._bins, -1)
            self._forward(halves, halves)
            weights[..., columns] = halves.swapaxes(0, 1)

        step = padded(max(1, STEP_FLOATS // (2 * self._bins)), 2 * LANES)
        self._pool.share(transform, slices(len(rows), step))
        return weights

    def _planes(self, transforms: int, channels: int) -> Samples:
        """(transform, real or imaginary, bin, channel)"""
        planes = aligned((transforms, 2, self._bins * channels + _SKEW))
        return planes[..., :-_SKEW].reshape(transforms, 2, self._bins, channels)

    def _forward(self, source: Samples, target: Samples) -> None:
        self._run(self._code.forward, self._steps, self._twiddles, source, target)

    @staticmethod
    def _run(
        routine: Callable[..., None],
        steps: Indices,
        twiddles: NDArray[np.complex64],
        source: Samples,
        target: Samples,
    ) -> None:
        tables = steps.ctypes.data, twiddles.ctypes.data, len(steps)
        routine(*tables, target.shape[2], *_place(source), *_place(target))


def _place(halves: Samples) -> tuple[int, int]:
    """The address of the real parts, and the floats from there to the imaginary ones."""
    return halves.ctypes.data, halves.strides[0] // 4


def _schedule(bins: int) -> tuple[Indices, NDArray[np.complex64]]:
    """The steps and their twiddles, depth first so that each run is finished while in cache."""
    steps, twiddles = [], []
    rows, angles = bins, np.array([np.pi / 2])  # the runs are modulo X^rows - exp(i angle)
    while rows > 1:
        parts = 4 if rows.bit_length() % 2 else 2
        firsts = rows * np.arange(len(angles))
        rows //= parts
        steps.append(np.stack(np.broadcast_arrays(firsts, rows, parts), axis=1))
        halved = _roots(angles)
        twiddles.append(np.exp(0.5j * np.column_stack([angles, halved.reshape(-1, 2)])))
        angles = _roots(halved) if parts == 4 else halved
    table = np.concatenate(steps).astype(np.int64)
    order = np.argsort(table[:, 0], kind="stable")
    return table[order], np.concatenate(twiddles)[order].astype(np.complex64)


def _roots(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    return (angles[:, None] / 2 + [0, np.pi]).ravel()
