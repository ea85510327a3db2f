"""Find dead channels and wrong wiring, from a quiet burst on each loudspeaker in turn."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Samples, Side
from rtfield.live.status import SILENCE_DB

Reals = NDArray[np.float64]

BURST_DB = -40.0  # RMS, of full scale
_BURST_SECONDS, _PAUSE_SECONDS = 0.2, 0.25
_BAND = (200.0, 6000.0)
_CLEAR = 7.0  # standard deviations by which a correlation's peak must stand out
_SLACK = 0.02  # metres by which arrival times may miss the geometry


@dataclass(frozen=True)
class Burst:
    """What each microphone made of one loudspeaker."""

    levels_db: Reals
    is_heard: NDArray[np.bool_]
    arrivals: Reals  # in seconds, the round trip's latency included
    polarities: Reals


def burst_noise(rate: int) -> Samples:
    """With a flat spectrum in the band."""
    count = round(_BURST_SECONDS * rate)
    hertz = np.fft.rfftfreq(count, 1 / rate)
    top = min(_BAND[1], 0.4 * rate)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hertz)))
    noise = np.fft.irfft(phases * ((hertz >= min(_BAND[0], top / 8)) & (hertz <= top)), count)
    noise *= np.minimum(10 * np.sin(np.linspace(0, np.pi, count)), 1)
    noise *= 10 ** (BURST_DB / 20) / noise.std()
    return noise.astype(np.float32)


def burst_signal(rate: int) -> Samples:
    """The noise, and then a pause."""
    return np.pad(burst_noise(rate), (0, round(_PAUSE_SECONDS * rate)))


def levels_db(heard: Samples) -> Reals:
    return 10 * np.log10(np.maximum(heard.var(axis=0, dtype=float), 10 ** (SILENCE_DB / 10)))


def listen(play: Callable[[Samples], Samples], rate: int) -> Burst:
    signal, lags = burst_signal(rate), round(_PAUSE_SECONDS * rate)
    heard = play(signal)
    spectra = np.fft.rfft(heard, axis=0) * np.fft.rfft(signal).conj()[:, None]
    correlation = np.fft.irfft(spectra, len(signal), axis=0)[:lags]
    sizes, columns = np.abs(correlation), np.arange(heard.shape[1])
    peaks, deviations = sizes.max(axis=0), 1.48 * np.median(sizes, axis=0)
    arrivals = sizes.argmax(axis=0)
    start = int(np.median(arrivals))
    return Burst(
        levels_db(heard[start : start + len(signal) - lags]),
        peaks > _CLEAR * deviations,
        arrivals / rate,
        np.sign(correlation[arrivals, columns]),
    )


def findings(
    bursts: list[Burst], microphones: Side, loudspeakers: Side, speed_of_sound: float
) -> list[str]:
    """One sentence for each channel that seems wrong."""
    is_heard = np.array([burst.is_heard for burst in bursts])
    if not is_heard.any():
        return ["No microphone heard any loudspeaker. Check the devices, or raise --gain."]
    paths = np.where(is_heard, [speed_of_sound * burst.arrivals for burst in bursts], np.nan)
    signs = is_heard * np.array([burst.polarities for burst in bursts])
    signs *= np.sign(signs.sum()) or 1
    distances = None
    if microphones.positions is not None and loudspeakers.positions is not None:
        distances = np.linalg.norm(loudspeakers.positions[:, None] - microphones.positions, axis=2)

    found = []
    sides = (
        ("Output", loudspeakers, "no microphone hears it"),
        ("Input", microphones, "it hears no loudspeaker"),
    )
    for name, side, dead in sides:
        for index, channel in enumerate(side.channels):
            if np.isnan(paths[index]).all():
                found.append(f"{name} {channel} seems dead: {dead}.")
                continue
            if signs[index].sum() < -0.6 * np.abs(signs[index]).sum():
                found.append(f"{name} {channel} seems inverted in polarity.")
            if distances is not None and (place := _place(paths[index], distances, index)) != index:
                found.append(
                    f"{name} {channel} seems to stand where {name.lower()} "
                    f"{side.channels[place]} should."
                )
        paths, signs, distances = paths.T, signs.T, None if distances is None else distances.T
    return found


def _place(paths: Reals, distances: Reals, own: int) -> int:
    """The row of `distances` that these paths fit, but for a common latency; `own` if in doubt."""
    is_known = ~np.isnan(paths)
    if is_known.sum() < 3:
        return own
    excess = paths[is_known] - distances[:, is_known]
    misfits = np.median(np.abs(excess - np.median(excess, axis=1, keepdims=True)), axis=1)
    best = int(misfits.argmin())
    return best if misfits[own] > max(3 * misfits[best], _SLACK) else own
