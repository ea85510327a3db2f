"""Measured responses from the loudspeakers to microphones, read from banks or SOFA files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.sensors import Microphones
from rtfield.arrays import Array, as_data, sensors_of
from rtfield.arrays.matching import measuring_array, places
from rtfield.bank import FilterBank, Samples, Side, contents_of
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.room.options import RoomOptions
from rtfield.errors import InputError, SettingError, counted, warn
from rtfield.formats.banks import load_responses

_KEY = "method.responses"
_DECAY = 1e-3  # the share of the energy that comes after a response's duration
_KELVIN = 586.0  # twice room temperature: sound is faster by one part in this for each kelvin
_PASSBAND, _PADDING = 0.4, 32  # of a lowered rate, and in its samples
_PEAK_SECONDS, _SAME_LATENCY = 2e-4, 3e-4


@dataclass(frozen=True)
class Measurement:
    """One file, for the enabled microphones and loudspeakers."""

    path: Path
    microphones: Array
    setup: ArraySetup
    taps: Samples  # (microphone, loudspeaker, tap)
    delay: int  # the tap that is time zero
    sample_rate: int
    _lowered: dict[int, tuple[Samples, Reals]] = field(default_factory=dict)

    @property
    def sensors(self) -> Microphones:
        return sensors_of(self.microphones).select(self.microphones.enabled)

    def corrections(self, hertz: Reals) -> Complexes:
        """A measurement holds the faults that gain_db and delay_ms correct. The bank applies those
        corrections, so the method must see the responses with them, or they would count twice."""
        rows, columns = (
            corrections(side, hertz)[:, side.enabled]
            for side in (self.microphones, self.setup.outputs)
        )
        return rows[:, :, None] * columns[:, None]

    def spectra(self, hertz: Reals) -> Complexes:
        """As measured, (frequency, microphone, loudspeaker)."""
        filters, lags = self._at_low_rate(float(hertz.max()))
        angles = (2 * np.pi * (np.outer(hertz, lags) % 1)).astype("f")
        spectra = np.cos(angles) @ filters - 1j * (np.sin(angles) @ filters)
        return spectra.reshape(len(hertz), *self.taps.shape[:2])

    def _at_low_rate(self, top: float) -> tuple[Samples, Reals]:
        """(tap, pair) at the lowest rate that holds `top` hertz, and each tap's time."""
        rate = self.sample_rate
        step = 1 << int(np.clip(math.log2(_PASSBAND * rate / max(top, 400)), 0, 8))
        if step not in self._lowered:
            filters, lead = self.taps.reshape(-1, self.taps.shape[2]), _PADDING * step * (step > 1)
            if step > 1:
                size = 2 * fft.next_fast_len((filters.shape[1] + 2 * lead) // step // 2 + 1)
                cycles = fft.rfftfreq(size)
                window = np.sin(np.pi / 2 * np.minimum((0.5 - cycles) / (0.5 - _PASSBAND), 1)) ** 2
                shift = (window * np.exp(-2j * np.pi * cycles * _PADDING)).astype(np.complex64)
                filters = np.array(
                    [fft.irfft(fft.rfft(row, size * step)[: len(shift)] * shift) for row in filters]
                )
            lags = (step * np.arange(filters.shape[1]) - lead - self.delay) / rate
            self._lowered[step] = np.ascontiguousarray(filters.T), lags
        return self._lowered[step]

    @cached_property
    def arrivals(self) -> tuple[Reals, Reals]:
        """The seconds by which each corrected direct sound is later than its way through the air,
        or NaN if it is too faint to tell; and its amplitude. Both (microphone, loudspeaker)."""
        sizes, outputs = np.abs(self.taps), self.setup.outputs
        peaks = sizes.max(axis=2)
        onsets = np.argmax(sizes >= peaks[..., None] / 2, axis=2)
        near = onsets[..., None] + np.arange(round(_PEAK_SECONDS * self.sample_rate) + 1)
        near = np.minimum(near, sizes.shape[2] - 1)
        first = onsets + np.take_along_axis(sizes, near, 2).argmax(axis=2)
        travel = distances(self.sensors.positions, outputs.positions[outputs.enabled])
        trims = np.add.outer(*(side.delay_ms[side.enabled] for side in (self.microphones, outputs)))
        late = (first - self.delay) / self.sample_rate - travel / self.setup.speed_of_sound
        amplitudes = np.take_along_axis(self.taps, first[..., None], 2)[..., 0]
        return (
            np.where(peaks > 1e-2 * peaks.max(axis=0), late + trims / 1000, np.nan),
            amplitudes * self.corrections(np.zeros(1))[0].real,
        )

    @cached_property
    def latency(self) -> float:
        return float(np.nanmedian(self.arrivals[0]))

    @cached_property
    def duration(self) -> float:
        """From the first sound until it has died away by 30 dB, in seconds."""
        energy = np.cumsum(np.einsum("mlt,mlt->t", self.taps, self.taps), dtype=float)
        first, last = np.searchsorted(energy, np.array([_DECAY, 1 - _DECAY]) * energy[-1])
        return float(last - first) / self.sample_rate


@dataclass(frozen=True)
class Responses:
    """The microphones of all measurements, one after another, less each file's delay."""

    measurements: tuple[Measurement, ...]

    @property
    def setup(self) -> ArraySetup:
        return self.measurements[0].setup

    @property
    def duration(self) -> float:
        return max(each.duration for each in self.measurements)

    def at(self, wavenumbers: Reals, warmer_k: float = 0) -> Complexes:
        """(frequency, microphone, loudspeaker), in air that is so many kelvin warmer."""
        hertz, parts = wavenumbers * self.setup.hertz(1), []
        scaled = hertz / (1 + warmer_k / _KELVIN)
        for each in self.measurements:  # the latency is not acoustic, and stays
            late = np.exp(-2j * np.pi * (hertz - scaled) * each.latency)[:, None, None]
            parts.append(each.spectra(scaled) * late * each.corrections(hertz))
        return np.concatenate(parts, axis=1)

    def moments(
        self, wavenumbers: Reals, weights: Complexes, range_k: float
    ) -> tuple[Complexes, Complexes]:
        """The means of G and of Gᴴ weights G, over temperatures within ±`range_k`."""
        top = self.setup.hertz(float(wavenumbers.max()))
        turns = 2 * range_k / _KELVIN * top * self.duration  # of the last echo's phase
        count = min(3 + math.ceil(2 * turns), 24) if range_k else 1
        mean = gram = np.zeros((), complex)
        for share, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
            plant = self.at(wavenumbers, share * range_k)
            mean = mean + weight / 2 * plant
            gram = gram + weight / 2 * (plant.conj().mT @ weights @ plant)
        return mean, gram

    def as_keys(self, options: RoomOptions) -> dict[str, Any]:
        """`responses` and `measured_at` as they were read, to stand in any folder."""
        paths = [str(each.path) for each in self.measurements]
        arrays = [as_data(each.microphones) for each in self.measurements]
        is_one = isinstance(options.responses, str)
        return {
            "responses": paths[0] if is_one else paths,
            "measured_at": options.measured_at and (arrays[0] if is_one else arrays),
        }


def read_responses(
    paths: Sequence[Path], arrays: Sequence[Array], own: Array, setup: ArraySetup, sample_rate: int
) -> Responses:
    """`arrays` holds the microphones of each file, or is empty if the recipe does not say.

    `own` is the recipe's microphones where they stand, whatever the rotation of the scene.
    """
    found = [
        _read(path.absolute(), arrays[index] if arrays else None, own, setup, sample_rate)
        for index, path in enumerate(paths)
    ]
    for each in found:
        if abs(apart := each.latency - found[0].latency) > _SAME_LATENCY + 1 / sample_rate:
            warn(
                f"{each.path}: the sound arrives {1000 * apart:+.1f} ms from where {found[0].path} "
                "has it, so the two will not add up.\nCheck measured_at, and measure with the "
                "same device and block size each time."
            )
    return Responses(tuple(found))


def _read(
    path: Path, stated: Array | None, own: Array, setup: ArraySetup, sample_rate: int
) -> Measurement:
    try:
        bank = load_responses(path)
    except InputError as error:
        problem, _, remedy = str(error).partition("\n")
        raise SettingError(_KEY, f"{_KEY}: {problem}", remedy) from None
    microphones = measuring_array(bank, str(path), own) if stated is None else stated
    rows, columns = _matched(bank, path, microphones, setup.outputs, own)
    if bank.sample_rate != sample_rate:
        raise SettingError(
            _KEY,
            f"{_KEY}: {path} is at {bank.sample_rate} Hz, but sample_rate is {sample_rate} Hz.",
            "Change sample_rate, or measure again at that rate.",
        )
    taps = bank.taps[np.ix_(rows[microphones.enabled], columns[setup.outputs.enabled])]
    if not taps.any():
        raise SettingError(
            _KEY, f"{_KEY}: {path} is silent.", "Check the wiring, and measure again."
        )
    return Measurement(path, microphones, setup, taps, bank.delay, sample_rate)


def _matched(
    bank: FilterBank, path: Path, microphones: Array, outputs: Array, own: Array
) -> tuple[Indices, Indices]:
    """Where the file keeps each microphone, and each loudspeaker."""
    contents, (rows, columns, _) = contents_of(bank), bank.shape

    def placed(side: Side, array: Array, name: str, key: str) -> Indices:
        if (found := places(bank, side, array)) is not None:
            return found
        if len(side.channels) == len(array):
            raise SettingError(
                _KEY,
                f"{_KEY}: channel {min(set(array.channels) - set(side.channels))} of the {key} is "
                f"not among the {name} of {path}.",
                f"Correct {key}.channels, or measure again with these channels.",
            )
        raise misfit

    misfit = SettingError(
        _KEY,
        f"{_KEY}: {path} has {counted(rows, 'output')} and {counted(columns, 'input')}, "
        f"but the recipe has {counted(len(microphones), 'microphone')} and "
        f"{counted(len(outputs), 'loudspeaker')}.",
        "Give it an output for each microphone and an input for each loudspeaker, subwoofers "
        "and disabled ones included. If other microphones measured it, give measured_at.",
    )
    if rows != len(microphones):  # some channels of one array are not another array
        raise misfit
    key = "microphones" if microphones is own else "method.measured_at"
    return (
        placed(contents.outputs, microphones, "outputs", key),
        placed(contents.inputs, outputs, "inputs", "loudspeakers"),
    )
