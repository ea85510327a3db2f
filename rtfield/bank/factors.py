"""A MIMO FIR matrix as two mixing matrices around a sparse matrix of FIR filters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.errors import InputError, limits

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Factors:
    """taps = output_mix @ F @ input_mix, where F holds filters[r] at routes[r].

    The rows of `input_mix` are the *feeds* that the filters read, and the columns of
    `output_mix` are the *buses* that they add to. Without a mix, the feeds are the inputs,
    or the buses the outputs.
    """

    filters: Samples  # (routes, length)
    routes: NDArray[np.int64]  # (routes, 2): bus and feed, each pair at most once
    inputs: int
    outputs: int
    input_mix: Samples | None = None  # (feeds, inputs)
    output_mix: Samples | None = None  # (outputs, buses)

    def __post_init__(self) -> None:
        if self.filters.ndim != 2 or self.routes.shape != (len(self.filters), 2):
            raise InputError("its filters and their routes do not match")
        check_size(self.outputs, self.inputs, self.length)
        for mix, axis, count in (
            (self.input_mix, 1, self.inputs),
            (self.output_mix, 0, self.outputs),
        ):
            if mix is not None and (mix.ndim != 2 or mix.shape[axis] != count or not mix.size):
                raise InputError("a mixing matrix does not match its channels")
        if max(self.feeds, self.buses) > limits.CHANNELS:
            raise InputError(f"a mixing matrix is past the limits of {limits.CHANNELS} channels")
        if np.any((self.routes < 0) | (self.routes >= (self.buses, self.feeds))):
            raise InputError("a filter is routed to a channel that does not exist")
        if len(np.unique(self.routes @ (self.feeds, 1))) != len(self.routes):
            raise InputError("two filters share one route")
        for part in (self.filters, self.input_mix, self.output_mix):
            if part is not None:
                # NaN and infinity both show in the extremes, which need no scratch array.
                if not np.isfinite([part.min(initial=0), part.max(initial=0)]).all():
                    raise InputError("it holds NaN or infinity")
                part.flags.writeable = False

    @classmethod
    def dense(cls, taps: Samples) -> "Factors":
        outputs, inputs, length = taps.shape
        check_size(outputs, inputs, length)
        routes = np.stack(np.divmod(np.arange(outputs * inputs), inputs), axis=1)
        return cls(taps.reshape(-1, length), routes, inputs, outputs)

    @property
    def length(self) -> int:
        return self.filters.shape[1]

    @property
    def feeds(self) -> int:
        return self.inputs if self.input_mix is None else len(self.input_mix)

    @property
    def buses(self) -> int:
        return self.outputs if self.output_mix is None else self.output_mix.shape[1]

    @property
    def is_dense(self) -> bool:
        """Whether `filters` is the full matrix, row by row."""
        return (
            self.input_mix is None
            and self.output_mix is None
            and np.array_equal(
                self.routes @ (self.inputs, 1), np.arange(self.outputs * self.inputs)
            )
        )

    def matrices(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each filter, (n, filter), as (n, output, input) through the mixes."""
        matrices = np.zeros((len(values), self.buses, self.feeds), values.dtype)
        matrices[:, self.routes[:, 0], self.routes[:, 1]] = values
        if self.output_mix is not None:
            matrices = self.output_mix @ matrices
        return matrices if self.input_mix is None else matrices @ self.input_mix

    def response(self, cycles: NDArray[Any], delay: int = 0) -> NDArray[np.complex64]:
        """(frequency, output, input) at so many cycles a sample, less `delay` samples."""
        angles = 2 * np.pi * np.outer(cycles, np.arange(self.length) - delay)
        cosine, sine = (part(angles).astype("f") @ self.filters.T for part in (np.cos, np.sin))
        return self.matrices(cosine - 1j * sine)

    def scaled(self, gain: float) -> "Factors":
        return replace(self, filters=self.filters * np.float32(gain))

    def of_outputs(self, rows: NDArray[np.int64]) -> "Factors":
        """Only these outputs, in this order, with the filters that reach them as they are."""
        mix, buses = self.output_mix, rows
        if mix is not None:
            buses = np.flatnonzero(mix[rows].any(axis=0)) if mix[rows].any() else np.zeros(1, int)
            mix = np.ascontiguousarray(mix[np.ix_(rows, buses)])
        new_bus = np.full(self.buses, -1)
        new_bus[buses] = np.arange(len(buses))
        routes = np.stack([new_bus[self.routes[:, 0]], self.routes[:, 1]], axis=1)
        kept = np.flatnonzero(routes[:, 0] >= 0)
        kept = kept[np.lexsort(routes[kept].T[::-1])]
        return replace(
            self, filters=self.filters[kept], routes=routes[kept], outputs=len(rows), output_mix=mix
        )

    def expand(self) -> Samples:
        """The full matrix, (outputs, inputs, length)."""
        if self.is_dense:
            return self.filters.reshape(self.outputs, self.inputs, self.length)
        taps = np.zeros((self.buses, self.inputs, self.length), np.float32)
        bus, feed = self.routes.T
        if self.input_mix is None:
            taps[bus, feed] = self.filters
        else:
            for index in np.unique(bus):
                mine = bus == index
                taps[index] = self.input_mix[feed[mine]].T @ self.filters[mine]
        if self.output_mix is not None:
            taps = np.tensordot(self.output_mix, taps, 1)
        taps.flags.writeable = False
        return taps


def check_size(outputs: int, inputs: int, length: int) -> None:
    shape = f"{outputs} outputs x {inputs} inputs x {length} taps"
    if min(outputs, inputs, length) < 1:
        raise InputError(f"it is empty: {shape}")
    if (
        max(outputs, inputs) > limits.CHANNELS
        or length > limits.TAPS
        or outputs * inputs * length > limits.BANK_SAMPLES
    ):
        raise InputError(
            f"{shape} is past the limits of {limits.CHANNELS} channels, {limits.TAPS} taps "
            f"and {limits.BANK_SAMPLES} samples in all"
        )
