"""The gain of a filter matrix: its largest singular value."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.bank import Factors, Network, Stages
from rtfield.designer.parallel import in_pieces

_KNEE = 8  # 6 dB under the cap, the soft limit takes 0.004 dB
_OVERSAMPLING = 8
HEADROOM = 0.97  # of the cap, for the ripple of the fit
_MARGIN = 0.995  # of the cap, for a peak between the frequencies that are looked at
_ROUNDS = 3


def reduction(gains: Reals, cap: float) -> Reals:
    """Factors that bend gains towards `cap`. A hard corner would lengthen the filters."""
    return (1 + (gains / cap) ** _KNEE) ** (-1 / _KNEE)


def limit(matrices: Complexes, cap: float) -> None:
    """Keep the singular values of (frequency, output, input) under `cap`, in place."""

    def work(piece: slice) -> None:
        loud = np.arange(piece.start, piece.stop)[bound(matrices[piece]) > cap / 4]
        tall = _tall(matrices[loud].astype(complex))
        squares, vectors = np.linalg.eigh(tall.conj().mT @ tall)
        scale = reduction(np.sqrt(np.maximum(squares, 0)), cap)
        limited = (tall @ vectors * scale[:, None]) @ vectors.conj().mT
        matrices[loud] = limited if limited.shape[1:] == matrices.shape[1:] else limited.mT

    in_pieces(work, len(matrices), matrices[0].size)


def capped(
    stages: Stages, cap: float, working_cap: float, refit: Callable[[float], Stages]
) -> tuple[Stages, float, float]:
    """Taps whose own gain is under `cap`, that gain, and the working cap that they came from.

    `stages` were fitted to matrices under `working_cap`, and may overshoot them. `refit` gives
    the taps for a lower working cap. If that does not help, all of them are turned down.
    """
    for rounds_left in reversed(range(_ROUNDS)):
        # Delays change no singular value.
        if (highest := peak(Network.of(stages).undelayed)) <= _MARGIN * cap:
            return stages, highest, working_cap
        if rounds_left:
            working_cap *= HEADROOM * cap / highest
            stages = refit(working_cap)
    return stages.scaled(_MARGIN * cap / highest), _MARGIN * cap, working_cap


def peak(factors: Factors) -> float:
    """The highest gain of real taps at any frequency."""
    length = fft.next_fast_len(max(factors.length, 16))
    bins = length // 2 + 1
    gains = np.zeros((bins, _OVERSAMPLING))
    spectra = np.empty((bins, len(factors.filters)), np.complex64)
    # Every other finer bin is looked at only beside a high one.
    for offset in sorted(range(_OVERSAMPLING), key=lambda offset: offset % (_OVERSAMPLING // 2)):
        wanted = np.arange(bins)
        if offset % (_OVERSAMPLING // 2):
            near = np.maximum(gains.max(axis=1), np.roll(gains[:, 0], -1))
            wanted = np.flatnonzero(near >= 0.8 * gains.max())
            wanted = wanted[np.argsort(near[wanted])[-64:]]
        _shifted_spectra(factors, length, offset / _OVERSAMPLING, spectra)

        def work(piece: slice, wanted: Indices = wanted, offset: int = offset) -> None:
            matrices = factors.matrices(spectra[wanted[piece]])
            high = bound(matrices) >= 0.8 * gains.max()
            tall = _tall(matrices[high])
            squares = np.linalg.eigvalsh(tall.conj().mT @ tall)[:, -1]
            gains[wanted[piece][high], offset] = np.sqrt(np.maximum(squares, 0))

        in_pieces(work, len(wanted), factors.outputs * factors.inputs)
    return float(gains.max())


def _shifted_spectra(factors: Factors, length: int, offset: float, spectra: Complexes) -> None:
    shift = np.exp(-2j * np.pi * offset * np.arange(factors.length) / length).astype(np.complex64)
    step = max(1, (1 << 20) // length)
    for start in range(0, len(factors.filters), step):
        some = fft.fft(factors.filters[start : start + step] * shift, length, workers=-1)
        spectra[:, start : start + step] = some[:, : len(spectra)].T


def bound(matrices: Complexes) -> Reals:
    """No singular value is above this, and it is cheap."""
    sizes = np.abs(matrices)
    by_sums = sizes.sum(axis=1).max(axis=1, initial=0) * sizes.sum(axis=2).max(axis=1, initial=0)
    return np.sqrt(np.minimum(by_sums, np.sum(sizes**2, axis=(1, 2))))


def _tall(matrices: Complexes) -> Complexes:
    return matrices if matrices.shape[1] >= matrices.shape[2] else matrices.mT
