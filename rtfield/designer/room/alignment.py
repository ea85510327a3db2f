"""Each loudspeaker's delay, polarity, level and smoothed response, beside an ideal monopole's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtfield.acoustics import Mask, Reals
from rtfield.acoustics.measures import decibels, power
from rtfield.bank import Samples
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.fir.multirate import minimum_phase
from rtfield.designer.room.responses import Measurement, Responses
from rtfield.errors import warn

_STEPS, _SMOOTHING = 6, 0.25  # in an octave, and the octaves of a standard deviation
_LOWEST_HZ, _MIDRANGE_HZ, _BASS_HZ = 10.0, (200, 5000), (40, 120)
_EDGE_DB, _DEAD_DB, _MOST_BOOST_DB, _MOST_CUT_DB = -6.0, -40.0, 6.0, 15.0
_EQUALISER_SECONDS, _FEWEST_TAPS = 64 / 48000, 8


@dataclass(frozen=True)
class Alignment:
    """For the enabled loudspeakers, with their corrections. Levels include the reverberation."""

    late: Reals  # seconds
    is_inverted: Mask
    hertz: Reals
    level_db: Reals  # (frequency, loudspeaker), over a monopole's in a free field
    typical_db: Reals  # in the middle of each one's range

    @property
    def is_alive(self) -> Mask:
        return self.typical_db > self.typical_db.max() + _DEAD_DB

    @property
    def lowest_hz(self) -> Reals:
        """Where each one's band begins, or 0."""
        first = np.argmax(self.level_db > self.typical_db + _EDGE_DB, axis=0)
        return np.where(first, self.hertz[first], 0)

    def corrected(self, setup: ArraySetup, above_hz: float, sample_rate: int) -> ArraySetup:
        """With corrections that make each a monopole above `above_hz`, but for `equalisers`."""
        outputs = setup.outputs

        def spread(values: NDArray[Any]) -> NDArray[Any]:
            result = np.zeros(len(outputs), values.dtype)
            result[outputs.enabled] = np.where(self.is_alive, values, 0)
            return result

        outputs = replace(
            outputs,
            gain_db=outputs.gain_db - spread(self._treble_db(above_hz)),
            delay_ms=outputs.delay_ms
            - spread(np.rint(self.late * sample_rate)) * 1000 / sample_rate,
            inverted=outputs.inverted ^ spread(self.is_inverted),
            enabled=spread(self.is_alive),
        )
        return replace(setup, outputs=outputs)

    def _treble_db(self, above_hz: float) -> Reals:
        found = np.median(self.level_db[self.hertz >= min(above_hz, self.hertz[-3])], axis=0)
        return np.maximum(found, self.typical_db - _MOST_BOOST_DB)

    def equalisers(self, above_hz: float, sample_rate: int) -> Samples:
        """Short filters of minimum phase that level the rest, (loudspeaker, tap)."""
        count = max(round(_EQUALISER_SECONDS * sample_rate), _FEWEST_TAPS)
        hertz = np.maximum(fft.rfftfreq(16 * count, 1 / sample_rate), above_hz)
        gains_db = np.clip(self._treble_db(above_hz) - self.level_db, -_MOST_CUT_DB, _MOST_BOOST_DB)
        taps = [minimum_phase(10 ** (np.interp(hertz, self.hertz, g) / 20)) for g in gains_db.T]
        return (np.array(taps)[:, :count] * np.hanning(2 * count + 1)[count:-1] ** 0.5).astype("f")


def align(responses: Responses, setup: ArraySetup) -> Alignment:
    measurements, plays = responses.measurements, setup.outputs.enabled
    top = 0.45 * measurements[0].sample_rate
    count = max(round(_STEPS * np.log2(top / _LOWEST_HZ)), 3)
    hertz = top * 2.0 ** (np.arange(-count, 1) / _STEPS)
    found, ideal = np.sum([_powers(each, hertz) for each in measurements], axis=0)
    level_db = decibels(found / ideal)

    def median_db(band: tuple[float, float]) -> Reals:
        first, last = np.minimum(np.searchsorted(hertz, band), len(hertz) - 1)
        return np.median(level_db[first : last + 1], axis=0)

    late, amplitudes = np.concatenate([each.arrivals for each in measurements], axis=1)
    alignment = Alignment(
        np.ma.median(np.ma.masked_invalid(late), axis=0).filled(0),
        amplitudes.sum(axis=0) < 0,
        hertz,
        level_db,
        np.where(setup.is_subwoofer[plays], median_db(_BASS_HZ), median_db(_MIDRANGE_HZ)),
    )
    for channel in np.compress(plays, setup.outputs.channels)[~alignment.is_alive]:
        warn(
            f"The loudspeaker on channel {channel} is all but silent in the responses, so it is "
            "not used.\nCheck its wiring and measure again, or disable it."
        )
    return alignment


def _powers(measurement: Measurement, hertz: Reals) -> Reals:
    """The smoothed power at the microphones, and a monopole's. (2, frequency, loudspeaker)."""
    setup, rate = measurement.setup, measurement.sample_rate
    size = fft.next_fast_len(max(measurement.taps.shape[2], rate // 2), real=True)
    gains = np.abs(measurement.corrections(np.zeros(1))[0]) ** 2
    powers = sum(
        gain[:, None] * np.abs(fft.rfft(taps, size)[:, 1:]) ** 2
        for gain, taps in zip(gains, measurement.taps, strict=True)
    )
    bins = fft.rfftfreq(size, 1 / rate)[1:]
    window = np.exp(-0.5 * (np.log2(bins / hertz[:, None]) / _SMOOTHING) ** 2)
    window *= bins <= hertz[-1]  # a sweep ends there
    sources = setup.outputs.positions[setup.outputs.enabled]
    ideal = measurement.sensors.hear_points(sources, setup.wavenumbers(hertz))
    smoothed = (window / window.sum(axis=1, keepdims=True)) @ np.transpose(powers)
    return np.stack([smoothed, power(ideal, 1) * ideal.shape[1]])
