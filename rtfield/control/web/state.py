"""What the page is told: the set-up whenever the bank changes, and the state ten times a second."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import spanning_axes
from rtfield.acoustics.rotation import rotation_matrix
from rtfield.arrays import Array, load_array
from rtfield.bank import FilterBank
from rtfield.control.controls import Controls
from rtfield.control.orientation import AXES, Orientation
from rtfield.control.web import directions
from rtfield.control.web.picture import picture_of
from rtfield.errors import DeviceError, InputError, collecting
from rtfield.live.status import Status
from rtfield.report.system import system_of

_NOTICES = 4
_NOWHERE = np.zeros((0, 3)), np.zeros(0)


class Notices(logging.Handler):
    """The last few things that the terminal was told."""

    def __init__(self) -> None:
        super().__init__()
        self.texts = deque[str](maxlen=_NOTICES)

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


class PageState:
    """Make it before the run starts, which then keeps some recent input for it.

    `osc` gives the OSC server's counts in words, if there is one.
    """

    def __init__(self, controls: Controls, osc: Callable[[], str | None] = lambda: None) -> None:
        self._controls, self._osc, self.notices = controls, osc, Notices()
        session = self._session = controls.session
        seconds = max(session.settings.memory_seconds, directions.SECONDS)
        session.settings = replace(session.settings, memory_seconds=seconds)
        self._bank: FilterBank | None = None
        self._setup: dict[str, Any] = {}
        self._listened: FilterBank | None = None
        self._microphones: Any = None
        self._finder: directions.DirectionFinder | None = None
        self._sources: tuple[Points, Reals] = _NOWHERE

    def setup(self) -> dict[str, Any]:
        """The same object for as long as nothing in it changes."""
        controls, bank = self._controls, self._session.program.bank
        assert bank is not None
        if bank is self._bank:
            return self._setup
        self._bank, self._picture = bank, (picture := picture_of(bank))
        self._can_turn = controls.can_turn
        fixed = (bank.recipe or {}).get("rotation") or {}
        self._fixed = rotation_matrix(*(fixed.get(f"{axis}_deg", 0) for axis in AXES))
        setup = {
            "device": self._session.route.sink.name,
            "banks": [name for name, _ in controls.banks],
            "inputs": bank.input_channels,
            "outputs": bank.output_channels,
            "max_gain_db": controls.max_gain_db,
            "can_turn": self._can_turn,
            "kind": picture.kind,
            "caption": picture.caption,
            "places": picture.places.round(3).tolist(),
            "radius": picture.radius,
            "horizon": picture.horizon,
        }
        if setup != self._setup:  # adaptation swaps often, and changes none of this
            self._setup = setup
        return self._setup

    def now(self) -> dict[str, Any]:
        controls, status = self._controls, self._session.status
        orientation = controls.orientation
        return {
            "seconds": status.seconds,
            "inputs_db": status.input_levels_db,
            "outputs_db": status.output_levels_db,
            "gain_db": status.gain_db,
            "is_muted": status.is_muted,
            "trouble": trouble(status),
            "load": status.load,
            "xruns": status.xruns,
            "late": status.late_callbacks,
            "limiter_db": status.limiter_db,
            "limited_seconds": status.limited_seconds,
            "latency_ms": status.latency and status.latency.total_ms,
            "bank": controls.bank,
            "wanted_bank": controls.wanted_bank,
            "scene": orientation.scene,
            "head": orientation.head_from_front,
            "sources": self._heard(orientation),
            "osc": self._osc(),
            "notices": list(self.notices.texts),
        }

    def listen(self) -> None:
        """Look again for the sources. This takes a while, so it is for a thread of its own."""
        bank = self._session.program.bank
        assert bank is not None
        if bank is not self._listened:
            self._listened, microphones = bank, (bank.recipe or {}).get("microphones")
            # A bank of plain taps between the same channels has the same microphones.
            if microphones not in (None, self._microphones):
                self._microphones, self._finder = microphones, _finder_for(bank)
        if self._finder is None:
            return
        try:
            frames = round(directions.SECONDS * bank.sample_rate)
            self._finder.hear(self._session.ask("recent_input", frames))
            self._sources = self._finder.sources()
        except DeviceError:
            self._sources = _NOWHERE

    def _heard(self, orientation: Orientation) -> list[dict[str, Any]] | None:
        """The sources, as the listener faces them in the output. None if there is no telling."""
        if (finder := self._finder) is None:
            return None
        found, strengths = self._sources
        live = rotation_matrix(*orientation.heard) if self._can_turn else np.eye(3)
        turned = found @ (live @ self._fixed).T @ rotation_matrix(*orientation.facing)
        return [
            {
                "place": place.round(3).tolist(),
                "strength": round(float(strength), 2),
                "azimuth": round(np.degrees(np.arctan2(y, x))),
                "elevation": None if finder.is_level else round(np.degrees(np.arcsin(z))),
            }
            for (x, y, z), place, strength in zip(
                turned.clip(-1, 1), self._picture.place(turned), strengths, strict=True
            )
        ]


def trouble(status: Status) -> str | None:
    """Why there is no sound."""
    if not status.is_connected:
        return f"Waiting for the audio device. {status.waiting_for or ''}".strip()
    if status.is_feedback:
        return "Muted for acoustic feedback. Lower the gain, then unmute."
    return "Muted by an operator." if status.is_muted else None


def _finder_for(bank: FilterBank) -> directions.DirectionFinder | None:
    recipe = bank.recipe or {}
    with suppress(InputError), collecting():
        array = load_array(recipe["microphones"])
        if len(array) == bank.shape[1] and array.enabled.sum() > 1:
            speed = recipe.get("speed_of_sound", 343)
            return directions.DirectionFinder(array, bank.sample_rate, speed, _side(bank, array))
    return None


def _side(bank: FilterBank, array: Array) -> Reals | None:
    """A line or a wall hears its two sides alike. The design says which has the sources."""
    axes = spanning_axes(array.positions - array.positions.mean(axis=0), 0.05)
    if len(axes) not in (1, 2) or (len(axes) == 2 and np.abs(axes[:, 2]).max() < 0.1):
        return None
    if (system := system_of(bank)) is None or not system.setup.is_wall:
        return None
    side = system.solution.directions.mean(axis=0)
    side = side - side @ axes.T @ axes
    return side if np.linalg.norm(side) > 0.1 else None
