"""The addresses that a run answers to, and the checks on their arguments.

OSC and the page both send these, so that neither can do what the other may not.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from rtfield.control.controls import Changes, Controls
from rtfield.control.orientation import AXES, Orientation, angles_of, wrapped
from rtfield.errors import InputError, counted, suggest

Signs = tuple[int, ...]  # for yaw, pitch and roll
AS_SENT: Signs = (1, 1, 1)
STATUS = "/rtfield/status"

_Part = Literal["scene", "head"]
# The start of the addresses, what they turn, and how their angles differ from rtfield's.
_PROFILES: tuple[tuple[str, _Part, Signs], ...] = (
    ("/rtfield/scene", "scene", AS_SENT),
    ("/rtfield/head", "head", AS_SENT),
    ("", "head", AS_SENT),  # SPARTA
    ("/SceneRotator", "scene", AS_SENT),  # IEM
    ("/adm/lis", "head", (1, -1, 1)),  # ADM-OSC, whose positive pitch looks up
)
_QUATERNIONS = (
    "/rtfield/scene/quaternion",
    "/rtfield/head/quaternion",
    "/quaternion",
    "/SceneRotator/quaternions",
)
_SHORTEST_QUATERNION = 1e-3


class Refusal(Exception):
    """A known address, with arguments that cannot be obeyed. It says why."""


def signs_of(axes: str | None) -> Signs:
    """From `--invert-axes`."""
    names = [] if axes is None else [name.strip().lower() for name in axes.split(",")]
    for name in names:
        if name not in AXES:
            raise InputError(f"--invert-axes: '{name}' is not an axis.\n{suggest(name, AXES)}")
    return tuple(-1 if axis in names else 1 for axis in AXES)


class Reader:
    """Notes what each message asks for in `Changes`, and changes nothing itself."""

    def __init__(self, controls: Controls, signs: Signs = AS_SENT) -> None:
        self._controls = controls
        # The counts of arguments that each address takes, and its handler.
        table: dict[str, tuple[tuple[int, ...], Callable[..., None]]] = {
            "/rtfield/gain": ((1,), self._gain),
            "/rtfield/mute": ((1,), self._mute),
            STATUS: ((0, 1), lambda *_: None),  # it changes nothing, and the server answers it
        }
        self._table = table
        if controls.live is None:
            return
        table["/rtfield/bank"] = (1,), self._bank
        table["/rtfield/burst"] = (1,), self._burst
        table["/rtfield/head/recenter"] = (0, 1), self._recenter
        for start, part, own in _PROFILES:
            both = tuple(a * b for a, b in zip(own, signs, strict=True))
            table[f"{start}/ypr"] = (3,), partial(self._angles, part, both, 0)
            for first, axis in enumerate(AXES):
                table[f"{start}/{axis}"] = (1,), partial(self._angles, part, both, first)
            for address in _QUATERNIONS:
                if address.rpartition("/")[0] == start:
                    table[address] = (4,), partial(self._quaternion, part, both)

    def knows(self, address: str) -> bool:
        return address in self._table

    def read(self, address: str, arguments: Sequence[Any], changes: Changes) -> None:
        """Raises Refusal, and then leaves `changes` as they were."""
        counts, handler = self._table[address]
        if len(arguments) not in counts:
            raise Refusal(f"it takes {counted(counts[0], 'number')}, and has {len(arguments)}")
        if not all(isinstance(each, int | float) and abs(each) < 1e30 for each in arguments):
            raise Refusal("an argument is not a finite number")
        handler(changes, *map(float, arguments))

    def _gain(self, changes: Changes, gain_db: float) -> None:
        changes.gain_db = gain_db

    def _mute(self, changes: Changes, value: float) -> None:
        if value not in (0, 1):
            raise Refusal("it takes 0 or 1")
        changes.is_muted = bool(value)

    def _bank(self, changes: Changes, number: float) -> None:
        count = len(self._controls.banks)
        if not (number.is_integer() and 1 <= number <= count):
            raise Refusal(f"the command line has {counted(count, 'bank')}, counted from 1")
        changes.bank = int(number) - 1

    def _burst(self, changes: Changes, channel: float) -> None:
        channels = self._controls.session.program.output_channels
        if channel not in channels:
            raise Refusal("no output is on that channel")
        changes.burst = channels.index(channel)

    def _recenter(self, changes: Changes, button: float = 1) -> None:
        if button:  # a control surface sends 1 when it is pressed, and 0 when it is let go
            self._turn(changes, Orientation.recentred)

    def _angles(
        self, part: _Part, signs: Signs, first: int, changes: Changes, *degrees: float
    ) -> None:
        """Set the angles from number `first` on, and keep any others."""

        def step(orientation: Orientation) -> Orientation:
            angles = list(getattr(orientation, part))
            for axis, angle in enumerate(degrees, first):
                angles[axis] = wrapped(signs[axis] * angle)
            return replace(orientation, **dict[str, Any]({part: tuple(angles)}))

        self._turn(changes, step)

    def _quaternion(self, part: _Part, signs: Signs, changes: Changes, *values: float) -> None:
        if math.hypot(*values) < _SHORTEST_QUATERNION:
            raise Refusal("the quaternion has no length")
        (w, x, y, z), (yaw, pitch, roll) = values, signs
        self._angles(part, AS_SENT, 0, changes, *angles_of((w, roll * x, pitch * y, yaw * z)))

    def _turn(self, changes: Changes, step: Callable[[Orientation], Orientation]) -> None:
        if not self._controls.may_turn:
            raise Refusal("the bank cannot turn. Design it with `rotation: live`")
        changes.turns.append(step)
