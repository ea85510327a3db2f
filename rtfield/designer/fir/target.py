"""A filter matrix that is still a set of spectra."""

from dataclasses import dataclass, replace

import numpy as np

from rtfield.acoustics import Complexes, Indices
from rtfield.bank import Factors, Samples
from rtfield.designer.fir.fit import Fit


@dataclass(frozen=True)
class Target:
    spectra: Complexes  # (bin, filter), from 0 Hz up
    wiring: Factors  # its filters are placeholders

    @classmethod
    def wired(
        cls,
        spectra: Complexes,
        routes: Indices,
        shape: tuple[int, int],
        input_mix: Samples | None = None,
        output_mix: Samples | None = None,
    ) -> "Target":
        placeholders = np.zeros((len(routes), 1), np.float32)
        return cls(
            spectra, Factors(placeholders, routes, shape[1], shape[0], input_mix, output_mix)
        )

    def fitted(self, fit: Fit, delay: int) -> Factors:
        return replace(self.wiring, filters=fit.taps(self.spectra, delay))

    def at_probes(self, fit: Fit, delay: int) -> Complexes:
        return self.wiring.matrices(fit.at_probes(self.spectra, delay))
