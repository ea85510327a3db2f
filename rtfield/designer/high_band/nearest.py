"""Above the band, each output plays its nearest microphone, timed and equalised.

Between two lines or planes that keeps each wave's first arrival for every listener, and a near
source its level, which beams aimed from one seat do not. Between omnidirectional microphones and
points it has the right magnitude for every direction already.
"""

import numpy as np

from rtfield.acoustics import Complexes, Indices, Points, Reals
from rtfield.acoustics.geometry import distances, neighbour_distances, spanning_axes, unit
from rtfield.acoustics.measures import power
from rtfield.arrays import sensors_of, signed_gains
from rtfield.bank import Samples
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.designer.evaluation import Evaluation
from rtfield.designer.fir import gain
from rtfield.designer.fir.grid import Grid
from rtfield.designer.fir.target import Target
from rtfield.designer.methods import Solution

_STEPS_PER_OCTAVE = 12
_SMOOTHING_OCTAVES = 0.25
_RINGING_PERIODS = 8  # of the crossover
_PIECE = 8  # frequencies tried at once


class NearestMicrophones:
    def __init__(self, setup: ArraySetup, solution: Solution, grid: Grid) -> None:
        self._setup, self._solution, self._grid = setup, solution, grid
        # Outputs in one group share an equaliser.
        mix, lead, self._groups = _WIRINGS[setup.kind](setup, solution)
        # Whole samples, because no short filter delays by a fraction up to half the sample rate.
        self._lead = np.rint(lead * grid.sample_rate) / grid.sample_rate
        mix = mix * setup.outputs.enabled[:, None] * setup.microphones.enabled
        self._routes = np.argwhere(np.abs(mix) > 1e-9)
        self._gains = mix[tuple(self._routes.T)]
        self._output_mix: Samples | None = None
        if setup.kind == "loudspeakers":
            self._share_filters()

    def _share_filters(self) -> None:
        """Loudspeakers that play one microphone at one time need only one filter between them."""
        outputs, (output, microphone) = self._setup.outputs, self._routes.T
        keys = np.stack([microphone, self._lead[output], outputs.delay_ms[output]], axis=1)
        _, first, bus = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        if len(first) < len(output):
            gains = self._gains * signed_gains(outputs)[output]
            self._output_mix = np.zeros((len(outputs), len(first)), np.float32)
            self._output_mix[output, bus] = gains / gains[first][bus]
            self._routes, self._gains = self._routes[first], self._gains[first]

    @property
    def lead(self) -> float:
        """The seconds by which an output must run ahead of its microphone, at most."""
        return max(float(self._lead.max()), 0)

    @property
    def reach(self) -> int:
        """The taps that its filters need on either side of the modelling delay."""
        trims = sum(
            np.abs(side.delay_ms).max() for side in (self._setup.microphones, self._setup.outputs)
        )
        seconds = np.abs(self._lead).max() + trims / 1000 + _RINGING_PERIODS / self._grid.band[1]
        return int(seconds * self._grid.sample_rate) + 8

    def target(self, in_band: Complexes, cap: float) -> Target:
        """What fills in as `in_band`, the method's matrices on the grid, fades out."""
        grid = self._grid
        first, top = grid.band_bins.stop, len(grid.frequencies) - 1
        count = 2 + int(_STEPS_PER_OCTAVE * np.log2(top / first))
        bins = np.unique(np.rint(np.geomspace(first, top, count))).astype(int)
        pieces = np.split(bins, range(_PIECE, len(bins), _PIECE))
        levels = np.concatenate([self._levels(piece, in_band) for piece in pieces], axis=1)

        octaves = np.log2(np.maximum(np.arange(top + 1), first)[:, None] / bins)
        smoothing = np.exp(-0.5 * (octaves / _SMOOTHING_OCTAVES) ** 2)
        wanted, alone, shared, loudest = smoothing / smoothing.sum(axis=1, keepdims=True) @ levels

        # The two parts are partly in phase, so solve for the gain that adds just rising² in power.
        rising = grid.crossover(grid.frequencies)[1][:, None]
        shared = np.maximum(shared, 0) * (grid.frequencies < grid.skirt_top)[:, None]
        equaliser = np.sqrt(shared**2 + alone * wanted * rising**2) - shared
        equaliser /= np.maximum(alone, 1e-20)
        equaliser *= gain.reduction(np.max(equaliser * loudest, axis=1, keepdims=True), cap)
        result = self._plain(grid.frequencies)
        result.spectra[...] *= equaliser[:, self._groups[self._routes[:, 0]]]
        return result

    def _levels(self, bins: Indices, in_band: Complexes) -> Reals:
        """The power wanted, that of the plain wiring, what it has in common with the band's skirt,
        and its gain as a matrix. (4, frequency, group)."""
        hertz = self._grid.frequencies[bins]
        evaluation = Evaluation(self._setup, self._solution, hertz, self._solution.directions)
        plain = self._plain(hertz)
        matrices = plain.wiring.matrices(plain.spectra)
        fading = np.zeros_like(matrices)
        fading[bins < len(in_band)] = in_band[bins[bins < len(in_band)]]
        own = evaluation.field(matrices)
        common = np.mean((own * evaluation.field(fading).conj()).real, axis=2)
        by_listener = np.stack([power(evaluation.wanted, 2), power(own, 2), common])
        groups = np.zeros(own.shape[1], int) if self._setup.kind == "loudspeakers" else self._groups
        by_group = np.add.reduceat(by_listener, np.unique(groups, return_index=True)[1], axis=2)
        loudest = np.broadcast_to(gain.bound(matrices)[:, None], by_group.shape[1:])
        return np.concatenate([by_group, loudest[None]])

    def _plain(self, frequencies: Reals) -> Target:
        setup, (output, microphone) = self._setup, self._routes.T
        at_outputs = corrections(setup.outputs, frequencies)
        at_outputs *= np.exp(2j * np.pi * np.outer(frequencies, self._lead))
        spectra = at_outputs.astype(np.complex64)[:, output] * self._gains.astype(np.float32)
        spectra *= corrections(setup.microphones, frequencies).astype(np.complex64)[:, microphone]
        buses = output if self._output_mix is None else np.arange(len(output))
        routes, shape = (
            np.stack([buses, microphone], 1),
            (len(setup.outputs), len(setup.microphones)),
        )
        return Target.wired(spectra, routes, shape, output_mix=self._output_mix)


