"""Short filters whose magnitudes follow a target for every direction: magnitude least squares.

After Schörkhuber, Zaunschirm and Höldrich, "Binaural rendering of Ambisonic signals via magnitude
least squares". With the microphones' responses A to sources of weights w, and the target |T|,

    H ← (|T| exp(i arg HA)) diag(w) Aᴴ (A diag(w) Aᴴ + λΣ)⁻¹

Each frequency starts from the one below, and the first from the method's own band, so the two are
in phase where they cross over. Rounds of that step alternate with cutting the filters short.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from rtfield.acoustics import Complexes, Indices, Reals
from rtfield.bank import Samples
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.fir import gain
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.symmetry import mirror_images
from rtfield.designer.high_band.targets import TARGETS, Target
from rtfield.designer.methods import Solution
from rtfield.designer.parallel import Progress, in_pieces, silent

_REGULARIZATION = 1e-3
_ROUNDS, _LEVELLING_ROUNDS = 4, 2
_SHORTEST_SECONDS = 128 / 48000
_LONGEST_SECONDS = 1024 / 48000
_CROSSINGS = 2.0  # of the array by sound, that the filters last
_MOST_MAKE_UP = 4.0  # of amplitude, where the microphones hear next to nothing
_KEPT_BYTES = 300 << 20  # of the microphones' responses. Past that they are worked out again.


@dataclass(frozen=True)
class ShortFilters:
    """Tap `onset` of output l is due `leads[l]` samples ahead of the bank's delay."""

    taps: Samples  # (output, input, tap)
    onset: int
    leads: Indices

    @property
    def earliest(self) -> int:
        """The least modelling delay that leaves room for them."""
        return self.onset + int(self.leads.max())

    @property
    def overhang(self) -> int:
        """The taps that they need past the modelling delay."""
        return self.taps.shape[2] - self.onset - int(self.leads.min())

    def placed(self, delay: int) -> Samples:
        """(output, input, tap), in a bank of that modelling delay."""
        starts, count = delay - self.onset - self.leads, self.taps.shape[2]
        taps = np.zeros((*self.taps.shape[:2], starts.max() + count), np.float32)
        for output, start in enumerate(starts):
            taps[output, :, start : start + count] = self.taps[output]
        return taps

    def response(self, cycles: Reals) -> Complexes:
        """(frequency, output, input) at so many cycles a sample, less the modelling delay."""
        outputs, inputs, count = self.taps.shape
        angles = 2 * np.pi * np.outer(cycles, np.arange(count) - self.onset)
        spectra = np.exp(-1j * angles).astype(np.complex64) @ self.taps.reshape(-1, count).T
        spectra = spectra.reshape(-1, outputs, inputs)
        spectra *= np.exp(2j * np.pi * np.outer(cycles, self.leads))[..., None]
        return spectra


