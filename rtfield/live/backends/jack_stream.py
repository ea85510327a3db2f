"""A stream as a JACK client, with a port in_N or out_N for each channel N."""

from typing import NamedTuple

import numpy as np

from rtfield.errors import DeviceError
from rtfield.jit.memory import Arena
from rtfield.live.backends import devices, jack_callbacks, libjack
from rtfield.live.backends.jack_callbacks import CLIENT, MOST_FRAMES
from rtfield.live.backends.portaudio import CHECK
from rtfield.live.backends.streams import Hook, Side, Stream


class _Port(NamedTuple):
    handle: int
    device: devices.Device
    peer: str  # the device's port to connect to, if any


class JackStream(Stream):
    """Connects to the devices' ports, unless it is the client that `--jack` asks for.

    The callback gets the channels side by side, in the order of `Side.channels`.
    """

    def __init__(self, source: Side | None, sink: Side | None, rate: int, hook: Hook) -> None:
        super().__init__(source, sink, rate)
        is_named = not self.device.ports
        client = self._client = libjack.Client(
            self.device.name if is_named else "rtfield", is_named
        )
        self._inputs = self._register(source, 0, "in", libjack.IS_INPUT)
        self._outputs = self._register(sink, 1, "out", libjack.IS_OUTPUT)
        self._ports = self._inputs + self._outputs
        arena = self._arena = Arena()
        self._record = arena.record(
            CLIENT,
            inputs=len(self._inputs),
            outputs=len(self._outputs),
            ports=arena.keep([port.handle for port in self._ports], np.int64),
            source=arena.reserve(MOST_FRAMES * len(self._inputs)),
            target=arena.reserve(MOST_FRAMES * len(self._outputs)),
            callback=hook.function,
            state=hook.state,
            get_buffer=libjack.address_of("port_get_buffer"),
            get_latency=libjack.address_of("port_get_latency_range"),
            set_latency=libjack.address_of("port_set_latency_range"),
            range=arena.reserve(2, np.int32),
        )
        self._removals = 0
        address = self._record.ctypes.data
        for event in ("process", "xrun", "latency", "port_registration"):
            client.call(f"set_{event}_callback", getattr(jack_callbacks, event).address, address)
        client.call("on_shutdown", jack_callbacks.shutdown.address, address)

    def _register(self, side: Side | None, index: int, prefix: str, flag: int) -> list[_Port]:
        if side is None:
            return []
        # A patchbay lists ports in the order of their registration.
        handles = {n: self._client.register(f"{prefix}_{n}", flag) for n in sorted(side.channels)}
        peers = side.device.ports[index] if side.device.ports else None
        return [
            _Port(handles[n], side.device, peers[n - 1] if peers else "") for n in side.channels
        ]

    def start(self) -> None:
        if self._client.call("activate"):
            raise DeviceError(f"The JACK server would not run '{self.device.name}'.\n{CHECK}")
        for index, (handle, device, peer) in enumerate(self._ports):
            own = libjack.port_name(handle)
            ends = (peer, own) if index < len(self._inputs) else (own, peer)
            if peer and self._client.call("connect", *ends) and not libjack.is_connected(handle):
                raise DeviceError(f"'{device.name}' cannot be connected, at {peer}.\n{CHECK}")

    def close(self) -> None:
        self._client.call("client_close")

    def check(self) -> None:
        if self._record["is_shut_down"]:
            raise devices.stopped(self.device)
        if (rate := self._client.call("get_sample_rate")) != self.rate:
            raise devices.rate_changed(self.device.name, rate, self.rate)
        if self._removals == (removals := int(self._record["removals"])):
            return
        self._removals = removals
        for handle, device, peer in self._ports:
            # A port that went and came back has lost its connection.
            is_wired = libjack.is_connected(handle)
            if peer and not (is_wired and self._client.call("port_by_name", peer)):
                raise devices.stopped(device)

    def unconnected(self) -> list[str]:
        loose = (port.handle for port in self._ports if not libjack.is_connected(port.handle))
        return list(map(libjack.port_name, loose))

    def latency_seconds(self) -> float:
        sides = (self._inputs, libjack.CAPTURE_LATENCY), (self._outputs, libjack.PLAYBACK_LATENCY)
        frames = (self._client.converter_latency(own[0].handle, mode) for own, mode in sides if own)
        return sum(frames) / self.rate

    def report_latency(self, frames: int) -> None:
        if frames != self._record["latency"]:
            self._record["latency"] = frames
            self._client.call("recompute_total_latencies")
