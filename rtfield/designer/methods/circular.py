"""2.5D synthesis on a circle of loudspeakers, from the modes of concentric microphone rings.

Equation numbers are those of Okamoto, "Horizontal 3D sound field recording and 2.5D synthesis
with omni-directional circular arrays".
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import spherical_jn

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import Ring, circle_directions, find_rings
from rtfield.acoustics.harmonics import equator_values
from rtfield.acoustics.radial import outgoing
from rtfield.acoustics.regions import Disc
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.methods.base import (
    Job,
    Method,
    Solution,
    require_loudspeakers,
    require_omnis,
)
from rtfield.errors import SettingError, warn
from rtfield.formats.config.schema import NonNegative

HIGHEST_ORDER = 100


@dataclass(frozen=True)
class Mode:
    """What the analysis of circular mode ±m may use."""

    m: int
    order: int
    radii: Reals  # of the rings that carry this mode
    legendre: Reals  # P_n^m(0), indexed by n


class CircularMethod(Method):
    needs_whole_arrays: ClassVar[bool] = True

    order: Annotated[int, Field(ge=0, le=HIGHEST_ORDER)] | None = None
    reference_radius: NonNegative = 0

    def leading_coefficient(self, mode: Mode, wavenumbers: Reals) -> Reals:
        """Weights that give A_|m|^m from the rings' spectra. (frequency, ring)."""
        raise NotImplementedError

    def on_reference_circle(self, mode: Mode, wavenumbers: Reals) -> Reals:
        """Weights that give the spectrum at the reference radius. (frequency, ring)."""
        raise NotImplementedError

    def solve(self, job: Job) -> Solution:
        setup = job.setup
        require_loudspeakers(setup)
        require_omnis(setup)
        center, circle, rings = _concentric(setup)
        if self.reference_radius >= 0.95 * circle.radius:
            raise SettingError(
                "method.reference_radius",
                f"method.reference_radius is {self.reference_radius:g} m, and the loudspeakers "
                f"stand at {circle.radius:g} m.",
                "Choose a radius well inside them; 0 is the most accurate.",
            )
        heard = max(ring.order for ring in rings)
        order = min(heard, circle.order, HIGHEST_ORDER) if self.order is None else self.order
        highest = min(order, heard, circle.order)
        if highest < order:
            warn(
                f"method.order is {order}, but these arrays carry circular modes only up to "
                f"{highest}. Higher ones are left out."
            )
        legendre = equator_values(order + self._extra_terms(circle))

        def transfer_functions(wavenumbers: Reals) -> Complexes:
            result = np.zeros(
                (len(wavenumbers), len(setup.outputs), len(setup.microphones)), complex
            )
            for m in range(highest + 1):
                carriers = [ring for ring in rings if ring.order >= m]
                radii = np.array([ring.radius for ring in carriers])
                drive = self._drive(Mode(m, order, radii, legendre[:, m]), circle, wavenumbers)
                for ring, gains in zip(carriers, drive.T, strict=True):
                    # Modes m and -m together, with eq. 4's weight 1 / M and a loudspeaker's 2π / L.
                    pattern = np.cos(m * np.subtract.outer(circle.azimuths, ring.azimuths))
                    pattern *= (2 if m else 1) * 2 * np.pi / pattern.size
                    result[:, circle.members[:, None], ring.members] += (
                        gains[:, None, None] * pattern
                    )
            return result

        outer = max(ring.radius for ring in rings)
        return Solution(
            transfer_functions,
            self.model_copy(update={"order": order}),
            aliasing_hz=setup.hertz(2 * max(highest, 1) / (math.e * outer)),  # N = ekR / 2
            region=Disc(center, max(min(outer, circle.radius) / 2, self.reference_radius)),
            directions=circle_directions(37),
        )

    def _extra_terms(self, circle: Ring) -> int:
        """Terms past the order that eq. 17 needs: they fall as (r_ref / r0)ⁿ."""
        if not self.reference_radius:
            return 0
        return 40 + math.ceil(math.log(1e-5) / math.log(self.reference_radius / circle.radius))

    def _drive(self, mode: Mode, circle: Ring, wavenumbers: Reals) -> Complexes:
        """Weights that give the driving spectrum D_m from the rings' spectra."""
        k, m = wavenumbers[:, None], mode.m
        if not self.reference_radius:  # eq. 19
            transfer = -1j * k * outgoing(m, k * circle.radius) * mode.legendre[m]
            return self.leading_coefficient(mode, wavenumbers) / (2 * np.pi * transfer)
        n = np.arange(m, len(mode.legendre), 2)  # eq. 17 and 18
        terms = spherical_jn(n, k * self.reference_radius) * outgoing(n, k * circle.radius)
        transfer = -1j * k * (terms @ mode.legendre[n] ** 2)[:, None]
        wanted = self.on_reference_circle(mode, wavenumbers)
        return wanted * transfer.conj() / (2 * np.pi * np.maximum(np.abs(transfer) ** 2, 1e-300))


def _concentric(setup: ArraySetup) -> tuple[Reals, Ring, list[Ring]]:
    center = setup.outputs.positions.mean(axis=0)
    circles = find_rings(setup.outputs.positions, center)
    if circles is None or len(circles) != 1 or len(setup.outputs) < 3:
        raise SettingError(
            "loudspeakers",
            "this method needs three or more loudspeakers, evenly spaced on one horizontal circle.",
            "Use method 'kernel', which suits any layout.",
        )
    rings = find_rings(setup.microphones.positions, center)
    if rings is None or max(ring.order for ring in rings) < 1:
        raise SettingError(
            "microphones",
            "this method needs microphones evenly spaced on circles, in the loudspeakers' plane "
            "and about their centre.",
            "Use method 'kernel', which suits any array.",
        )
    return center, circles[0], rings
