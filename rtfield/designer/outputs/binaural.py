"""Binaural rendering of a bank's loudspeakers, through head-related transfer functions (HRTFs)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import unit
from rtfield.bank import Samples
from rtfield.bank.resampling import resample_taps
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.outputs.hrtf import HeadphoneOptions, read_ears
from rtfield.errors import InputError, SettingError, limits, warn
from rtfield.formats.audio import read_audio
from rtfield.formats.config.documents import Document
from rtfield.formats.config.text import check_regular

_FAR_DEGREES = 20.0
_NEAREST = 0.15  # metres from the head's centre


@dataclass(frozen=True)
class HeadphoneFilters:
    """From each output of a design to the left and the right ear."""

    taps: Samples  # (ear, loudspeaker, tap)
    delay: int  # beyond the way through the air
    options: HeadphoneOptions  # filled in

    def response(self, cycles: Reals) -> Complexes:
        """(frequency, ear, loudspeaker) at so many cycles a sample, less `delay`."""
        lags = np.arange(self.taps.shape[2]) - self.delay
        return np.tensordot(np.exp(-2j * np.pi * np.outer(cycles, lags)), self.taps, (1, 2))

    def fold(self, taps: Samples) -> Samples:
        length = taps.shape[2] + self.taps.shape[2] - 1
        size = fft.next_fast_len(length, real=True)
        ears = fft.rfft(self.taps, size)
        heard = [np.sum(ears * fft.rfft(column, size), axis=1) for column in taps.swapaxes(0, 1)]
        return np.ascontiguousarray(fft.irfft(np.stack(heard, axis=1), size)[..., :length])


def headphone_filters(
    options: HeadphoneOptions,
    document: Document,
    setup: ArraySetup,
    center: Reals,
    sample_rate: int,
) -> HeadphoneFilters | None:
    """What follows the design: the way from any loudspeakers to the ears, and the equalisation."""
    if setup.ears is not None:
        filters = HeadphoneFilters(np.eye(2, dtype="f")[..., None], 0, options)
    else:
        offsets = setup.outputs.positions[setup.outputs.enabled] - (options.position or center)
        front = np.array(_usual_front(unit(offsets)))
        filters = _preview(options.filled(document, center, front), setup, sample_rate)
    if (name := filters.options.equalization) is None:
        return None if setup.ears else filters
    taps, delay = _equalisation(Path(name), sample_rate)
    equaliser = HeadphoneFilters(np.eye(2, dtype="f")[..., None] * taps, delay, filters.options)
    return HeadphoneFilters(equaliser.fold(filters.taps), filters.delay + delay, filters.options)


def _equalisation(path: Path, sample_rate: int) -> tuple[Samples, int]:
    """One impulse response for both ears or one for each, and the tap of its peak."""
    check_regular(path)
    samples, rate = read_audio(path)
    if samples.shape[1] > 2 or len(samples) > limits.TAPS // 64 or not samples.any():
        raise InputError(
            f"{path}: has {samples.shape[1]} channels of {len(samples)} frames, and is no "
            "equalisation.\nGive an impulse response for both ears, or one for each."
        )
    peak = int(np.abs(samples).sum(axis=1).argmax())
    return (
        (samples.T, peak)
        if rate == sample_rate
        else resample_taps(samples.T, rate, sample_rate, peak)
    )


def _preview(options: HeadphoneOptions, setup: ArraySetup, sample_rate: int) -> HeadphoneFilters:
    """Each loudspeaker takes the nearest measured direction, at its own distance."""
    offsets, plays = setup.outputs.positions - np.array(options.position), setup.outputs.enabled
    ranges = np.linalg.norm(offsets, axis=1)
    if ranges[plays].min() < _NEAREST:
        raise SettingError("headphones", "a loudspeaker is inside the head.", "Give a position.")
    ears = read_ears(options)
    cosines = unit(offsets) @ ears.directions.T
    if (worst := np.degrees(np.arccos(min(cosines.max(axis=1)[plays].min(), 1)))) > _FAR_DEGREES:
        warn(
            f"{options.hrtf}: has no direction within {worst:.0f} degrees of one loudspeaker.\n"
            "Use responses that cover more of the sphere."
        )
    nearest = ears.taps[:, cosines.argmax(axis=1)].swapaxes(0, 1).astype("f")
    taps, delay = resample_taps(nearest, ears.sample_rate, sample_rate, ears.onset)

    seconds = ranges / setup.speed_of_sound
    early = max(float(np.max(setup.outputs.delay_ms / 1000 - seconds)), 0)
    delay += int(np.ceil(early * sample_rate))
    length = (
        taps.shape[2]
        + int((seconds.max() + early + np.abs(setup.outputs.delay_ms).max() / 1000) * sample_rate)
        + 2
    )
    hertz = fft.rfftfreq(2 * length, 1 / sample_rate)
    lags = seconds + np.ceil(early * sample_rate) / sample_rate
    ways = (
        np.exp(-2j * np.pi * np.outer(hertz, lags))
        * plays
        / (4 * np.pi * np.maximum(ranges, _NEAREST))
    )
    spectra = (
        fft.rfft(taps, 2 * length).swapaxes(0, 1) * (ways / corrections(setup.outputs, hertz)).T
    )
    return HeadphoneFilters(fft.irfft(spectra)[..., :length].astype(np.float32), delay, options)


def _usual_front(towards: Points) -> tuple[float, ...]:
    """At loudspeakers that are all on one side, and else along +x."""
    middle = towards.mean(axis=0) * [1, 1, 0]
    return tuple(unit(middle).round(6) + 0.0) if np.linalg.norm(middle) > 0.6 else (1.0, 0.0, 0.0)
