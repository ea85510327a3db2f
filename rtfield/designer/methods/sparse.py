"""Sparse decomposition as a bank: known sources take a way of their own past the linear method.

    M = T + (S - T D) Γ Dᴴ (D Γ Dᴴ + λI)⁻¹

T is the linear method's matrix, D what the microphones hear of the sources' atoms, S the outputs
that play those atoms, and Γ their expected powers.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Annotated

import numpy as np
from pydantic import Field

from rtfield.acoustics import Complexes, Mask, Points, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.solving import column_norms, ridge_inverse
from rtfield.acoustics.uniform_arrays import Wall
from rtfield.acoustics.wfr import nyquist, tukey
from rtfield.acoustics.wfs import wfr_excess, wfs_drives
from rtfield.arrays import sensors_of
from rtfield.arrays.shapes import Length, Point
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.disabled_elements import without_disabled
from rtfield.designer.learning.localisation import Atoms, SourceLocaliser, directional_band
from rtfield.designer.learning.search_grid import SearchOptions
from rtfield.designer.learning.stft import Stft, read_stft
from rtfield.designer.methods.base import Job, Learner, Method, Solution
from rtfield.designer.methods.kernel import Kernel, Regularization
from rtfield.designer.methods.wfr import Wfr, find_walls
from rtfield.designer.outputs.loudspeakers import matched
from rtfield.designer.outputs.region import RegionOptions
from rtfield.errors import SettingError, warn

_RIDGE = 1e-2  # λ, for columns of unit norm
_CLEARANCE = 0.05  # metres between a source and the arrays' wall or the listeners
_NEARBY = 0.1  # the expected power half a cell from a source, where its own is 1
_STILL = 0.2  # of the grid's spacing: a source that moves less needs no new bank


class Sparse(SearchOptions, Method):
    sources: Annotated[list[Point], Field(max_length=64)] | None = None
    # These go to the linear method.
    reference_distance: Length | None = None
    taper: Annotated[float, Field(ge=0, le=1)] | None = None
    region: RegionOptions | None = None
    regularization: Regularization | None = None

    @property
    def learns(self) -> bool:
        return self.sources is None

    def solve(self, job: Job) -> Solution:
        renderer = _Renderer(self, job)
        if job.recording is None:
            sources = np.reshape(self.sources or [], (-1, 3)).astype(float)
            if not (is_playable := renderer.can_play(sources)).all():
                raise SettingError(
                    f"method.sources.{is_playable.argmin()}",
                    "this source touches an array, or stands among the listeners.",
                    "Move it. Behind a line or a plane, sources are at y < 0.",
                )
            return renderer.solution(sources)
        stft = read_stft(job.recording, job.setup, renderer.band)
        sources = renderer.find(stft)
        if not len(sources):
            warn(
                f"{job.recording}: no source stands out in this recording, so the bank is the "
                "plain linear one.\nCheck that method.grid covers the sources."
            )
        return renderer.solution(sources)

    def learner(self, job: Job) -> Learner:
        renderer = _Renderer(self, job)
        renderer.keep_linear_matrices()
        points, steps = renderer.localiser.points, renderer.atoms.grid.steps
        plain, cell = renderer.solution(points[:0]), np.where(steps > 0, steps, 1)

        def learn(stft: Stft, playing: Solution) -> Solution:
            found = renderer.find(stft, is_quick=True)
            known = points[:0] if playing.sources is None else playing.sources
            moves = distances(found / cell, known / cell).min(axis=1, initial=np.inf)
            if len(found) == len(known) and np.all(moves <= _STILL):
                return playing
            return renderer.solution(found) if len(found) else plain

        typical = renderer.solution(
            points[np.unique(np.linspace(0, len(points) - 1, 4, dtype=int))]
        )
        return Learner(plain, typical, learn, renderer.band, period=0.2, memory=0.35)


class _Renderer:
    """All that stays the same whatever the sources."""

    def __init__(self, method: Sparse, job: Job) -> None:
        self._method, self._setup = method, job.setup
        self.band = job.band or directional_band(job.setup, job.sample_rate)
        self.atoms = Atoms(method, job.setup.microphones)
        self._walls = _walls(method, job.setup)
        keys = {"reference_distance", "taper"} if self._walls else {"region", "regularization"}
        options = method.model_dump(include=keys, exclude_none=True)
        linear = (Wfr if self._walls else Kernel)(**options).solve(replace(job, recording=None))
        self._linear = without_disabled(linear, job.setup) if self._walls else linear
        self._filled = {key: getattr(linear.method, key) for key in keys}

    def keep_linear_matrices(self) -> None:
        solve = self._linear.transfer_functions
        kept = cache(lambda k: solve(np.array(k)).astype(np.complex64))
        self._linear = replace(self._linear, transfer_functions=lambda k: kept(tuple(k)))

    @cached_property
    def localiser(self) -> SourceLocaliser:
        return SourceLocaliser(self._method, self._setup, self.can_play(self.atoms.grid.points))

    def find(self, stft: Stft, is_quick: bool = False) -> Points:
        sources = self.localiser.find(stft, is_quick).sources
        return sources[self.can_play(sources)]

    def can_play(self, sources: Points) -> Mask:
        if self._walls:
            return sources[:, 1] < min(wall.y for wall in self._walls) - _CLEARANCE
        elements = np.concatenate(
            [self._setup.microphones.positions, self._setup.outputs.positions]
        )
        count = len(self._setup.microphones) if self._linear.region else len(elements)
        is_clear = distances(sources, elements[:count]).min(axis=1, initial=np.inf) > _CLEARANCE
        if (region := self._linear.region) is None:
            return is_clear
        return is_clear & (region.distance(sources) > max(_CLEARANCE, 0.3 * region.radius))

    def solution(self, sources: Points) -> Solution:
        setup, linear, atoms = self._setup, self._linear, self.atoms
        filled = {"grid": atoms.grid, "sources": list(map(tuple, sources.tolist())), **self._filled}
        method = self._method.model_copy(update=filled)
        if not len(sources):
            return replace(linear, method=method)
        hears, play = setup.microphones.enabled, self._playing()
        cloud, variances = self._cloud(sources)
        spreads = np.sqrt(np.kron(variances, atoms.variances))

        def transfer_functions(k: Reals) -> Complexes:
            heard = atoms.heard(cloud, k).reshape(len(k), -1, len(spreads))
            played = atoms.through(play, cloud, k).reshape(len(k), -1, len(spreads))
            scales = spreads / column_norms(heard)
            heard, played = heard * scales, played * scales
            result = linear.transfer_functions(k).astype(complex)
            result[..., hears] += (played - result[..., hears] @ heard) @ ridge_inverse(
                heard, _RIDGE
            )
            return result

        solution = replace(
            linear, transfer_functions=transfer_functions, method=method, sources=sources
        )
        if self._walls is None:
            return solution
        microphones, loudspeakers = self._walls
        limit = nyquist(loudspeakers.x, loudspeakers.z)
        excess = wfr_excess(microphones, loudspeakers, sources, self._filled["reference_distance"])
        return without_disabled(
            replace(solution, aliasing_hz=setup.hertz(limit), source_gains=excess), setup
        )

    def _cloud(self, sources: Points) -> tuple[Points, Reals]:
        """Each source and its surroundings, so that it may move a little, and their powers."""
        steps = np.diag(self.atoms.grid.steps / 2)[self.atoms.grid.steps > 0]
        around = (sources[:, None] + np.vstack([steps, -steps])).reshape(-1, 3)
        around = around[self.can_play(around)]
        return np.vstack([sources, around]), np.repeat([1, _NEARBY], [len(sources), len(around)])

    def _playing(self) -> Callable[[Points, Reals], Complexes]:
        """The outputs for unit monopoles, (frequency, output, source)."""
        setup, region, plays = self._setup, self._linear.region, self._setup.outputs.enabled
        if self._walls:
            drives = partial(wfs_drives, *self._walls)
            window = tukey(self._walls[1], self._filled["taper"])[:, None]
            return lambda at, k: window * drives(at, k, self._filled["reference_distance"])
        if region is None:
            return lambda at, k: setup.virtual_microphones.hear_points(at, k) * plays[:, None]
        ridge = self._linear.method.model_dump()["matching_regularization"]

        def play(at: Points, k: Reals) -> Complexes:
            result = np.zeros((len(k), len(plays), len(at)), complex)
            result[:, plays] = matched(
                lambda ears, k: ears.hear_points(at, k),
                setup.outputs.positions[plays],
                region,
                k,
                ridge,
            )[0]
            return result

        return play


def _walls(method: Sparse, setup: ArraySetup) -> tuple[Wall, Wall] | None:
    """The arrays as WFR needs them, or None where the kernel method serves."""
    wants_walls = method.reference_distance is not None or method.taper is not None
    wants_kernel = method.region is not None or method.regularization is not None
    walls = None
    if setup.kind == "loudspeakers" and sensors_of(setup.microphones).is_omni and not wants_kernel:
        try:
            walls = find_walls(setup)
        except SettingError:
            walls = None
    if wants_walls and walls is None:
        raise SettingError(
            "method.taper" if method.reference_distance is None else "method.reference_distance",
            "reference_distance and taper are for omnidirectional microphones and loudspeakers on "
            "two lines or planes. region and regularization are for other arrays.",
            "Remove the keys that do not apply.",
        )
    return walls
