"""Acoustic paths as causal impulse responses, (receiver, source, tap): simulated, or measured."""

import math
from pathlib import Path

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import distances
from rtfield.anc.paths.free_field import green_function
from rtfield.anc.scenario.reading import EXACT_SHARE, Scenario, in_use, open_responses, places
from rtfield.arrays import Array, sensors_of
from rtfield.bank import Samples
from rtfield.designer.array_setup import corrections
from rtfield.designer.fir.fit import Fit
from rtfield.designer.fir.grid import Grid
from rtfield.designer.parallel import silent
from rtfield.errors import SettingError, limits
from rtfield.simulation.propagation import propagate
from rtfield.simulation.scene import Scene, Source

_LOWEST_HZ = 25.0
_LINE_TAIL_SECONDS = 0.08  # a line source's response never quite ends
_SPARE = 24  # taps after the last arrival
_LONGEST = 1 << 16
_OVERSAMPLING = 32


def simulated_paths(
    scenario: Scenario, sources: Points | Array, receivers: Array, first: int = 0
) -> Samples:
    """Loudspeakers, given as an array, are behind the latency. No path starts before tap `first`.

    A delay of a fraction of a sample rings before it arrives. Each filter is therefore the causal
    least-squares fit in the band, and not a sinc cut short.
    """
    keys, rate = scenario.keys, scenario.sample_rate
    points = places(sources) if isinstance(sources, Array) else sources
    seconds = keys.latency_ms / 1000 if isinstance(sources, Array) else 0
    if keys.dimensions == 3:
        scene = Scene(
            sources=[Source(position=tuple(at), click=True) for at in points], room=keys.room
        )
        way = propagate(scene, receivers, rate, keys.speed_of_sound, silent)
        shifts = np.subtract(way.delays, way.lead) / rate
        duration = shifts.max() + (way.factors.length - _SPARE) / rate
    else:
        duration = distances(receivers.positions, points).max() / keys.speed_of_sound
        duration += _LINE_TAIL_SECONDS
    trims = np.abs(sources.delay_ms).max() / 1000 if isinstance(sources, Array) else 0
    length = max(math.ceil((duration + seconds + trims) * rate) - first, 0) + _SPARE
    if length > _LONGEST or length * len(points) * len(receivers) > limits.BANK_SAMPLES // 16:
        raise SettingError(
            "sample_rate",
            f"the paths of this scenario are {length} samples long, which is too much.",
            "Lower sample_rate, or the room's order.",
        )
    grid = Grid(
        rate, fft.next_fast_len(2 * length + 256, True) * 2, (_LOWEST_HZ, EXACT_SHARE * rate)
    )
    hertz = np.maximum(grid.frequencies, grid.frequencies[1] / 4)
    shift = np.exp(-2j * np.pi * grid.frequencies * (seconds - first / rate))[:, None]
    if isinstance(sources, Array):
        shift = shift / corrections(sources, hertz)[:, sources.enabled]
    shift = np.broadcast_to(shift, (len(hertz), len(points)))
    fit = Fit(grid, length)
    taps = np.zeros((receivers.enabled.sum(), len(points), first + length), np.float32)
    for index, point in enumerate(points):
        if keys.dimensions == 3:
            spectra = fft.rfft(way.factors.expand()[:, index], grid.size).T
            spectra = spectra * np.exp(-2j * np.pi * grid.frequencies * shifts[index])[:, None]
        else:
            k = 2 * np.pi * hertz / keys.speed_of_sound
            spectra = green_function(sensors_of(receivers), point[None], k, 2)[..., 0]
            spectra = (spectra / corrections(receivers, hertz))[:, receivers.enabled]
        taps[:, index, first:] = fit.taps(spectra * shift[:, index, None], 0)
    return taps


class MeasuredPaths:
    """A bank of responses, whose channel numbers say what each is."""

    def __init__(self, path: Path, key: str, sample_rate: int) -> None:
        self._path, self._key = path, key
        self.bank = open_responses(path, key)
        if self.bank.sample_rate != sample_rate:
            raise SettingError(
                key,
                f"{key}: {path} is at {self.bank.sample_rate} Hz, and not {sample_rate}.",
                "Change sample_rate, or measure again at that rate.",
            )

    def taps(self, receivers: Array, loudspeakers: Array | None, speed: float = 1) -> Samples:
        """With all their latency. Without `loudspeakers`, from the bank's only input.

        `speed` is that of sound, relative to what it was during the measurement.
        """
        bank = self.bank
        rows = self._places(in_use(receivers), bank.output_channels, "to the microphone")
        wanted = bank.input_channels if loudspeakers is None else in_use(loudspeakers)
        if loudspeakers is None and len(wanted) > 1:
            raise SettingError(
                self._key,
                f"{self._key}: {self._path} has {len(wanted)} inputs.",
                "Measure the noise source alone.",
            )
        columns = self._places(wanted, bank.input_channels, "from the loudspeaker")
        taps = bank.taps[np.ix_(rows, columns)]
        return taps if speed == 1 else _hastened(taps, speed, bank.delay)

    def _places(self, wanted: tuple[int, ...], held: tuple[int, ...], side: str) -> list[int]:
        if missing := set(wanted) - set(held):
            raise SettingError(
                self._key,
                f"{self._key}: {self._path} has no response {side} on channel {min(missing)}.",
                "Measure again with `rtfield measure SCENARIO`, or correct the channels.",
            )
        return [held.index(channel) for channel in wanted]


def _hastened(taps: Samples, speed: float, latency: float) -> Samples:
    """G(f / speed): all that follows the latency comes sooner, by band-limited interpolation."""
    length = math.ceil(taps.shape[2] / min(speed, 1))
    size = fft.next_fast_len(2 * length + _SPARE, real=True)
    times = latency + speed * (np.arange(length) - latency)
    result = np.empty((*taps.shape[:2], length), np.float32)
    for path in np.ndindex(taps.shape[:2]):
        fine = _OVERSAMPLING * fft.irfft(fft.rfft(taps[path], size), _OVERSAMPLING * size)
        result[path] = speed * np.interp(_OVERSAMPLING * times, np.arange(len(fine)), fine, left=0)
    return result


def joined(parts: list[Samples], axis: int) -> Samples:
    """Side by side, as long as the longest."""
    length = max(part.shape[2] for part in parts)
    padded = [np.pad(part, [(0, 0), (0, 0), (0, length - part.shape[2])]) for part in parts]
    return np.concatenate(padded, axis)


def frequency_response(taps: Samples, hertz: Reals, sample_rate: int) -> Complexes:
    """(frequency, receiver, source)."""
    angles = 2 * np.pi / sample_rate * np.outer(hertz, np.arange(taps.shape[2]))
    flat = taps.reshape(-1, taps.shape[2]).T
    cosine, sine = (part(angles).astype(np.float32) @ flat for part in (np.cos, np.sin))
    return (cosine - 1j * sine).astype(complex).reshape(len(hertz), *taps.shape[:2])
