"""Spatial active noise control (ANC), by multichannel feedforward FxLMS.

`design` finds the best fixed filter, `simulate` lets the controller adapt in a closed loop, and
`LiveControl` runs it on an audio device. docs/noise-control.md has the scenario's keys.

Read `scenario` (what the user asks for), `paths` (the plant: primary and secondary paths),
`control` (the cost and the FxLMS controller), and then `simulation` or `live`, which run it.
"""

from rtfield.anc.control.stock import Controller, FxLMS, Setup
from rtfield.anc.live.live_control import LiveControl
from rtfield.anc.simulation.closed_loop import Simulation, simulate
from rtfield.anc.simulation.optimum import Design, design

__all__ = [
    "Controller",
    "Design",
    "FxLMS",
    "LiveControl",
    "Setup",
    "Simulation",
    "design",
    "simulate",
]
