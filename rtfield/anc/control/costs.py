"""What each method minimises, as a quadratic form at each frequency.

With d the noise at the M error microphones, y the loudspeakers' signals and G the secondary paths,
the cost is yᴴ H y + 2 Re yᴴ B d, and a constant. Nothing here knows where the noise comes from.

    multipoint   H = Gᴴ G / M     B = Gᴴ / M
    kernel       H = Pᴴ Q P       B = Pᴴ Q Z     Z = κ (K + λ I)⁻¹

Z interpolates from the microphones to points of the region, by kernel ridge regression: K is the
kernel among the microphones, and κ that from them to the points. Q holds the points' quadrature
weights, and P the secondary paths to them, which with `fields: total` are Z G.

Koyama, Brunnström, Ito, Ueno and Saruwatari (2021), "Spatial active noise control based on kernel
interpolation of sound field", doi:10.1109/TASLP.2021.3107983.

`controller.radiation` adds a multiple of the radiated power to H. That is the penalty of
"Kernel-interpolation-based spatial active noise control with exterior radiation suppression",
arXiv:2303.16389.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.sensors import Capsules
from rtfield.anc.paths.free_field import Kernels, green_function, region_quadrature
from rtfield.anc.scenario.reading import Scenario, places
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import corrections
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.parallel import in_pieces

_POINTS = 800
_REGULARIZATION = 1e-4


def quadratic_form(
    scenario: Scenario, hertz: Reals, paths: Complexes
) -> tuple[Complexes, Complexes]:
    """H and B, from the secondary paths, (frequency, microphone, loudspeaker)."""
    microphones, (count, inputs, outputs) = scenario.microphones, paths.shape
    trims = corrections(microphones, hertz)[:, microphones.enabled]
    paths = paths * trims[..., None]
    if scenario.keys.method.name == "multipoint":
        adjoint = paths.conj().mT / inputs
        return adjoint @ paths, adjoint * trims[:, None]
    hessian, cross = (np.empty((count, outputs, n), complex) for n in (outputs, inputs))

    def work(piece: slice) -> None:
        k = 2 * np.pi * hertz[piece] / scenario.keys.speed_of_sound
        hessian[piece], cross[piece] = _regional(scenario, k, paths[piece])

    with threadpool_limits(1, "blas"):
        in_pieces(work, count, _POINTS * inputs)
    return hessian, cross * trims[:, None]


def radiated_power(scenario: Scenario, hertz: Reals) -> Complexes:
    """A, where yᴴ A y is the power that the loudspeakers radiate into a free field.

    It is relative to that of one alone. For monopoles A is the diffuse kernel between them.
    """
    loudspeakers, keys = scenario.loudspeakers, scenario.keys
    sources, k = Capsules.omni(places(loudspeakers)), 2 * np.pi * hertz / keys.speed_of_sound
    gains = 1 / corrections(loudspeakers, hertz)[:, loudspeakers.enabled]
    mutual = Kernels(sources, sources, k, keys.dimensions).diffuse
    return gains.conj()[..., None] * mutual * gains[:, None]


def _regional(scenario: Scenario, k: Reals, paths: Complexes) -> tuple[Complexes, Complexes]:
    """H and B for the mean power at points of the region, interpolated from the microphones."""
    method, microphones, dimensions = (
        scenario.keys.method,
        scenario.microphones,
        scenario.keys.dimensions,
    )
    sensors = sensors_of(microphones).select(microphones.enabled)
    points, weights = region_quadrature(scenario.region, float(k.max()), _POINTS)
    listeners = Capsules.omni(points)
    prior = Kernel.model_construct(prior=method.prior).lobes if method.prior else None
    variances = microphones.noise_variance[microphones.enabled]
    ridge = (method.regularization or _REGULARIZATION) * np.diag(variances)

    among, towards = (Kernels(at, sensors, k, dimensions) for at in (sensors, listeners))
    gram, reach = among.under(prior) + ridge, towards.under(prior)
    if method.fields == "total":
        played = reach @ np.linalg.solve(gram, paths)
    else:
        # Each loudspeaker is a source at its own place, of whatever gain and delay fit its paths
        # best. What that leaves, such as a room's reflections, is interpolated as a diffuse field.
        sources = places(scenario.loudspeakers)
        direct = green_function(sensors, sources, k, dimensions)
        fits = np.sum(direct.conj() * paths, axis=1, keepdims=True)
        gains = fits / np.maximum(np.sum(np.abs(direct) ** 2, axis=1, keepdims=True), 1e-30)
        played = gains * green_function(listeners, sources, k, dimensions)
        played += towards.diffuse @ np.linalg.solve(among.diffuse + ridge, paths - gains * direct)
    adjoint = played.conj().mT * weights
    return adjoint @ played, np.linalg.solve(gram.mT, (adjoint @ reach).mT).mT
