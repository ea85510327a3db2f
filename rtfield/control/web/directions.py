"""Where the sound at the microphones comes from, by steered response power.

Each of the strongest time-frequency bins votes for the direction that explains it best. Sources
seldom share a bin, so several show at once. This is for a display, and has to be cheap:
`rtfield locate` is the careful tool.
"""

import numpy as np
from scipy import fft

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import (
    circle_directions,
    neighbour_distances,
    spanning_axes,
    sphere_directions,
    unit,
)
from rtfield.arrays import Array, sensors_of
from rtfield.bank import Samples
from rtfield.designer.array_setup import corrections

SECONDS = 0.11  # of input for each look
_FRAME_SECONDS = 0.02
_ON_SPHERE, _ON_CIRCLE = 600, 180  # directions
_MOST_MICROPHONES = 64
_MOST_KR = 12  # beyond which a beam is narrower than the grid
_LOWEST_HZ, _HIGHEST_HZ = 150.0, 8000.0
_VOTES = 64
_SHARPNESS = 64
_CHANCE = 8  # over the count of microphones: the share of a bin that their own noise may explain
_QUIET = 1e-5  # RMS
_KEPT = 0.6  # of the votes, from one look to the next
_CLUSTER = np.cos(np.radians(25))
_MOST_SOURCES, _WEAKEST, _LEAST_SHARE = 4, 0.12, 0.06


class DirectionFinder:
    """`side` points to the half of space that holds the sources, for an array that cannot tell.

    Attributes:
        is_level: the array is flat and horizontal, and gives no elevation.
    """

    def __init__(
        self, array: Array, sample_rate: int, speed_of_sound: float, side: Reals | None = None
    ) -> None:
        used = np.flatnonzero(array.enabled)
        self._used = used = np.sort(np.random.default_rng(0).permutation(used)[:_MOST_MICROPHONES])
        sensors = sensors_of(array).select(used)
        offsets = array.positions[used] - array.positions[used].mean(axis=0)
        axes = spanning_axes(offsets, 0.05)
        self.is_level = len(axes) > 0 and bool(np.abs(axes[:, 2]).max() < 0.1)
        grid = circle_directions(_ON_CIRCLE) if self.is_level else sphere_directions(_ON_SPHERE)
        self._grid = grid if side is None else grid[grid @ side >= 0]

        top = min(_HIGHEST_HZ, 0.45 * sample_rate)
        if len(axes):
            spacing = max(float(np.median(neighbour_distances(offsets, 1))), 1e-6)
            k = min(np.pi / spacing, _MOST_KR / np.linalg.norm(offsets, axis=1).max())
            top = min(top, k * speed_of_sound / (2 * np.pi))
        self._size = fft.next_fast_len(max(round(_FRAME_SECONDS * sample_rate), 8), real=True)
        hertz = fft.rfftfreq(self._size, 1 / sample_rate)
        top = max(top, hertz[2])
        self._bins = np.flatnonzero((min(_LOWEST_HZ, top / 4) <= hertz) & (hertz <= top))
        hertz = hertz[self._bins]
        # (frequency, microphone, direction), as the channels carry it before their corrections.
        heard = sensors.hear_waves(self._grid, 2 * np.pi * hertz / speed_of_sound)
        heard = heard / corrections(array, hertz)[:, used, None]
        heard /= np.maximum(np.linalg.norm(heard, axis=1, keepdims=True), 1e-30)
        self._steering = heard.conj().astype(np.complex64)
        self._tilt = np.sqrt(hertz)  # programme falls with frequency, and direction sharpens
        self._window = np.hanning(self._size).astype(np.float32)[:, None]
        self._votes = np.zeros(len(self._grid) + 1)  # the last is for no direction

    def hear(self, samples: Samples) -> None:
        """Take the latest (frames, inputs) into account."""
        count = len(samples) // self._size
        signal = samples[len(samples) - count * self._size :, self._used]
        self._votes *= _KEPT
        if not count or signal.std() < _QUIET:
            self._votes *= _KEPT
            return
        frames = signal.reshape(count, self._size, -1) * self._window
        spectra = fft.rfft(frames, axis=1)[:, self._bins]
        lengths = np.linalg.norm(spectra, axis=2)
        strengths = lengths * self._tilt
        strongest = np.argsort(strengths, axis=None)[-_VOTES:]
        votes = np.zeros_like(self._votes)
        for frame, bin_ in zip(*np.unravel_index(strongest, strengths.shape), strict=True):
            shares = np.abs(spectra[frame, bin_] @ self._steering[bin_]) ** 2
            shares = shares.astype(float) / max(float(lengths[frame, bin_]) ** 2, 1e-30)
            least, most = shares.min(), shares.max()
            # A bin counts as far as one plane wave explains it, and the rest do not.
            weight = most**2 * (most - least) * strengths[frame, bin_]
            if most - least > 1e-3 and most > min(_CHANCE / len(self._used), 0.5):
                peak = ((shares - least) / (most - least)) ** _SHARPNESS
                votes[:-1] += weight * peak / peak.sum()
            else:
                votes[-1] += weight
        # The root keeps a quiet source in view beside a loud one, and from one look to the next.
        self._votes += votes / np.sqrt(max(votes.sum(), 1e-30)) / np.sqrt(self._size)

    def sources(self) -> tuple[Points, Reals]:
        """Unit vectors towards the sources, and their strengths from 1 down."""
        votes, total = self._votes[:-1].copy(), self._votes.sum()
        directions, strengths = list[Reals](), list[float]()
        while len(strengths) < _MOST_SOURCES and votes.max() > _QUIET:
            near = self._grid @ self._grid[votes.argmax()] > _CLUSTER
            near = self._grid @ unit(votes[near] @ self._grid[near]) > _CLUSTER
            strength = votes[near].sum()
            if strength < max(_LEAST_SHARE * total, _WEAKEST * max(strengths, default=0)):
                break
            directions.append(unit(votes[near] @ self._grid[near]))
            strengths.append(strength)
            votes[near] = 0
        order = np.argsort(strengths)[::-1]
        found = np.reshape(directions, (-1, 3))[order]
        return found, np.array(strengths)[order] / max(strengths, default=1)
