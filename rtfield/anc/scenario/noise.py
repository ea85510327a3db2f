"""The noise sources' signals and spectra."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from rtfield.anc.scenario.reading import Scenario
from rtfield.arrays.array import Reals
from rtfield.bank import Samples
from rtfield.simulation.tracks import Track, plan_tracks, play

_SPACING_HZ = 1.0
_FILE_SECONDS = 30


class _Looped(Track):
    def blocks(self) -> Iterator[Reals]:
        while True:
            yield from super().blocks()


def _tracks(scenario: Scenario, seconds: float) -> list[Track]:
    keys = scenario.keys
    return plan_tracks(
        scenario.document, "noise", keys.noise, seconds, keys.seed, keys.sample_rate
    )[0]


def signals(scenario: Scenario, frames: int) -> Generator[Samples, None, None]:
    """(frames, source) in blocks. A file repeats."""
    latest = max(noise.start_seconds for noise in scenario.keys.noise)
    tracks = _tracks(scenario, frames / scenario.sample_rate + latest + 1)  # so that none fades out
    return play([_Looped(**vars(track)) for track in tracks], [0] * len(tracks), frames)


def spectra(scenario: Scenario) -> tuple[Reals, Reals]:
    """Frequencies, and each source's power at each, (frequency, source). Tones are exact."""
    rate, noises = scenario.sample_rate, scenario.keys.noise
    size = round(rate / _SPACING_HZ)
    top = min(2 * scenario.band[1], rate / 2)
    bins = np.fft.rfftfreq(size, 1 / rate)
    hertz = np.union1d(
        bins[(bins > 0) & (bins < top)], [noise.tone for noise in noises if noise.tone]
    )
    is_bin, powers = np.isin(hertz, bins), np.zeros((len(hertz), len(noises)))
    latest = max(noise.start_seconds for noise in noises)
    for column, noise, track in zip(
        powers.T, noises, _tracks(scenario, latest + _FILE_SECONDS), strict=True
    ):
        if noise.tone:
            column[hertz == noise.tone] = 0.5
        elif noise.band:
            is_inside = is_bin & (hertz >= noise.band[0]) & (hertz <= noise.band[1])
            column[is_inside] = _SPACING_HZ / (noise.band[1] - noise.band[0])
        else:
            from scipy import signal  # slow to load

            sound = np.concatenate([*replace(track, start=0).blocks(), np.zeros(size)])
            density = signal.welch(sound, rate, nperseg=size, detrend=False)[1]
            column[is_bin] = density[np.isin(bins, hertz)] * _SPACING_HZ
        column *= 10 ** (noise.level_db / 10)
    is_present = powers.sum(axis=1) > 1e-9 * powers.max(initial=0)
    if not is_present.any():
        raise scenario.document.error(
            "noise", f"the noise is silent below {top:g} Hz.", "Give it a tone or a band there."
        )
    return hertz[is_present], powers[is_present]
