"""The same filters at another sample rate."""

import math
from dataclasses import replace

import numpy as np

from rtfield.bank.factors import Factors, Samples, check_size
from rtfield.bank.filterbank import FilterBank, assemble, contents_of
from rtfield.bank.network import Network, Stages
from rtfield.bank.rotatable import Rotatable

_RINGING = 64  # samples at the lower rate, on either side


def resample_taps(taps: Samples, old: int, new: int, delay: float = 0) -> tuple[Samples, int]:
    """Along the last axis, with the response kept up to 0.45 of the lower rate.

    Returns the taps, and the whole sample at which the old sample `delay` now lies.
    """
    lower, common = min(old, new), math.gcd(old, new)
    margin = math.ceil(_RINGING * new / lower)
    moved = math.ceil(delay * new / old) + margin
    length = moved + math.ceil((taps.shape[-1] - delay) * new / old) + margin
    check_size(1, max(taps[..., 0].size, 1) // 1024 + 1, length)
    periods = math.ceil((length + 2 * margin) * common / new)
    sizes = periods * old // common, periods * new // common
    hertz = np.fft.rfftfreq(min(sizes), 1 / lower)
    closing = np.sin(np.pi / 2 * np.clip((0.5 - hertz / lower) / 0.05, 0, 1)) ** 2
    response = closing * np.exp(-2j * np.pi * hertz * (moved / new - delay / old))
    rows = taps.reshape(-1, taps.shape[-1])
    result, step = np.empty((len(rows), length), np.float32), max((1 << 22) // max(sizes), 1)
    for start in range(0, len(rows), step):
        spectra = np.fft.rfft(rows[start : start + step].astype(float), sizes[0])[:, : len(hertz)]
        result[start : start + step] = np.fft.irfft(spectra * response, sizes[1])[:, :length]
    return result.reshape(*taps.shape[:-1], length), moved


def resampled(bank: FilterBank, sample_rate: int) -> FilterBank:
    contents = contents_of(bank)

    def moved(stages: Stages, delay: int) -> tuple[Factors, int]:
        factors = Network.of(stages).flattened()
        if factors.length == 1 and isinstance(contents.stages, Rotatable):
            return factors, 0  # a mix suits any rate, and must not delay a turn
        filters, delay = resample_taps(factors.filters, bank.sample_rate, sample_rate, delay)
        return replace(factors, filters=filters), delay

    stages: Factors | Rotatable
    if isinstance(old := contents.stages, Rotatable):
        encoder, before = moved(old.encoder, bank.delay - old.decoder_delay)
        decoder, after = moved(old.decoder, old.decoder_delay)
        stages, delay = Rotatable(encoder, decoder, after), before + after
    else:
        stages, delay = moved(old, bank.delay)
    return assemble(replace(contents, stages=stages, sample_rate=sample_rate, delay=delay))
