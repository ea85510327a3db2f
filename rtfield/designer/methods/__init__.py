"""The design methods. Each gives the transfer functions from the microphones to the outputs.

`base` says what a method is. `kernel` and `truncated` estimate the field (`estimating`), `hoa25d`
and `hoa2d` work in circular modes (`circular`), and `wfr`, `pressure_matching` and `sparse` stand
alone. A new method is a file here and a line in METHODS.
"""

from rtfield.designer.methods.base import Job, Method, Solution
from rtfield.designer.methods.hoa2d import Hoa2d
from rtfield.designer.methods.hoa25d import Hoa25d
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.methods.pressure_matching import PressureMatching
from rtfield.designer.methods.sparse import Sparse
from rtfield.designer.methods.truncated import Truncated
from rtfield.designer.methods.wfr import Wfr

METHODS: dict[str, type[Method]] = {
    "kernel": Kernel,
    "hoa25d": Hoa25d,
    "wfr": Wfr,
    "sparse": Sparse,
    "pressure-matching": PressureMatching,
    "truncated": Truncated,
    "hoa2d": Hoa2d,
}

__all__ = ["METHODS", "Job", "Method", "Solution"]