def design_short_filters(
    setup: ArraySetup,
    solution: Solution,
    grid: Grid,
    cap: float,
    length: int | None,
    delay: int | None,
    progress: Progress = silent,
) -> ShortFilters:
    """`length` and `delay` are the bank's, where the recipe states them."""
    rate, plays, hears = grid.sample_rate, setup.outputs.enabled, setup.microphones.enabled
    target = (solution.high_band or TARGETS[setup.kind])(setup, solution, rate)
    seconds = np.clip(
        _CROSSINGS * target.span / setup.speed_of_sound, _SHORTEST_SECONDS, _LONGEST_SECONDS
    )
    count = 8 * math.ceil(seconds * rate / 8 - 1e-9)
    count = max(min(count, (length or 2 * count) // 2), 1)

    trims = np.rint(setup.outputs.delay_ms * rate / 1000).astype(np.int64)
    leads = np.full(len(plays), target.leads.max()) - trims
    leads[plays] = target.leads - trims[plays]
    leads[~plays] = leads[plays].max()
    is_trimmed = setup.microphones.delay_ms.any() or setup.outputs.delay_ms.any()
    margin = math.ceil(np.abs(setup.microphones.delay_ms).max() * rate / 1000) + 8 * bool(
        is_trimmed
    )
    onset = count // 2
    if delay is not None:  # loudspeakers that are too far for it are late
        onset = int(np.clip(delay - margin - leads.max(), min(count // 8, delay), onset))
        late = np.maximum(leads - max(delay - onset - margin, min(leads.min(), delay - onset)), 0)
        leads, target.leads = leads - late, target.leads - late[plays]
        if length is not None:
            count = max(min(count, length - delay + int(leads.min()) + onset - margin), onset + 1)

    scale = 10 ** (
        -(setup.outputs.gain_db[plays].max() + setup.microphones.gain_db[hears].max()) / 20
    )
    taps = np.zeros((len(plays), len(hears), count), np.float32)
    fit = _MagnitudeFit(setup, solution, grid, target, count, onset, scale * cap)
    taps[np.ix_(plays, hears)] = fit.taps(progress)
    taps = _corrected(setup, taps, trims, margin, rate)
    first = 0 if delay is None else max(onset + margin + int(leads.max()) - delay, 0)
    last = (
        None
        if delay is None or length is None
        else length - delay + int(leads.min()) + onset + margin
    )
    return ShortFilters(np.ascontiguousarray(taps[..., first:last]), onset + margin - first, leads)


def _corrected(setup: ArraySetup, taps: Samples, trims: Indices, margin: int, rate: int) -> Samples:
    """With the elements' gains and delays, less the whole samples of the outputs' `trims`."""
    taps = np.pad(taps, [(0, 0), (0, 0), (margin, margin)])
    size = 2 * taps.shape[2] + 1
    hertz = fft.rfftfreq(size, 1 / rate)
    after = corrections(setup.outputs, hertz) * np.exp(2j * np.pi * np.outer(hertz, trims) / rate)
    factors = after.T[:, None] * corrections(setup.microphones, hertz).T
    if not margin:
        return taps * factors[..., :1].real.astype("f")
    return fft.irfft(fft.rfft(taps, size) * factors, size)[..., : taps.shape[2]].astype("f")


@dataclass(frozen=True)
class _Bin:
    heard: Complexes  # A, (microphone, source)
    wanted: Complexes
    weights: Reals  # (source,), or (output, source)


@dataclass(frozen=True)
class _Statistics:
    covariance: Complexes  # of the microphones
    inverse: Complexes  # regularised: one for all outputs, or one for each
    plant: Complexes | None  # this and the rest are those of `Target.level`
    groups: Indices
    goals: Reals


class _MagnitudeFit:
    def __init__(
        self,
        setup: ArraySetup,
        solution: Solution,
        grid: Grid,
        target: Target,
        count: int,
        onset: int,
        cap: float,
    ) -> None:
        self._setup, self._target, self._cap = setup, target, cap
        self._count, self._onset = count, onset
        # Fine enough for two bins in the band.
        self._size = 2 * max(count, min(math.ceil(grid.sample_rate / grid.band[1]), 2 * count), 4)
        hertz = fft.rfftfreq(self._size, 1 / grid.sample_rate)
        hertz[0] = min(hertz[1] / 4, grid.band[1] / 2)
        self._k, self._shares = setup.wavenumbers(hertz), grid.crossover(hertz)[0] ** 2
        self._first = int(np.searchsorted(hertz, grid.band[1], "right"))
        plays, hears = setup.outputs.enabled, setup.microphones.enabled
        known = hertz[hertz < grid.skirt_top]
        self._method = np.empty((len(known), plays.sum(), hears.sum()), np.complex64)
        # At the very top of the band too, which may lie well above the last bin in it.
        self._top = self._in_band(solution, np.array([grid.band[1]]), grid.sample_rate)[0]

        def work(piece: slice) -> None:
            self._method[piece] = self._in_band(solution, known[piece], grid.sample_rate)

        in_pieces(work, len(known), self._top.size)
        self._mirrors = mirror_images(setup, self._top)
        self._weights = target.weights.astype("f")
        self._lifts = np.ones((len(hertz), len(self._weights)), "f")
        room = _KEPT_BYTES // (8 * hears.sum() * len(self._weights))
        self._bin = lru_cache(None if room >= len(hertz) else 4)(self._new_bin)
        self._statistics = lru_cache(None)(self._new_statistics)

    def _in_band(self, solution: Solution, hertz: Reals, rate: int) -> Complexes:
        setup = self._setup
        matrices = solution.transfer_functions(setup.wavenumbers(hertz))
        matrices = matrices[:, setup.outputs.enabled][..., setup.microphones.enabled]
        matrices = (
            matrices * np.exp(-2j * np.pi * np.outer(hertz, self._target.leads) / rate)[..., None]
        )
        gain.limit(matrices := matrices.astype(np.complex64), self._cap)
        return matrices

    def _new_bin(self, index: int) -> _Bin:
        target, k = self._target, self._k[index]
        emphasis = target.emphasis(k)
        weights = self._weights if emphasis is None else self._weights * emphasis.astype("f")
        return _Bin(target.heard(k), target.wanted(k), weights)

    def _new_statistics(self, index: int) -> _Statistics:
        own, microphones = self._bin(index), self._setup.microphones
        adjoint = own.heard.conj().T
        covariance = (own.heard * self._weights) @ adjoint
        gram = covariance if own.weights.ndim == 1 else (own.heard * own.weights[:, None]) @ adjoint
        noise = _REGULARIZATION * np.diag(microphones.noise_variance[microphones.enabled])
        plant, groups, goals = self._target.level(self._k[index], own.wanted)
        plant = plant if plant is None else plant.astype(np.complex64)
        inverse = np.linalg.inv(gram + noise).astype(np.complex64)
        return _Statistics(covariance, inverse, plant, groups, goals)

    def _updated(self, matrix: Complexes, index: int) -> Complexes:
        own, inverse = self._bin(index), self._statistics(index).inverse
        played = matrix @ own.heard
        self._lifts[index] = self._target.lifted(self._lifts[index], played)
        aim = self._target.with_phase(own.wanted, played) * (own.weights * self._lifts[index])
        overlaps = (own.heard @ aim.conj().T).conj().T
        matrix = overlaps @ inverse if inverse.ndim == 2 else (overlaps[:, None] @ inverse)[:, 0]
        for rows, columns in self._mirrors:
            matrix = (matrix + matrix[np.ix_(rows, columns)]) / 2
        return matrix

    def _levelled(self, matrix: Complexes, index: int) -> Complexes:
        """Scaled so that, with the method's share in the crossover, the level is right."""
        known = self._statistics(index)
        covariance, plant, groups, goals = known.covariance, known.plant, known.groups, known.goals

        def product(a: Complexes, b: Complexes) -> Reals:
            a, b = (each if plant is None else plant @ each for each in (a, b))
            powers = np.sum((a @ covariance) * b.conj(), axis=1).real
            return np.bincount(groups, powers).astype(float)

        own = np.maximum(product(matrix, matrix), 1e-30)
        goals = goals**self._target.restored * own ** (1 - self._target.restored)
        scale = np.minimum(np.sqrt(goals / own), _MOST_MAKE_UP)
        if index < len(self._method) and (share := self._shares[index]) < 0.999:
            method = share * self._method[index]
            shared, missing = product(method, matrix), goals - product(method, method)
            root = np.sqrt(np.maximum(shared**2 + own * missing, 0))
            # Where the method still has most of the share, these filters cannot do much.
            exact = np.clip((root - shared) / own / (1 - share), scale / 1.5, scale * 1.5)
            scale = exact ** (1 - share**2) * scale ** (share**2)
        return matrix * (scale if plant is not None else scale[groups, None]).astype("f")

    def _shortened(self, spectra: Complexes) -> Samples:
        """(tap, output, input), with the band's own bins restored and the gain under its cap."""
        gain.limit(spectra[self._first :], self._cap)
        spectra[: self._first] = self._method[: self._first]
        taps = np.roll(fft.irfft(spectra, self._size, axis=0), self._onset, axis=0)[: self._count]
        ends = np.arange(1, self._count + 1) / (min(self._onset, self._count // 8) + 1)
        ends = np.minimum(ends, np.arange(self._count, 0, -1) / (self._count // 8 + 1))
        return taps * (np.sin(np.pi / 2 * np.minimum(ends, 1)) ** 2).astype("f")[:, None, None]

    def taps(self, progress: Progress) -> Samples:
        first, bins = self._first, len(self._k)
        spectra, matrix = np.zeros((bins, *self._top.shape), np.complex64), self._top

        def prepare(piece: slice) -> None:
            for index in range(first, bins)[piece]:
                self._statistics(index)

        in_pieces(prepare, bins - first, 1 << 16)
        for index in range(first, bins):
            matrix = self._updated(self._updated(matrix, index), index)
            spectra[index] = self._levelled(matrix, index)
        taps = self._shortened(spectra)
        for done in range(_ROUNDS + _LEVELLING_ROUNDS):
            padded = np.pad(taps, [(0, self._size - self._count), (0, 0), (0, 0)])
            spectra = fft.rfft(np.roll(padded, -self._onset, axis=0), axis=0)

            def work(piece: slice, spectra: Complexes = spectra, done: int = done) -> None:
                for index in range(first, bins)[piece]:
                    fitted = (
                        self._updated(spectra[index], index) if done < _ROUNDS else spectra[index]
                    )
                    spectra[index] = self._levelled(fitted, index)

            in_pieces(work, bins - first, 1 << 14)
            taps = self._shortened(spectra)
            progress((done + 1) / (_ROUNDS + _LEVELLING_ROUNDS))
        return np.ascontiguousarray(taps.transpose(1, 2, 0))
