"""Measured responses from the loudspeakers to the microphones, read from a bank or a SOFA file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.acoustics.geometry import distances
from rtfield.arrays import Array
from rtfield.bank import FilterBank
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.errors import InputError, SettingError, counted
from rtfield.formats.banks import load_responses

_KEY = "method.responses"
_DECAY = 1e-3  # the share of the energy that comes after a response's duration


@dataclass(frozen=True)
class Responses:
    """Less the file's delay. Times are in seconds."""

    at: Callable[[Reals], Complexes]  # wavenumbers to (frequency, microphone, loudspeaker)
    latency: float  # of the first sound, beyond its way through the air
    duration: float


def read_responses(path: Path, setup: ArraySetup, sample_rate: int) -> Responses:
    bank = _load(path, setup, sample_rate)
    rows = _order(bank.output_channels, setup.microphones, f"the outputs of {path}", "microphones")
    columns = _order(bank.input_channels, setup.outputs, f"the inputs of {path}", "loudspeakers")
    taps = bank.taps[np.ix_(rows, columns)]
    if not taps[np.ix_(setup.microphones.enabled, setup.outputs.enabled)].any():
        raise SettingError(
            _KEY, f"{_KEY}: {path} is silent.", "Check the wiring, and measure again."
        )
    lags = (np.arange(taps.shape[2]) - bank.delay) / sample_rate
    filters = taps.reshape(-1, len(lags)).T

    def plant(wavenumbers: Reals) -> Complexes:
        hertz = wavenumbers * setup.hertz(1)
        angles = 2 * np.pi * np.outer(hertz, lags)
        cosine, sine = (part(angles).astype(np.float32) @ filters for part in (np.cos, np.sin))
        raw = (cosine - 1j * sine).reshape(len(hertz), *taps.shape[:2])
        # A measurement holds the faults that gain_db and delay_ms correct. The bank applies those
        # corrections, so the method must see the responses with them, or they would count twice.
        at_microphones = corrections(setup.microphones, hertz)[:, :, None]
        return at_microphones * raw * corrections(setup.outputs, hertz)[:, None]

    peaks = np.abs(taps).max(axis=2)
    onsets = lags[np.argmax(np.abs(taps) >= peaks[..., None] / 2, axis=2)]
    travel = distances(setup.microphones.positions, setup.outputs.positions) / setup.speed_of_sound
    latency = float(np.median((onsets - travel)[peaks > 1e-2 * peaks.max()]))
    energy = np.cumsum(np.einsum("tf,tf->t", filters, filters), dtype=float)
    duration = float(lags[np.searchsorted(energy, (1 - _DECAY) * energy[-1])])
    return Responses(plant, latency, duration)


def _load(path: Path, setup: ArraySetup, sample_rate: int) -> FilterBank:
    try:
        bank = load_responses(path)
    except InputError as error:
        problem, _, remedy = str(error).partition("\n")
        raise SettingError(_KEY, f"{_KEY}: {problem}", remedy) from None
    outputs, inputs, _ = bank.shape
    if (outputs, inputs) != (len(setup.microphones), len(setup.outputs)):
        raise SettingError(
            _KEY,
            f"{_KEY}: {path} has {counted(outputs, 'output')} and {counted(inputs, 'input')}, "
            f"but the recipe has {counted(len(setup.microphones), 'microphone')} and "
            f"{counted(len(setup.outputs), 'loudspeaker')}.",
            "Give it an output for each microphone and an input for each loudspeaker, disabled "
            "ones included.",
        )
    if bank.sample_rate != sample_rate:
        raise SettingError(
            _KEY,
            f"{_KEY}: {path} is at {bank.sample_rate} Hz, but sample_rate is {sample_rate} Hz.",
            "Change sample_rate, or measure again at that rate.",
        )
    return bank


def _order(channels: tuple[int, ...], array: Array, side: str, key: str) -> Indices:
    """Where the file keeps each element. Plain taps, numbered from 1, are in the array's order."""
    if tuple(sorted(channels)) not in (array.channels, tuple(range(1, len(array) + 1))):
        raise SettingError(
            _KEY,
            f"{_KEY}: channel {min(set(array.channels) - set(channels))} of the {key} is not "
            f"among {side}.",
            f"Correct {key}.channels, or measure again with these channels.",
        )
    return np.argsort(channels)
