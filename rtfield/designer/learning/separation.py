"""Banks from the microphones to each source's signal, and to what is left of their own."""

import math

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Points
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.solving import column_norms, ridge_inverse
from rtfield.bank import Contents, Factors, FilterBank, Side, assemble
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.learning.localisation import Atoms
from rtfield.designer.parallel import in_pieces

_RIDGE = 3e-3  # for columns of unit norm
_SECONDS, _JOURNEYS = 0.04, 6  # the filters last this long, and this many of the longest path


def separating_bank(
    setup: ArraySetup, atoms: Atoms, sources: Points, sample_rate: int, is_ambience: bool = False
) -> FilterBank:
    """To each source's strength, as emitted. Or else to the microphones, less the sources."""
    microphones = setup.microphones
    hears = microphones.enabled
    journey = distances(sources, microphones.positions).max(initial=0) / setup.speed_of_sound
    size = 1 << math.ceil(math.log2(max(_SECONDS, _JOURNEYS * journey) * sample_rate + 16))
    hertz = np.maximum(fft.rfftfreq(size, 1 / sample_rate), sample_rate / size / 4)
    outputs = Side(microphones.channels) if is_ambience else Side.numbered(len(sources))
    matrices = np.zeros((len(hertz), len(outputs.channels), len(hears)), np.complex64)

    def work(piece: slice) -> None:
        trims = corrections(microphones, hertz[piece])[:, None, hears]
        heard = atoms.heard(sources, setup.wavenumbers(hertz[piece]))
        if is_ambience:
            columns = heard.reshape(*heard.shape[:2], -1)
            left_over = np.eye(hears.sum()) - columns @ _inverse(columns)
            matrices[piece, hears[:, None] & hears] = (left_over * trims / trims.mT).reshape(
                len(heard), -1
            )
        else:  # dipoles would take a share of each signal
            matrices[piece, :, hears] = _inverse(heard[..., 0]) * trims

    if len(sources):
        in_pieces(work, len(hertz), matrices[0].size)
    else:
        matrices[:] = np.diag(hears)
    taps = fft.fftshift(fft.irfft(matrices.transpose(1, 2, 0), size), axes=2)
    taps *= np.minimum(2 * np.hanning(size + 1)[:-1], 1)
    factors = Factors.dense(np.ascontiguousarray(taps, np.float32))
    return assemble(Contents(factors, sample_rate, size // 2, Side(microphones.channels), outputs))


def _inverse(columns: Complexes) -> Complexes:
    norms = column_norms(columns)
    return ridge_inverse(columns / norms, _RIDGE) * ((1 + _RIDGE) / norms.mT)
