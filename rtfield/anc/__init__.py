"""Spatial active noise control. docs/noise-control.md has the scenario's keys and examples."""

from rtfield.anc.live.live_control import LiveControl
from rtfield.anc.simulation.closed_loop import Controller, Setup, Simulation, simulate
from rtfield.anc.simulation.optimum import Design, design

__all__ = ["Controller", "Design", "LiveControl", "Setup", "Simulation", "design", "simulate"]
