"""A filter matrix with a rotation of spherical harmonics between two of its stages."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank.factors import Factors, Samples, check_size
from rtfield.bank.network import Network, Stages
from rtfield.errors import InputError

HIGHEST_ORDER = 15  # the harmonics of one order then fit in one of the engine's vectors


@dataclass(frozen=True)
class Rotatable:
    """`encoder`, a rotation that may change while it plays, and `decoder`.

    Between them are the channels of AmbiX. Its taps and its response are those at rest.
    """

    encoder: Stages
    decoder: Stages
    decoder_delay: int  # the part of the bank's delay that follows the rotation, in samples

    def __post_init__(self) -> None:
        if not self.encoder.outputs == self.decoder.inputs == (self.order + 1) ** 2:
            raise InputError("its encoder and decoder do not meet in a whole order of harmonics")
        if not 1 <= self.order <= HIGHEST_ORDER:
            raise InputError(f"it rotates order {self.order}, outside 1 to {HIGHEST_ORDER}")
        if not 0 <= self.decoder_delay < self.decoder.length:
            raise InputError("its decoder's delay is not within the decoder's taps")
        check_size(self.outputs, self.inputs, self.length)

    @property
    def order(self) -> int:
        return math.isqrt(self.encoder.outputs) - 1

    @property
    def inputs(self) -> int:
        return self.encoder.inputs

    @property
    def outputs(self) -> int:
        return self.decoder.outputs

    @property
    def length(self) -> int:
        return self.encoder.length + self.decoder.length - 1

    def expand(self) -> Samples:
        """The full matrix, (outputs, inputs, length)."""
        from scipy import fft  # slow to import

        size = fft.next_fast_len(self.length, real=True)

        def by_bin(stages: Stages) -> NDArray[np.complex64]:
            return np.ascontiguousarray(fft.rfft(stages.expand(), size).transpose(2, 0, 1))

        encoder = by_bin(self.encoder)
        taps = np.empty((self.outputs, self.inputs, self.length), np.float32)
        for first in range(0, self.outputs, 32):  # so that no second matrix is held
            rows = np.arange(first, min(first + 32, self.outputs))
            spectra = by_bin(self.decoder.of_outputs(rows)) @ encoder
            taps[rows] = fft.irfft(spectra.transpose(1, 2, 0), size)[..., : self.length]
        taps.flags.writeable = False
        return taps

    def response(self, cycles: NDArray[Any], delay: int = 0) -> NDArray[np.complex64]:
        """As `Factors.response`."""
        return self.decoder.response(cycles, delay) @ self.encoder.response(cycles)

    def scaled(self, gain: float) -> "Rotatable":
        return replace(self, decoder=self.decoder.scaled(gain))

    def of_outputs(self, rows: NDArray[np.int64]) -> "Rotatable":
        """As `Factors.of_outputs`."""
        return replace(self, decoder=self.decoder.of_outputs(rows))


def in_series(stages: Factors | Network | Rotatable) -> tuple[Network, ...]:
    """The networks that a signal passes through, one after the other."""
    parts = (stages.encoder, stages.decoder) if isinstance(stages, Rotatable) else (stages,)
    return tuple(map(Network.of, parts))


def cannot_turn(name: str = "This bank") -> InputError:
    return InputError(
        f"{name} cannot turn while it plays.\nDesign it from a recipe that has `rotation: live`."
    )
