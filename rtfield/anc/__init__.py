"""Spatial active noise control. docs/noise-control.md has the scenario's keys and examples."""

from rtfield.anc.live import LiveControl
from rtfield.anc.loop import Controller, Setup, Simulation, simulate
from rtfield.anc.optimum import Design, design

__all__ = ["Controller", "Design", "LiveControl", "Setup", "Simulation", "design", "simulate"]
