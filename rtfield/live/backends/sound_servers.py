"""Hold a desktop's sound server to passing every channel unchanged.

Through ALSA, PipeWire and PulseAudio accept any rate and any count of channels, and then resample,
mix, drop or reorder them. So the streams are tagged, and the server is asked where they lead.
"""

import os
import secrets
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from rtfield.errors import DeviceError, InputError, RtfieldWarning, counted
from rtfield.live.backends import devices
from rtfield.live.backends.portaudio import CHECK
from rtfield.live.backends.streams import Side

TAG_KEY, TAG = "rtfield.run", "run-" + secrets.token_hex(8)
_PROPERTIES = f"stream.dont-remix=true node.dont-reconnect=true {TAG_KEY}={TAG}"
_PATIENCE_SECONDS, _QUIET_SECONDS, _POLL_SECONDS = 6.0, 1.0, 0.02


@dataclass(frozen=True)
class Connection:
    """Where a sound server has led one side of a stream."""

    device: str  # the server's own name for it, which lasts
    title: str  # as the desktop shows it
    ports: tuple[str, ...]  # the device's, in order
    links: frozenset[tuple[int, int]]  # (the stream's channel, the device's), counted from 1
    sample_rate: int
    is_monitor: bool  # it repeats what an output plays


class Graph(Protocol):
    def connection(self, side: str) -> Connection | None:
        """Of this process's "input" or "output", as it is now. None if it leads nowhere."""

    def close(self) -> None: ...


def tag_streams() -> None:
    """Before any stream is opened. The user's own properties stay."""
    own = os.environ.get("PIPEWIRE_PROPS", "").strip().removeprefix("{").removesuffix("}")
    os.environ["PIPEWIRE_PROPS"] = f"{{ {own} {_PROPERTIES} }}"
    os.environ["PULSE_PROP"] = f"{os.environ.get('PULSE_PROP', '')} {_PROPERTIES}".strip()


class Watch:
    """Made once the streams run, in silence. It refuses what would not arrive unchanged.

    `sides` holds "input", "output" or both. `expected` is `targets` from before a reconnection.
    """

    def __init__(
        self, graph: Graph, sides: dict[str, Side], rate: int, expected: dict[str, str]
    ) -> None:
        self._graph, self._sides, self._rate, self.targets = graph, sides, rate, expected
        seen, changed, deadline = None, 0.0, time.monotonic() + _PATIENCE_SECONDS
        while True:  # the server makes the links one by one
            now, found = time.monotonic(), {side: graph.connection(side) for side in sides}
            if found != seen:
                seen, changed = found, now
            if (problem := self._problem(found)) is None:
                break
            if now > deadline or (all(found.values()) and now > changed + _QUIET_SECONDS):
                graph.close()
                raise problem
            time.sleep(_POLL_SECONDS)
        self.targets = {side: found.device for side, found in found.items() if found}
        self._first = found

    def check(self) -> None:
        """Raises DeviceError once the channels no longer arrive as they did."""
        found = {side: self._graph.connection(side) for side in self._sides}
        if (problem := self._problem(found)) is None:
            return
        for side, now in found.items():
            first = self._first[side]
            assert first is not None
            if now is None or now.device != first.device or now.links < first.links:
                raise DeviceError(
                    f"'{first.title}' has stopped: it was removed, or the {side} was taken from "
                    f"it.\n{CHECK}"
                )
            if now.sample_rate != self._rate:
                raise devices.rate_changed(first.title, now.sample_rate, self._rate)
        raise DeviceError(str(problem))

    def close(self) -> None:
        self._graph.close()

    def _problem(self, found: dict[str, Connection | None]) -> Exception | None:
        for side, connection in found.items():
            if connection is None:
                return DeviceError(
                    f"The sound server has no {side} device for "
                    f"'{self._sides[side].device.name}'.\n{CHECK}"
                )
            if self.targets.get(side, connection.device) != connection.device:
                return InputError(
                    f"The default {side} is now '{connection.title}'.\n"
                    f"Make '{self.targets[side]}' the default again."
                )
            if problem := judge(connection, side, self._sides[side], self._rate):
                return problem
        return None


def judge(connection: Connection, side: str, own: Side, rate: int) -> InputError | None:
    """Why the channels in use would not arrive unchanged, if they would not."""
    name, ports = f"'{connection.title}', behind '{own.device.name}',", connection.ports
    if connection.is_monitor and "monitor" not in own.device.name.casefold():
        return InputError(
            f"The input would be the monitor of '{connection.title}', which repeats what is "
            "played.\nMake the microphones the default input, or give --input-device."
        )
    if max(own.channels) > len(ports):
        return InputError(
            f"The bank needs {devices.need(side, own.channels)}, and {name} has "
            f"{counted(len(ports), side)}.\nMake an interface with enough channels the default, "
            "in its Pro Audio profile, or choose another with --device."
        )
    if connection.sample_rate != rate:
        return InputError(
            f"The bank needs {rate} Hz, and {name} runs at {connection.sample_rate} Hz, so the "
            "sound server would resample.\nSet the server's rate (on PipeWire: `pw-metadata -n "
            f"settings 0 clock.force-rate {rate}`), or design the bank again with another "
            "sample_rate."
        )
    for channel in own.channels:
        reached = sorted(port for mine, port in connection.links if mine == channel)
        if reached != [channel]:
            where = _ports_in_words(reached, ports)
            return InputError(
                f"The sound server would mix or reorder the channels of {name[:-1]}: {side} "
                f"{channel} would be {where}.\nChoose the interface's Pro Audio profile, or reach "
                "its ports directly: `pw-jack rtfield ... --device NAME`, or its (hw:) device."
            )
    return None


def _ports_in_words(numbers: Sequence[int], names: Sequence[str]) -> str:
    return " and ".join(f"port {n} ({names[n - 1]})" for n in numbers) or "no port"


def warn_unchecked(device: devices.Device) -> None:
    warnings.warn(
        f"'{device.label}' passes through a mixer that rtfield cannot look into, and which may "
        "resample or mix the channels.\nFor exact sound, name the sound card itself: its (hw:) "
        "device on Linux, and its ASIO or WASAPI device on Windows.",
        RtfieldWarning,
        stacklevel=2,
    )
