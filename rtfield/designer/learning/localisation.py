"""Source localisation: a sparse solver proposes points, and a fit moves them off the grid."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rtfield import sparse
from rtfield.acoustics import Complexes, Mask, Points, Reals, poles
from rtfield.acoustics.geometry import distances, neighbour_distances
from rtfield.acoustics.kernel import DIFFUSE, covariance
from rtfield.acoustics.measures import power
from rtfield.arrays import Array, sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.learning.search_grid import POLES, SearchOptions, default_grid
from rtfield.designer.learning.stft import Stft
from rtfield.errors import SettingError, limits, warn
from rtfield.sparse.problem import Problem

_FREQUENCIES = 16
_MOST_FRAMES = 16  # the leading singular vectors stand for the rest
_VALUES = 1 << 25  # past this in a dictionary, fewer frequencies are used
_CLEARANCE = 0.05  # metres between a point and a microphone
_NOISE = 0.1  # beside a diffuse field, in what a source must stand out from
_OTHER_ATOMS = 0.1  # their expected power, where the monopole's is 1
# Recordings are noisier than the papers' simulations, and the fit makes up for a rough solution.
_DEFAULTS: dict[str, dict[str, float]] = {"focuss": {"regularization": 0.02}, "omp": {}}
_QUICK_ITERATIONS = {"focuss": 12, "admm": 100, "mist": 300, "apg": 100}


class Atoms:
    """A source's monopole, its higher poles, and its images in the room."""

    def __init__(self, options: SearchOptions, microphones: Array) -> None:
        self.grid = options.grid or default_grid(microphones.positions)
        is_free = self.grid.steps > 0 if self.grid.steps.any() else [True] * 3
        self._poles = poles.multi_indices(POLES.index(options.poles), list(is_free))
        self._room, self._sensors = (
            options.room,
            sensors_of(microphones).select(microphones.enabled),
        )
        count = len(self._poles) + self._images(np.zeros((1, 3))).shape[1]
        if count > max(len(self._sensors.positions) / 2, 1):
            raise SettingError(
                "method.poles" if options.room is None else "method.room",
                f"each source would have {count} poles and images, and could then explain "
                f"anything that {len(self._sensors.positions)} microphones hear.",
                "Lower method.poles" + (" or the room's order." if options.room else "."),
            )
        self.variances: Reals = np.append(1, np.full(count - 1, _OTHER_ATOMS))

    def heard(self, sources: Points, k: Reals, dtype: type = np.float64) -> Complexes:
        """By the enabled microphones, (frequency, microphone, source, atom)."""
        if not self._sensors.is_omni:
            return self.through(self._sensors.hear_points, sources, k)
        direct = poles.multipoles(self._sensors.positions, sources, k, self._poles, dtype)
        return self._with_images(direct, self._sensors.hear_points, sources, k)

    def through(self, monopoles: poles.Monopoles, sources: Points, k: Reals) -> Complexes:
        direct = poles.clustered(monopoles, sources, k, self._poles)
        return self._with_images(direct, monopoles, sources, k)

    def _with_images(
        self, direct: Complexes, monopoles: poles.Monopoles, sources: Points, k: Reals
    ) -> Complexes:
        if not (images := self._images(sources)).size:
            return direct
        echoes = monopoles(images.reshape(-1, 3), k).reshape(*direct.shape[:3], -1)
        return np.concatenate([direct, echoes], axis=3, dtype=direct.dtype)

    def _images(self, sources: Points) -> Points:
        if self._room is None:
            return np.zeros((len(sources), 0, 3))
        return self._room.shoebox.images(sources[:, None], self._room.order)[0][:, 1:]


@dataclass(frozen=True)
class Found:
    sources: Points  # in the order found
    powers: Reals  # the solver's, at each point of the grid
    converged: bool


