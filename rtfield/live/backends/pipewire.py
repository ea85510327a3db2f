"""PipeWire's graph of nodes, ports and links, as `pw-dump` reports it and its changes."""

import json
import re
import subprocess
import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rtfield.live.backends.devices import Device
from rtfield.live.backends.sound_servers import TAG, TAG_KEY, Connection

_PATIENCE_SECONDS = 5.0
_DEFAULTS = ("default", "pipewire", "pulse")  # the ALSA devices that follow the desktop's choice

_Object = dict[str, Any]


class PipeWireGraph:
    """Follows the server from a thread. It is empty without a server, or without `pw-dump`.

    If this process is killed, its streams leave the graph, and `pw-dump` ends on reporting that.
    """

    def __init__(self) -> None:
        self._objects: dict[int, _Object] = {}
        self._metadata: dict[str, Any] = {}
        self._connections: dict[str, Connection | None] = {}
        self._lock, self._has_answered = threading.Lock(), threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            self._process = subprocess.Popen(
                ["pw-dump", "--monitor", "--no-colors"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
            )
            threading.Thread(target=self._follow, args=[self._process.stdout], daemon=True).start()
            self._has_answered.wait(_PATIENCE_SECONDS)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _follow(self, output: Any) -> None:
        lines: list[bytes] = []
        for line in output:
            lines.append(line)
            if line.rstrip() == b"]":  # each change is one JSON array
                with suppress(ValueError):
                    self.update(json.loads(b"".join(lines).decode(errors="replace"), strict=False))
                lines.clear()
                self._has_answered.set()
        self._has_answered.set()

    def update(self, changes: list[_Object]) -> None:
        with self._lock:
            self._connections.clear()
            for change in changes:
                if change.get("info"):
                    self._objects[change["id"]] = change
                else:
                    self._objects.pop(change["id"], None)
                for entry in change.get("metadata") or []:
                    if entry["subject"] == 0:
                        self._metadata[entry["key"]] = entry["value"]

    @property
    def has_own_streams(self) -> bool:
        with self._lock:
            return any(node["props"].get(TAG_KEY) == TAG for node in self._all("Node").values())

    def connection(self, side: str) -> Connection | None:
        with self._lock:
            if side not in self._connections:
                self._connections[side] = self._trace(side)
            return self._connections[side]

    def _trace(self, side: str) -> Connection | None:
        near, far = side, "output" if side == "input" else "input"  # the two ends of a link
        nodes, ports = self._all("Node"), self._all("Port")

        def properties(link: _Object, end: str) -> _Object:
            return nodes.get(link[f"{end}-node-id"], {}).get("props", {})

        # A level meter or a recorder may listen in. Only devices count.
        links = [
            link
            for link in self._all("Link").values()
            if properties(link, near).get(TAG_KEY) == TAG
            and properties(link, far).get("media.class", "").startswith("Audio/")
            and {link["input-port-id"], link["output-port-id"]} <= ports.keys()
        ]
        if not links:
            return None
        peer, own = links[0][f"{far}-node-id"], links[0][f"{near}-node-id"]
        numbers = {
            port: number
            for node, direction in ((peer, far), (own, near))
            for number, port in enumerate(self._ports(node, direction), 1)
        }
        device = nodes[peer]["props"]
        return Connection(
            device=str(device["node.name"]),
            title=str(device.get("node.description") or device["node.name"]),
            ports=tuple(str(ports[n]["props"].get("port.name")) for n in self._ports(peer, far)),
            links=frozenset(
                (numbers[link[f"{near}-port-id"]], numbers[link[f"{far}-port-id"]])
                for link in links
                if (link[f"{far}-node-id"], link[f"{near}-node-id"]) == (peer, own)
            ),
            sample_rate=self._rate(nodes[peer], _format_rate(nodes[own])),
            is_monitor=side == "input" and device["media.class"] == "Audio/Sink",
        )

    def as_it_is(self, device: Device) -> Device:
        """ALSA's default with the channels and the rate of what lies behind it."""
        with self._lock:
            nodes = self._all("Node")
            by_name = {str(node["props"].get("node.name")): n for n, node in nodes.items()}
            source, sink = (
                by_name.get((self._metadata.get(f"default.audio.{kind}") or {}).get("name", ""))
                for kind in ("source", "sink")
            )
            if not device.server or device.name not in _DEFAULTS or sink is None:
                return device
            has_source = source is not None and source != sink
            return replace(
                device,
                inputs=min(device.inputs, len(self._ports(source, "output")) * has_source),
                outputs=min(device.outputs, len(self._ports(sink, "input"))),
                sample_rate=self._rate(nodes[sink], None),
            )

    def _all(self, kind: str) -> dict[int, _Object]:
        return {n: o["info"] for n, o in self._objects.items() if o["type"].endswith(f":{kind}")}

    def _ports(self, node: int | None, direction: str) -> list[int]:
        """A node's audio ports, in the order of its channels."""
        order = {
            number: port["props"].get("port.id", 0)
            for number, port in self._all("Port").items()
            if port["props"].get("node.id") == node
            and port["direction"] == direction
            and "audio" in port["props"].get("format.dsp", "")
        }
        return sorted(order, key=order.__getitem__)

    def _rate(self, device: _Object, asked: int | None) -> int:
        """The rate of the graph or of the device, whichever is not the one asked for."""
        allowed = re.findall(r"\d+", str(self._metadata.get("clock.allowed-rates")))
        usual = asked if str(asked) in allowed else self._metadata.get("clock.rate")
        graph = int(self._metadata.get("clock.force-rate") or usual or asked or 0)
        # A null sink passes on what it gets at the graph's rate, whatever its format says.
        is_null = device["props"].get("factory.name") == "support.null-audio-sink"
        return graph if graph != asked or is_null else _format_rate(device) or graph


def _format_rate(node: _Object) -> int | None:
    formats = (node.get("params") or {}).get("Format") or [{}]
    return formats[0].get("rate")
