"""Weighted pressure matching in a room, with both fields interpolated over the region.

After Koyama and others, "Weighted pressure and mode matching for sound field reproduction". The
diffuse kernel K estimates each loudspeaker's field in the region p from its responses G at the
measuring microphones a. The recorded field is estimated from the microphones m likewise:

    Z = K_pa (K_aa + λΣ)⁻¹        W = (E[(ZG)ᴴ ZG] + εI)⁻¹ E[ZG]ᴴ K_pm (K_mm + λΣ)⁻¹

E is the mean over temperatures. What the measurement leaves unknown of the field in the region is
added to ε, so W fades where the measuring microphones alias.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.kernel import DIFFUSE, Lobe, covariance
from rtfield.acoustics.measures import power
from rtfield.acoustics.regions import Ball, Disc, Region
from rtfield.acoustics.sensors import Capsules, Expansion
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.outputs.loudspeakers import listeners_over
from rtfield.designer.outputs.region import listening_region
from rtfield.designer.room.problem import Equations, Room
from rtfield.designer.room.responses import Responses

_LISTENERS = 96
_MEASURED_SHARE = 0.7  # of the microphones' reach: the field is known well that far out


class Interpolation:
    """The measured field anywhere."""

    def __init__(self, responses: Responses, regularization: float, wavenumbers: Reals) -> None:
        measurements, self._k = responses.measurements, wavenumbers
        self._own = [each.sensors.expansion(wavenumbers) for each in measurements]
        arrays = [each.microphones for each in measurements]
        noise = np.concatenate([each.noise_variance[each.enabled] for each in arrays])
        gram = np.concatenate([self.kernel(own) for own in self._own], axis=1)
        self.sensitivity = np.trace(gram, axis1=1, axis2=2).real / len(noise)
        self.inverse = np.linalg.inv(gram + regularization * np.diag(noise))

    def kernel(self, sensors: Expansion) -> Complexes:
        """(frequency, sensor, measuring microphone)."""
        return np.concatenate([covariance(sensors, own, self._k, DIFFUSE) for own in self._own], 2)


def measured_region(setup: ArraySetup, responses: Responses) -> Region:
    """The default region, grown towards the reach of both arrays: a room is undone only there."""
    region = listening_region(None, setup)
    assert isinstance(region, Disc | Ball)
    measuring = np.concatenate([each.sensors.positions for each in responses.measurements])
    reach = min(
        distances(x, region.center[None]).max() for x in (measuring, setup.microphones.positions)
    )
    radius = min(_MEASURED_SHARE * reach, region.distance(setup.outputs.positions).min())
    return replace(region, radius=max(region.radius, float(f"{radius:.3g}")))


def interpolated_room(
    responses: Responses,
    region: Region,
    lobes: Sequence[Lobe],
    regularization: float,
    ridge: float,
    range_k: float,
) -> Room:
    """`ridge` is ε, relative to a typical loudspeaker's power in the region."""
    setup = responses.setup
    hears, loudspeakers = setup.microphones.enabled, setup.outputs.positions[setup.outputs.enabled]
    microphones = sensors_of(setup.microphones).select(hears)
    noise = regularization * np.diag(setup.microphones.noise_variance[hears])
    listeners, eye = Capsules.omni(region.scatter(_LISTENERS)), np.eye(len(loudspeakers))

    def equations(k: Reals) -> Equations:
        own, measured = microphones.expansion(k), Interpolation(responses, regularization, k)
        weights = overlaps = np.zeros((), complex)
        unknown = np.ones(len(k))
        for sensors, scales, _ in listeners_over(region, loudspeakers, k):
            kernel = scales[..., None] * measured.kernel(sensors)
            adjoint = (estimator := kernel @ measured.inverse).conj().mT
            weights = weights + adjoint @ estimator
            overlaps = overlaps + adjoint * scales[:, None] @ covariance(sensors, own, k, lobes)
            unknown -= np.sum(estimator * kernel.conj(), axis=(1, 2)).real
        mean, gram = responses.moments(k, weights, range_k)
        doubt = (np.maximum(unknown, 0) / measured.sensitivity)[:, None] * power(mean, 1)
        typical = np.diagonal(gram, axis1=1, axis2=2).real.mean(axis=1, keepdims=True)
        gram = gram + (doubt + ridge * typical + 1e-30)[..., None] * eye
        signals = covariance(own, own, k, lobes) + noise
        ideal = np.linalg.solve(gram, mean.conj().mT @ overlaps)
        return Equations(gram, np.linalg.solve(signals.mT, ideal.mT).mT)

    def plant(k: Reals, warmer_k: float) -> Complexes:
        measured = Interpolation(responses, regularization, k)
        return (
            measured.kernel(listeners.expansion(k)) @ measured.inverse @ responses.at(k, warmer_k)
        )

    return Room(responses, equations, listeners, plant, range_k, is_for_live=True)
