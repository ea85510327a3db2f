"""Cyclic convolution by numpy's real FFT, for banks that are narrow, sparse or very long."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Samples
from rtfield.engine.offline.products import Deliver, DenseProduct, SparseProduct
from rtfield.engine.offline.thread_pool import STEP_FLOATS, BufferPool, ThreadPool, slices

SIGNALS_AT_ONCE = 4  # in numpy's transforms

_Tile = tuple[slice, slice, slice]  # of (transform, bin or sample, channel)


class Cyclic:
    def __init__(
        self, product: DenseProduct | SparseProduct, buses: int, size: int, pool: ThreadPool
    ) -> None:
        self._product, self._buses, self._size = product, buses, size
        self._pool, self._memory = pool, BufferPool()
        self._longest = 0

    def convolve(self, pieces: Samples, deliver: Deliver) -> None:
        """Hand `deliver` the output for pieces, (transform, sample, feed)."""
        count, _, feeds = pieces.shape
        # A short batch borrows at full size, which is the size that lies spare.
        self._longest, bins = max(self._longest, count), self._size // 2 + 1
        spectra, sums = (
            self._memory.empty((self._longest, bins, channels), np.complex64)[:count]
            for channels in (feeds, self._buses)
        )

        def forward(tile: _Tile) -> None:
            near = self._memory.empty(spectra[tile].shape, np.complex64)
            # Without a scale to apply, numpy would transform in float64.
            spectra[tile] = np.fft.rfft(self._cached(pieces[tile]), axis=1, norm="ortho", out=near)

        def inverse(tile: _Tile) -> None:
            source = self._cached(sums[tile])
            near = self._memory.empty((len(source), self._size, source.shape[2]))
            np.fft.irfft(source, self._size, axis=1, norm="ortho", out=near)
            deliver(tile[0], 0, tile[2], near)

        self._pool.share(forward, self._tiles(count, feeds))
        self._pool.share(
            lambda some: self._product.apply(spectra, sums, some),
            slices(bins, STEP_FLOATS // (count * max(feeds, self._buses))),
        )
        self._pool.share(inverse, self._tiles(count, self._buses))

    def _cached(self, tile: NDArray[Any]) -> NDArray[Any]:
        """A copy, which streams from memory faster than the transform's strided reads would."""
        near = self._memory.empty(tile.shape, tile.dtype)
        near[...] = tile
        return near

    def _tiles(self, transforms: int, channels: int) -> list[_Tile]:
        signals = SIGNALS_AT_ONCE * max(1, STEP_FLOATS // (SIGNALS_AT_ONCE * self._size))
        # Too few channels to go at once go singly, beside those of the following transforms.
        width = 1 if channels < SIGNALS_AT_ONCE else min(channels, signals)
        return [
            (some, slice(None), columns)
            for some in slices(transforms, signals // width)
            for columns in slices(channels, width)
        ]
