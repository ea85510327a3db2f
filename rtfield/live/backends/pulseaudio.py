"""Where PulseAudio has led this process's streams, as `pactl` reports it."""

import json
import os
import subprocess
import time
from typing import Any

from rtfield.live.backends.sound_servers import TAG, TAG_KEY, Connection

_LISTS = {"input": ("source-outputs", "source"), "output": ("sink-inputs", "sink")}
_FRESH_SECONDS = 0.5


class PulseAudioGraph:
    """It is empty without a server, or without `pactl` 16 or later."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[float, Connection | None]] = {}

    def close(self) -> None:
        self._known.clear()

    @property
    def has_own_streams(self) -> bool:
        return any(_own(streams) for streams, _ in _LISTS.values())

    def connection(self, side: str) -> Connection | None:
        if side not in self._known or time.monotonic() > self._known[side][0] + _FRESH_SECONDS:
            self._known[side] = time.monotonic(), _trace(*_LISTS[side])
        return self._known[side][1]


def _listed(kind: str) -> list[dict[str, Any]]:
    command, english = ["pactl", "--format=json", "list", kind], os.environ | {"LC_ALL": "C"}
    try:
        return json.loads(subprocess.run(command, env=english, capture_output=True).stdout)
    except (OSError, ValueError):
        return []


def _own(streams: str) -> dict[str, Any] | None:
    return next((one for one in _listed(streams) if one["properties"].get(TAG_KEY) == TAG), None)


def _trace(streams: str, kind: str) -> Connection | None:
    if (stream := _own(streams)) is None:
        return None
    device = next((one for one in _listed(f"{kind}s") if one["index"] == stream[kind]), None)
    if device is None:
        return None
    own, ports = (one["channel_map"].split(",") for one in (stream, device))
    # PulseAudio joins like positions, and mixes a channel into any that has no partner.
    return Connection(
        device=device["name"],
        title=device["description"],
        ports=tuple(ports),
        links=frozenset(
            (channel, port)
            for channel, mine in enumerate(own, 1)
            for port, theirs in enumerate(ports, 1)
            if mine == theirs or mine not in ports or theirs not in own
        ),
        sample_rate=int(device["sample_specification"].split()[-1].removesuffix("Hz")),
        is_monitor=device["properties"].get("device.class") == "monitor",
    )
