"""Pure physics on plain arrays.

Time goes as exp(+iωt), the sign of numpy's FFT, so an outgoing wave is exp(-ikr). Formulas
taken from papers that use exp(-iωt) appear here conjugated. Directions point towards the source.

Start with `waves`, `sensors` and `regions`. `harmonics`, `radial` and `gaunt` are the spherical
expansions that `kernel` is built from. `wfr` and `wfs` drive lines and planes, and `rooms` gives
image sources.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating]
Complexes = NDArray[Any]  # or real, where the physics allows
Points = NDArray[np.floating]  # (n, 3), in metres
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
