"""From an estimate of the field to any kind of output.

A method of this family says only how to estimate what a sensor would hear. Points and Ambisonics
are such sensors. Loudspeakers are driven to match the estimate over the listening region.
"""

from typing import Self

import numpy as np

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import spanning_axes, sphere_directions
from rtfield.acoustics.regions import Region
from rtfield.acoustics.sensors import Ambisonics
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import Job, Method, Solution
from rtfield.designer.outputs.loudspeakers import Fields, PanningPrior, matched
from rtfield.designer.outputs.region import (
    RegionOptions,
    covered_directions,
    listening_region,
)
from rtfield.errors import warn
from rtfield.formats.config.schema import Positive

_MATCHING_REGULARIZATION = 1e-4
_DECODING_REGULARIZATION = 0.12  # Ambisonics gives up a little of the field for sharper direction
_SMALLEST_REACH = 0.12  # metres, for microphones whose positions do not show their order


class EstimatingMethod(Method):
    region: RegionOptions | None = None
    matching_regularization: Positive | None = None

    def prepared(self, job: Job) -> Self:
        """With its own options filled in."""
        return self

    def features(self, setup: ArraySetup) -> Fields:
        """What the estimate is a sum of, as some sensors hear it: (frequency, sensor, feature)."""
        raise NotImplementedError

    def weigh(self, setup: ArraySetup, features: Complexes, wavenumbers: Reals) -> Complexes:
        """From (frequency, output, feature) to (frequency, output, enabled microphone)."""
        raise NotImplementedError

    def for_panning(self) -> Self | None:
        """The method that estimates what panning would play, if loudspeakers fall back on that."""
        return None

    def favoured(self, candidates: Points) -> Points | None:
        """The directions that it expects sound from, if it prefers any."""
        return None

    def solve(self, job: Job) -> Solution:
        setup, region = job.setup, listening_region(self.region, job.setup)
        method = self.prepared(job)
        is_decoder = isinstance(sensors_of(setup.microphones), Ambisonics)
        if region is not None:
            if method.favoured(sphere_directions(64)) is None:
                _warn_of_mirror_images(setup, region)
            method = method.model_copy(
                update={
                    "region": RegionOptions.describing(region),
                    "matching_regularization": self.matching_regularization
                    or (_DECODING_REGULARIZATION if is_decoder else _MATCHING_REGULARIZATION),
                }
            )
        features = method.features(setup)
        hears, plays = setup.microphones.enabled, setup.outputs.enabled
        loudspeakers = setup.outputs.positions[plays]

        prior, cautious = None, method.for_panning()
        if region is not None and cautious is not None and not setup.is_wall:
            reach = np.linalg.norm(setup.microphones.positions - region.center, axis=1).max()
            prior = PanningPrior(loudspeakers, region.center, max(float(reach), _SMALLEST_REACH))

        def estimates(sources: Points, k: Reals) -> Complexes:
            own = sensors_of(setup.microphones).select(hears).expansion(k)
            heard = own.hear_waves(sources, k)
            return method.weigh(setup, np.eye(heard.shape[1], dtype=complex), k) @ heard

        def transfer_functions(k: Reals) -> Complexes:
            if region is None:
                wanted = features(setup.virtual_microphones.expansion(k), k)[:, plays]
            else:
                ridge = method.matching_regularization or 0
                known = None if prior is None else estimates(prior.sources, k)
                wanted, free = matched(
                    features, loudspeakers, region, k, ridge, prior, setup.clusters, known
                )
            driving = method.weigh(setup, wanted, k)
            if prior is not None and cautious is not None:
                gains = cautious.weigh(setup, features(prior.sensors(k), k), k)
                driving = driving + free @ prior.driving(gains, k)
            result = np.zeros((len(k), len(plays), len(hears)), complex)
            result[:, plays[:, None] & hears] = driving.reshape(len(k), -1)
            return result

        if region is None:
            directions, candidates = sphere_directions(48), sphere_directions(20000)
        else:
            directions = candidates = covered_directions(setup, region)
        return Solution(
            transfer_functions, method, directions, region, favoured=method.favoured(candidates)
        )


def _warn_of_mirror_images(setup: ArraySetup, region: Region) -> None:
    positions = setup.microphones.positions
    axes = spanning_axes(positions - positions.mean(axis=0))
    offset = region.center - positions.mean(axis=0)
    aside = np.linalg.norm(offset - offset @ axes.T @ axes)
    if sensors_of(setup.microphones).is_omni and aside > max(0.1 * region.radius, 1e-3):
        warn(
            "Microphones on a line or a plane cannot tell front from back, and the listening "
            "region lies beside them.\n"
            "Use method 'wfr', or 'kernel' with a prior towards the sources."
        )
