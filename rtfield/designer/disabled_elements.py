"""Design around disabled elements with a formula that needs whole arrays."""

from dataclasses import replace

import numpy as np

from rtfield.acoustics import Complexes, Mask, Reals
from rtfield.acoustics.geometry import distances
from rtfield.acoustics.waves import monopoles
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import Solution

_REGULARIZATION = 1e-4
_LISTENERS = 256


def without_disabled(solution: Solution, setup: ArraySetup) -> Solution:
    """Interpolate each missing microphone, and let the others stand in for a loudspeaker."""
    hears, plays = setup.microphones.enabled, setup.outputs.enabled
    if (hears.all() and plays.all()) or solution.region is None:
        return solution
    apart = distances(setup.microphones.positions[hears], setup.microphones.positions)
    listeners = solution.region.scatter(_LISTENERS)

    def transfer_functions(wavenumbers: Reals) -> Complexes:
        result = solution.transfer_functions(wavenumbers).astype(complex)
        if not hears.all():
            diffuse = np.sinc(wavenumbers[:, None, None] * apart / np.pi)
            result[..., hears] += result[..., ~hears] @ _stand_ins(diffuse, hears).mT
            result[..., ~hears] = 0
        if not plays.all():
            fields = monopoles(listeners, setup.outputs.positions, wavenumbers)
            overlaps = fields[..., plays].conj().mT @ fields
            result[:, plays] += _stand_ins(overlaps, plays) @ result[:, ~plays]
            result[:, ~plays] = 0
        return result

    return replace(solution, transfer_functions=transfer_functions)


def _stand_ins(products: Complexes, present: Mask) -> Complexes:
    """Least-squares weights, (frequency, present, absent), from (frequency, present, all)."""
    gram = products[..., present]
    scale = np.trace(gram, axis1=1, axis2=2).real[:, None, None] / gram.shape[1]
    ridge = _REGULARIZATION * scale * np.eye(gram.shape[1])
    return np.linalg.solve(gram + ridge, products[..., ~present])
