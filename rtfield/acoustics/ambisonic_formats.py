"""The channel orders and normalisations of Ambisonics, each as a mix of AmbiX's channels."""

from typing import Literal

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.harmonics import orders

Format = Literal["ambix", "n3d", "fuma"]
HIGHEST_FUMA_ORDER = 3
_FUMA_ORDER = (0, 3, 1, 2, 6, 7, 5, 8, 4, 12, 13, 11, 14, 10, 15, 9)  # WXYZ RSTUV KLMNOPQ, in ACN
# Furse-Malham scales each channel to a peak of 1, and W to 3 dB less. These are the squares.
_FUMA_POWERS = (1 / 2, *[1] * 4, *[4 / 3] * 4, 1, 45 / 32, 45 / 32, 9 / 5, 9 / 5, 8 / 5, 8 / 5)


def from_ambix(order: int, to: Format) -> Reals:
    """(channel of that format, channel of AmbiX), where AmbiX is ACN and SN3D."""
    count = (order + 1) ** 2
    if to == "fuma":
        return np.sqrt(_FUMA_POWERS[:count])[:, None] * np.eye(count)[list(_FUMA_ORDER[:count])]
    return np.diag(np.sqrt(2 * orders(order) + 1.0)) if to == "n3d" else np.eye(count)
