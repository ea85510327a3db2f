"""The FxLMS controller, which is the same in a simulation and live.

Read `costs` (what is minimised), `preconditioner` (the fixed filters that follow from the cost and
the secondary paths), `fxlms` (the compiled update), `guard` and `backoff` (what happens in a band
that diverges), and `controller` (the memory of those three). `plain` is the baseline, and `stock`
the public face of both.
"""

from rtfield.jit import LANES

BANDS = LANES // 2  # of the guard; one vector holds a complex sample of each
