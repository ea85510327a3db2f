"""A filter matrix as a sum of branches, each at its own rate, and then a mix and delays."""

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank.factors import Factors, Samples, check_size
from rtfield.errors import InputError, limits

_MOST_BRANCHES, _MOST_DECIMATION, _LONGEST_LOWPASS = 16, 1024, 1 << 16


@dataclass(frozen=True)
class Branch:
    """`lowpass`, decimation, `factors` at the lower rate, interpolation, and `lowpass` again.

    The lowpass must make aliasing negligible. The branch is then taken to be time-invariant.
    """

    factors: Factors
    decimation: int = 1
    lowpass: Samples = field(default_factory=lambda: np.ones(1, np.float32))

    def __post_init__(self) -> None:
        if not 0 < self.decimation <= _MOST_DECIMATION:
            raise InputError(f"a branch is decimated by {self.decimation}")
        is_plain = np.array_equal(self.lowpass, [1])
        if not 0 < len(self.lowpass) <= _LONGEST_LOWPASS or (self.decimation == 1) != is_plain:
            raise InputError("a branch's lowpass does not suit its rate")
        if not np.isfinite(self.lowpass).all():
            raise InputError("it holds NaN or infinity")

    @property
    def length(self) -> int:
        """At the full rate."""
        return (self.factors.length - 1) * self.decimation + 2 * len(self.lowpass) - 1

    def at_full_rate(self, length: int) -> Factors:
        """The same response, padded to `length`."""
        if self.decimation == 1 and length == self.length:
            return self.factors
        low, filters = self.factors.filters, np.zeros((len(self.factors.filters), length), "f")
        both = np.convolve(self.lowpass.astype(float), self.lowpass)
        if self.decimation == 1:
            filters[:, : self.length] = low
        for start in range(0, self.factors.length * (self.decimation > 1), 128):
            some, first = low[:, start : start + 128], start * self.decimation
            pulses = np.zeros(
                (some.shape[1], (some.shape[1] - 1) * self.decimation + len(both)), "f"
            )
            for tap, pulse in enumerate(pulses):
                pulse[tap * self.decimation :][: len(both)] = both
            filters[:, first : first + pulses.shape[1]] += some @ pulses
        return replace(self.factors, filters=filters)

    def response(self, cycles: NDArray[Any]) -> NDArray[np.complex64]:
        turns = np.outer(cycles, np.arange(len(self.lowpass)))
        gains = (np.exp(-2j * np.pi * turns) @ self.lowpass).astype(np.complex64) ** 2
        return self.factors.response(cycles * self.decimation) * gains[:, None, None]


@dataclass(frozen=True)
class Network:
    """taps = delays(output_mix @ Σ branches), padded with zeros to `length`."""

    branches: tuple[Branch, ...]
    length: int
    output_mix: Samples | None = None  # (outputs, the branches' outputs)
    delays: NDArray[np.int64] | None = None  # (outputs,), in samples

    def __post_init__(self) -> None:
        shapes = {(branch.factors.outputs, branch.factors.inputs) for branch in self.branches}
        if len(shapes) != 1 or len(self.branches) > _MOST_BRANCHES:
            raise InputError("its branches are too many, or differ in their channels")
        if (mix := self.output_mix) is not None:
            if mix.shape[1:] != (shapes.pop()[0],) or not 0 < len(mix) <= limits.CHANNELS:
                raise InputError("a mixing matrix does not match its channels")
            if not np.isfinite(mix).all():
                raise InputError("it holds NaN or infinity")
        check_size(self.outputs, self.inputs, self.length)
        if self.delays is not None and (
            self.delays.shape != (self.outputs,) or self.delays.min() < 0
        ):
            raise InputError("its delays do not match its outputs")
        if max(branch.length for branch in self.branches) + self.longest_delay > self.length:
            raise InputError("a branch is longer than the bank")

    @classmethod
    def of(cls, stages: "Factors | Network") -> "Network":
        return stages if isinstance(stages, Network) else cls((Branch(stages),), stages.length)

    @property
    def inputs(self) -> int:
        return self.branches[0].factors.inputs

    @property
    def outputs(self) -> int:
        return self.branches[0].factors.outputs if self.output_mix is None else len(self.output_mix)

    @property
    def longest_delay(self) -> int:
        return 0 if self.delays is None else int(self.delays.max())

    @cached_property
    def undelayed(self) -> Factors:
        """All but the delays, as one set of filters at the full rate."""
        length = self.length - self.longest_delay
        total = self.branches[0].at_full_rate(length)
        for branch in self.branches[1:]:
            from rtfield.bank.sums import joined  # it needs scipy, which is slow to import

            total = joined(total, branch.at_full_rate(length))
        if (mix := self.output_mix) is None:
            return total
        mix = mix if total.output_mix is None else mix @ total.output_mix
        return replace(total, outputs=len(mix), output_mix=mix)

    def flattened(self) -> Factors:
        return self.undelayed if self.delays is None else Factors.dense(self.expand())

    def expand(self) -> Samples:
        """The full matrix, (outputs, inputs, length)."""
        if self.delays is None:
            return self.undelayed.expand()
        taps = np.zeros((self.outputs, self.inputs, self.length), np.float32)
        for first in range(0, self.outputs, 64):  # so that no second matrix is held
            rows = np.arange(first, min(first + 64, self.outputs))
            for row, part in zip(rows, self.undelayed.of_outputs(rows).expand(), strict=True):
                taps[row, :, self.delays[row] :][:, : part.shape[1]] = part
        taps.flags.writeable = False
        return taps

    def response(self, cycles: NDArray[Any], delay: int = 0) -> NDArray[np.complex64]:
        """As `Factors.response`."""
        total = reduce(np.add, (branch.response(cycles) for branch in self.branches))
        total = total if self.output_mix is None else self.output_mix @ total
        lags = (np.zeros(1) if self.delays is None else self.delays) - delay
        return total * np.exp(-2j * np.pi * np.outer(cycles, lags)).astype(np.complex64)[..., None]

    def scaled(self, gain: float) -> "Network":
        branches = (replace(each, factors=each.factors.scaled(gain)) for each in self.branches)
        return replace(self, branches=tuple(branches))

    def of_outputs(self, rows: NDArray[np.int64]) -> "Network":
        """As `Factors.of_outputs`."""
        used, mix = rows, self.output_mix
        if mix is not None:
            used = np.flatnonzero(mix[rows].any(axis=0)) if mix[rows].any() else np.zeros(1, int)
            mix = np.ascontiguousarray(mix[np.ix_(rows, used)])
        branches = (replace(each, factors=each.factors.of_outputs(used)) for each in self.branches)
        delays = None if self.delays is None else self.delays[rows]
        return Network(tuple(branches), self.length, mix, delays)


Stages = Factors | Network
