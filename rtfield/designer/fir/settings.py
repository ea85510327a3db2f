"""Check a recipe's FIR settings against its arrays, and fill in the band."""

import math

import numpy as np

from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.budget import check_cost
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.options import LONGEST, FirOptions
from rtfield.designer.methods import Solution
from rtfield.errors import SettingError, limits, warn

_PERIODS = 8  # of the lowest frequency, and
_CROSSINGS = 8  # of the arrays by sound, that the grid spans in time
_ALIASING_SLACK = 1.1
_BASS_HZ = 36.0  # from which subwoofers are fitted
_HEADPHONES_HZ = 600.0  # from here on the ears are fitted in decibels, with their phase at first


def choose_grid(
    setup: ArraySetup, solution: Solution, options: FirOptions, sample_rate: int
) -> Grid:
    aliasing_hz = solution.aliasing_hz or sample_rate / 2
    top = min(aliasing_hz, _HEADPHONES_HZ) if setup.kind == "headphones" else aliasing_hz
    is_kept = options.above_band == "keep"
    band = options.band or _default_band(top if is_kept else aliasing_hz, sample_rate)
    _check_band(band, sample_rate)
    if setup.bass is not None:
        band = min(band[0], _BASS_HZ, setup.bass.crossover_hz / 2), band[1]
    if band[1] > _ALIASING_SLACK * aliasing_hz:
        warn(
            f"fir.band ends at {band[1]:g} Hz, but these arrays alias above about "
            f"{_two_digits(aliasing_hz):g} Hz. The field will be wrong in between.\n"
            "Lower the band, or leave it out."
        )
    delay = round((options.delay_ms or 0) * sample_rate / 1000)
    if delay >= (options.taps or LONGEST // 2):
        raise SettingError(
            "fir.delay_ms",
            f"fir.delay_ms is {delay} samples, which does not fit in "
            f"{options.taps or LONGEST // 2} taps.",
            "Lower the delay or raise fir.taps.",
        )
    microphones, outputs = setup.microphones.positions, setup.outputs.positions
    width = float(np.linalg.norm(np.ptp(np.concatenate([microphones, outputs]), axis=0)))
    if setup.kind == "loudspeakers" and not setup.is_wall:  # their distance is a plain advance
        reach = np.linalg.norm(outputs - microphones.mean(axis=0), axis=1).max()
        width = min(width, max(float(np.linalg.norm(np.ptp(microphones, axis=0))), 1.25 * reach))
    crossing = width / setup.speed_of_sound
    trims = sum(np.abs(side.delay_ms).max() for side in (setup.microphones, setup.outputs)) / 1000
    seconds = max(_PERIODS / max(band[0], 20), _CROSSINGS * crossing, 4 * trims)
    wanted = max(min(seconds * sample_rate, LONGEST), 4 * (options.taps or 0) // 3, 4 * delay, 64)
    grid = Grid(sample_rate, min(1 << math.ceil(math.log2(wanted)), 2 * LONGEST), band)
    _check_size(setup, grid, options)
    check_cost(setup, grid.method_bins, options.taps or grid.size // 8)
    return grid


def _default_band(aliasing_hz: float, sample_rate: int) -> tuple[float, float]:
    high = _two_digits(min(aliasing_hz, 0.42 * sample_rate))
    return min(100.0, _two_digits(high / 8)), high


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _check_band(band: tuple[float, float], sample_rate: int) -> None:
    low, high = band
    if low >= high:
        raise SettingError(
            "fir.band", f"fir.band runs from {low:g} to {high:g} Hz.", "Put the lower edge first."
        )
    if high > sample_rate / 2:
        raise SettingError(
            "fir.band",
            f"fir.band ends at {high:g} Hz, above half the sample rate ({sample_rate / 2:g} Hz).",
            "Lower the band or raise sample_rate.",
        )


def _check_size(setup: ArraySetup, grid: Grid, options: FirOptions) -> None:
    pairs = len(setup.outputs) * len(setup.microphones)
    if grid.method_bins < 2:
        raise SettingError(
            "fir.band",
            f"fir.band ends at {grid.band[1]:g} Hz, too low for filters at this sample rate.",
            "Give the band in hertz, such as [100, 1000].",
        )
    if pairs * max(options.taps or grid.size // 2, 2 * grid.method_bins) > limits.BANK_SAMPLES:
        raise SettingError(
            "fir.taps",
            f"{len(setup.outputs)} outputs by {len(setup.microphones)} microphones at this length "
            f"need more than the limit of {limits.BANK_SAMPLES} samples.",
            "Set fewer fir.taps, narrow fir.band or lower sample_rate.",
        )