# Each wiring is a mixing matrix, each output's lead in seconds, and each output's group.
_Wiring = tuple[Reals, Reals, Indices]


def _to_loudspeakers(setup: ArraySetup, solution: Solution) -> _Wiring:
    loudspeakers, microphones = setup.outputs.positions, setup.microphones.positions
    center = microphones.mean(axis=0) if solution.region is None else solution.region.center
    towards = unit(loudspeakers - center)
    nearest = _nearest(setup)
    mix = np.zeros((len(loudspeakers), len(microphones)))
    playing = np.flatnonzero(setup.outputs.enabled)
    mix[playing, nearest[playing]] = _even_gains(loudspeakers[playing] - center)
    # A wave from behind a loudspeaker passes it before it reaches the microphone.
    lead = np.sum((loudspeakers - microphones[nearest]) * towards, axis=1)
    return mix, lead / setup.speed_of_sound, np.zeros(len(mix), np.int64)


def _to_points(setup: ArraySetup, _: Solution) -> _Wiring:
    count = len(setup.outputs)
    mix = np.zeros((count, len(setup.microphones)))
    mix[np.arange(count), _nearest(setup)] = 1
    return mix, np.zeros(count), np.arange(count)


_WIRINGS = {"loudspeakers": _to_loudspeakers, "points": _to_points}


def serves_better(setup: ArraySetup) -> bool:
    """Than filters fitted to each direction."""
    if not sensors_of(setup.microphones).is_omni or setup.kind not in _WIRINGS:
        return False
    return sensors_of(setup.outputs).is_omni if setup.kind == "points" else setup.is_wall


def _nearest(setup: ArraySetup) -> Indices:
    apart = distances(setup.outputs.positions, setup.microphones.positions)
    return np.argmin(np.where(setup.microphones.enabled, apart, np.inf).round(9), axis=1)


def _even_gains(offsets: Points) -> Reals:
    """Gains at which each loudspeaker's power at the listener matches its share of the view."""
    if len(offsets) == 1:
        return np.ones(1)
    directions = unit(offsets)
    angles = np.maximum(neighbour_distances(directions, 2).mean(axis=1), 1e-3)
    shares = angles ** max(len(spanning_axes(directions, 0.2)) - 1, 1)
    gains = np.maximum(np.linalg.norm(offsets, axis=1), 1e-3) * np.sqrt(shares)
    return gains / gains.max()
