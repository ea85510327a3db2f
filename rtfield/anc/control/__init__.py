"""The FxLMS controller, which is the same in a simulation and live.

Read `costs` (what is minimised), `preconditioner` (the fixed filters that follow from the cost and
the secondary paths), `fxlms` (the compiled update), and `controller` (its memory).
"""
