"""The long filters of a room design, which run at a low rate beside the high band.

With the high band H and the resampling filters L, the bank is W = H + L² fft(h). In the band, W
is weighted towards the method's ideal. Above it, it is weighted towards H. Where a loudspeaker
should not play, it is weighted towards silence.
"""

import math

import numpy as np
from scipy import fft, ndimage

from rtfield.acoustics import Complexes, Reals
from rtfield.bank import Branch, Factors, Samples
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.fir import gain
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.multirate import PASSBAND, lowpass
from rtfield.designer.parallel import Progress, in_pieces, silent, stage
from rtfield.designer.room import causal
from rtfield.designer.room.alignment import Alignment
from rtfield.designer.room.problem import Room

_ROUNDS, _ROUNDS_FOR_CAP, _CAP_STEPS = 160, 25, 5
# Weights, where the band has 1: under and above it, and on the taps where the lowpass closes.
_FLOOR, _ABOVE, _IN_TRANSITION = 1e-4, 0.03, 1e-3
_AT_CROSSOVER = 2e-3  # on both sides, rising with the eighth power of frequency on the wrong one
_GUARD = 0.75  # of a loudspeaker's lowest frequency: where it is held to a tenth of the inverse
_FIRST_PULL, _PULL_WIDTH_HZ, _SLACK = 2e-2, 12.0, 1.015


class Compensation:
    """For the enabled elements. `high` holds the high band's taps, (output, input, tap)."""

    def __init__(
        self,
        setup: ArraySetup,
        room: Room,
        alignment: Alignment,
        grid: Grid,
        high: Samples,
        length: int,
        delay: int,
        cap: float,
        progress: Progress,
    ) -> None:
        self._decimation = step = _decimation(grid, length, delay)
        rate = grid.sample_rate / step
        count = (length - 2 * len(lowpass(step)) + 1) // step + 1
        half = (count + delay / step + 1.5 * room.responses.duration * rate) / 2
        size = 2 * fft.next_fast_len(math.ceil(max(half, count, 16)), real=True)
        hertz = fft.rfftfreq(size, 1 / rate)
        self._hertz = own = hertz[hertz < max(grid.skirt_top, hertz[2])].copy()
        own[0] = hertz[1] / 4  # most formulas have only a limit at 0 Hz

        gram, ideal = _equations(setup, room, own, stage(progress, 0, 0.3))
        gain.limit(ideal, cap)
        in_band = np.diagonal(gram, axis1=1, axis2=2).real[own <= max(grid.band[1], own[1])]
        gram /= np.float32(np.median(in_band[len(in_band) // 8 :].mean(axis=1)))
        falling = grid.crossover(own)[0] ** 2
        weights = (
            np.maximum(np.minimum(own / max(grid.band[0], 1), 1) ** 4, 10 * _FLOOR) * falling**2
        )
        above = _ABOVE * (1 - falling) ** 2
        quiet = _FLOOR * falling[:, None] * (1 + _quiet(setup, alignment, own) / _FLOOR)

        cycles = own / grid.sample_rate
        self._high = Factors.dense(high).response(cycles)
        late = np.exp(-2j * np.pi * cycles * delay)[:, None, None]
        gram *= weights[:, None, None]
        wanted = gram @ (ideal * late - self._high) - quiet[..., None] * self._high
        self._wanted = wanted.astype(np.complex64)
        gram += (quiet + above[:, None])[..., None] * np.eye(gram.shape[1])
        self._gram = gram

        gains = fft.rfft(lowpass(step), size * step)[: len(hertz)] ** 2
        # A gain against the lowpass would bring aliasing back.
        edge = _IN_TRANSITION * (step > 1) * np.clip((hertz / rate - PASSBAND) / 0.04, 0, 1)
        self._rest = (_ABOVE * np.abs(gains) ** 2 + edge)[len(own) :]
        self._gains = gains[: len(own), None, None].astype(np.complex64)
        self._size, self._pull = size, np.zeros(len(own))
        self._taps = np.zeros((count, *high.shape[:2]), np.float32)
        self._solve(self._high, _ROUNDS, stage(progress, 0.3, 1))

    def _solve(self, anchor: Complexes, rounds: int, progress: Progress = silent) -> None:
        """With W pulled towards `anchor` by `self._pull`."""
        pull = self._pull.astype("f")[:, None, None]
        gram = self._gram + pull * np.eye(self._gram.shape[1], dtype="f")
        wanted = self._wanted + pull * (anchor - self._high)
        weighting = causal.Weighting(gram * np.abs(self._gains) ** 2, self._rest)
        self._taps = causal.solve(
            weighting, wanted * self._gains.conj(), self._taps, rounds, progress
        )

    def branch(self, cap: float) -> Branch:
        """With the bank's gain brought under `cap`, in the band."""
        width = 1 + 2 * math.ceil(_PULL_WIDTH_HZ / self._hertz[1])
        for _ in range(_CAP_STEPS):
            spectra = fft.rfft(self._taps, self._size, axis=0)[: len(self._high)]
            whole = self._high + self._gains * spectra
            is_over = np.linalg.norm(whole, 2, axis=(1, 2)) > _SLACK * cap
            if not is_over.any():
                break
            raised = np.where(is_over, np.maximum(8 * self._pull, _FIRST_PULL), self._pull)
            self._pull = ndimage.uniform_filter1d(ndimage.maximum_filter1d(raised, width), width)
            self._pull = np.maximum(self._pull, 0)
            gain.limit(whole, cap / _SLACK)
            self._solve(whole, _ROUNDS_FOR_CAP)
        factors = Factors.dense(np.ascontiguousarray(self._taps.transpose(1, 2, 0)))
        return Branch(factors, self._decimation, lowpass(self._decimation))


def _decimation(grid: Grid, length: int, delay: int) -> int:
    """The most that passes the band, and whose resampling filters leave the taps room."""
    step = 1
    while (
        2 * step * grid.skirt_top <= PASSBAND * grid.sample_rate
        and 8 * len(lowpass(2 * step)) <= length
        and len(lowpass(2 * step)) <= 0.6 * delay
    ):
        step *= 2
    return step


def _equations(
    setup: ArraySetup, room: Room, hertz: Reals, progress: Progress
) -> tuple[Complexes, Complexes]:
    """Those of the room, for the bank's own taps: with the elements' corrections."""
    after, before = (
        corrections(side, hertz)[:, side.enabled] for side in (setup.outputs, setup.microphones)
    )
    outputs, inputs = after.shape[1], before.shape[1]
    gram, ideal = (np.empty((len(hertz), outputs, n), np.complex64) for n in (outputs, inputs))

    def work(piece: slice) -> None:
        found, a = room.equations(setup.wavenumbers(hertz[piece])), after[piece]
        gram[piece] = found.gram / a.conj()[:, :, None] / a[:, None]
        ideal[piece] = found.ideal * a[:, :, None] * before[piece, None]

    in_pieces(work, len(hertz), ideal[0].size, progress)
    return gram, ideal


def _quiet(setup: ArraySetup, alignment: Alignment, hertz: Reals) -> Reals:
    """The weights on each loudspeaker's drive, (frequency, loudspeaker)."""
    count, f = len(alignment.late), hertz[:, None]
    weights = count * (_GUARD * alignment.lowest_hz / f) ** 8 + ~alignment.is_alive
    if setup.bass is not None:
        side = np.where(setup.is_subwoofer[setup.outputs.enabled], 8, -8)
        weights = weights + _AT_CROSSOVER * (f / setup.bass.crossover_hz) ** side
    return np.minimum(weights, 3 * count)