class SourceLocaliser:
    def __init__(
        self, options: SearchOptions, setup: ArraySetup, is_allowed: Mask | None = None
    ) -> None:
        """`is_allowed` marks the points of the grid that the outputs can play."""
        self._options, self._setup = options, setup
        self.atoms = Atoms(options, setup.microphones)
        points, microphones = self.atoms.grid.points, setup.microphones
        self._width = len(points) * len(self.atoms.variances) * int(microphones.enabled.sum())
        if self._width > limits.DICTIONARY_VALUES // 4:
            raise SettingError(
                "method.grid",
                f"method.grid has {len(points)} points, too many for these microphones and poles.",
                "Shrink it, or widen its spacing.",
            )
        is_usable = _is_clear(points, microphones) & (True if is_allowed is None else is_allowed)
        if options.room is not None:
            is_usable &= options.room.shoebox.contains(points)
        where = "touch an array, or lie among the listeners or outside the room"
        if not is_usable.any():
            raise SettingError(
                "method.grid",
                f"all points of method.grid {where}.",
                "Move it to where the sources are: at y < 0 for a line or a plane.",
            )
        if options.grid is not None and not is_usable.all():
            warn(
                f"{np.sum(~is_usable)} of the {len(points)} points of method.grid {where}, and "
                "are left out.\nMove or shrink the grid."
            )
        self.points = points[is_usable]

    def find(self, stft: Stft, is_quick: bool = False) -> Found:
        """`is_quick` stops the solver once it has had time to propose."""
        from rtfield.sparse.fitting import Search, fit_sources  # scipy.optimize is slow to import

        chosen = stft.strongest(min(max(_VALUES // self._width, 1), _FREQUENCIES), True)
        k, spectra = self._setup.wavenumbers(chosen.frequencies), chosen.spectra.astype(complex)
        spectra /= np.sqrt(np.maximum(power(spectra, (1, 2)), 1e-300))[:, None, None]
        vectors, values, _ = np.linalg.svd(spectra, full_matrices=False)
        spectra = (vectors * values[:, None])[..., :_MOST_FRAMES]

        solver = self._options.solver
        keys = _DEFAULTS.get(solver.name, {"tolerance": 1e-3}).copy()
        if is_quick and solver.name in _QUICK_ITERATIONS:
            keys["iterations"] = _QUICK_ITERATIONS[solver.name]
        keys |= solver.model_dump(exclude={"name"}, exclude_none=True)
        dictionary = self.atoms.heard(self.points, k, np.float32).astype(np.complex64, copy=False)
        result = getattr(sparse, solver.name)(dictionary, spectra, **keys)
        if not result.powers.any():
            return Found(self.points[:0], result.powers, result.converged)

        own = (
            sensors_of(self._setup.microphones).select(self._setup.microphones.enabled).expansion(k)
        )
        diffuse = covariance(own, own, k, DIFFUSE) + _NOISE * np.eye(spectra.shape[1])
        search = Search(self.points, self.atoms.grid.steps, partial(self.atoms.heard, k=k), diffuse)
        most = min(self._options.max_sources, max(spectra.shape[1] // dictionary.shape[3] - 1, 1))
        kept = result.powers > 0
        sources = fit_sources(
            search, Problem(dictionary[:, :, kept], spectra), self.points[kept], most
        )
        # Rounded, so that the printed text designs this very bank again.
        sources = sources[_is_clear(sources, self._setup.microphones)].round(3) + 0.0
        return Found(sources, result.powers, result.converged)


def directional_band(setup: ArraySetup, sample_rate: int) -> tuple[float, float]:
    """Up to twice the frequency at which the microphones alias."""
    apart = neighbour_distances(setup.microphones.positions, 1)
    spacing = max(float(np.median(apart)) if apart.size else 0, 1e-3)
    high = min(setup.speed_of_sound / spacing, 8000, 0.45 * sample_rate)
    return high / 25, high


def _is_clear(points: Points, microphones: Array) -> Mask:
    is_clear = distances(points, microphones.positions).min(axis=1, initial=np.inf) > _CLEARANCE
    radius = getattr(sensors_of(microphones), "radius", -1)
    return is_clear & (np.linalg.norm(points - microphones.center, axis=1) > 1.2 * radius)
