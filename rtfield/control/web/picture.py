"""A flat picture of where a bank's outputs stand. It spans -1 to 1, with y down as on a screen."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import neighbour_distances, spanning_axes, unit
from rtfield.bank import FilterBank, contents_of

_FROM_ABOVE = np.array([[0.0, -1, 0], [-1, 0, 0]])  # the front is up, and the left is left
_FLAT = 0.15  # of the layout's length, as the most that its height may be
_SMALLEST, _LARGEST = 0.018, 0.09  # radii of a loudspeaker
_REACH = 0.78  # of the layout, which leaves the rim to the directions
RIM = 0.93


@dataclass(frozen=True)
class Picture:
    """A `plan` and a `wall` are to scale. A `dome` and `ears` have the zenith in the middle."""

    kind: Literal["plan", "wall", "dome", "ears", "none"]
    places: Reals  # (output, 2), or empty where the outputs stand nowhere
    axes: Points  # the directions in the room of the picture's x and y
    caption: str
    horizon: float = RIM

    @property
    def radius(self) -> float:
        """Of each loudspeaker, so that few of them overlap."""
        if len(self.places) < 2:
            return _LARGEST
        gaps = neighbour_distances(np.pad(self.places, [(0, 0), (0, 1)]), 1)
        return float(np.clip(0.47 * np.quantile(gaps, 0.2), _SMALLEST, _LARGEST))

    def place(self, directions: Points) -> Reals:
        """Where to show sound that comes from these directions."""
        flat = directions @ self.axes.T
        if self.kind == "wall":
            return RIM * flat
        if self.kind == "plan":
            return RIM * unit(flat)
        return unit(flat) * np.minimum(self.horizon * _from_zenith(directions), RIM)[:, None]


def picture_of(bank: FilterBank) -> Picture:
    recipe, positions = bank.recipe or {}, contents_of(bank).outputs.positions
    if "headphones" in recipe and bank.shape[0] == 2:
        ears = np.array([[-0.25, 0], [0.25, 0]])
        return Picture("ears", ears, _FROM_ABOVE, "From above. The ring is the horizon.", _REACH)
    if positions is None or (len(positions) > 1 and not np.ptp(positions, axis=0).any()):
        caption = "The outputs have no places. The ring is the horizon, and the front is up."
        return Picture("none", np.zeros((0, 2)), _FROM_ABOVE, caption, _REACH)

    extents = np.ptp(positions, axis=0)
    if extents[2] <= _FLAT * extents.max():
        return _to_scale("plan", positions, _FROM_ABOVE, "From above, with +x up")
    offsets = positions - positions.mean(axis=0)
    along = spanning_axes(offsets * [1, 1, 0], _FLAT)
    if len(along) < 2:
        right = along[0] if len(along) else _FROM_ABOVE[0]
        right = right * np.sign(right[np.abs(right).argmax()])
        towards = "xy"[np.abs(right).argmax()]
        axes = np.array([right, [0, 0, -1]])
        return _to_scale("wall", positions, axes, f"From the side, with +{towards} to the right")

    directions = unit(positions - _listener(bank, positions))
    angles = _from_zenith(directions)
    horizon = _REACH / max(angles.max(), 1)
    # Straight down is the whole rim, so such a loudspeaker is put at the back.
    places = unit(directions @ _FROM_ABOVE.T + [0, 1e-6]) * horizon * angles[:, None]
    caption = "From above, with +x up. The ring is the horizon, and the middle is overhead."
    return Picture("dome", places, _FROM_ABOVE, caption, horizon)


def _to_scale(kind: Literal["plan", "wall"], positions: Points, axes: Points, view: str) -> Picture:
    flat = positions @ axes.T
    flat -= (flat.min(axis=0) + flat.max(axis=0)) / 2
    places = _REACH * flat / max(np.linalg.norm(flat, axis=1).max(), 1e-9)
    return Picture(kind, places, axes, f"{view}. {np.ptp(flat, axis=0).max():.3g} m across.")


def _listener(bank: FilterBank, outputs: Points) -> Reals:
    """At the microphones if they are among the outputs, and else in the outputs' middle."""
    inputs, low, high = contents_of(bank).inputs.positions, outputs.min(0), outputs.max(0)
    center = np.zeros(3) if inputs is None else inputs.mean(axis=0)
    reach = (high - low).max() / 2
    is_among = np.all((low - reach < center) & (center < high + reach))
    return center if is_among else (low + high) / 2


def _from_zenith(directions: Points) -> Reals:
    """In right angles."""
    return np.arccos(np.clip(directions[:, 2], -1, 1)) / (np.pi / 2)
