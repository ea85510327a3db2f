"""What a JACK server calls. All of it is compiled, since PipeWire holds the audio up for any of it.

`process` interleaves the ports and hands them to a function with PortAudio's signature, so both
back ends run the same callback.
"""

from typing import Any

import numpy as np

from rtfield.jit.atomics import acquire, publish
from rtfield.jit.calls import call
from rtfield.jit.compiling import c_function
from rtfield.jit.memory import floats, ints, layout, longs, record_reader
from rtfield.live.backends.libjack import CAPTURE_LATENCY
from rtfield.live.callback import XRUN

MOST_FRAMES = 8192  # the longest period of JACK and PipeWire; a longer one is taken in parts

# `ports` holds the inputs' handles and then the outputs', and `source` and `target` hold
# MOST_FRAMES interleaved frames. `callback` is called with `state`. `get_buffer`, `get_latency`
# and `set_latency` are libjack's, and `range` is room for the two figures that they pass.
CLIENT = layout(
    "xruns is_shut_down removals latency xruns_seen inputs outputs ports source target "
    "callback state get_buffer get_latency set_latency range"
)
_client = record_reader(CLIENT)


def _process(count: int, address: int) -> int:
    period: Any = np.int64(count)
    client = _client(address, 0)
    inputs, outputs, ports = client.inputs, client.outputs, longs(client.ports)
    source, target = floats(client.source), floats(client.target)
    xruns = acquire(address)
    flags, client.xruns_seen = np.int64(XRUN if xruns != client.xruns_seen else 0), xruns
    for first in range(0, period, MOST_FRAMES):
        frames = min(period - first, MOST_FRAMES)
        for channel in range(inputs):
            buffer = call(client.get_buffer, (ports[channel], period))
            for frame in range(frames):
                source[frame * inputs + channel] = floats(buffer)[first + frame] if buffer else 0
        sides = client.source if inputs else 0, client.target if outputs else 0
        call(client.callback, (sides[0], sides[1], frames, np.int64(0), flags, client.state))
        for channel in range(outputs):
            buffer = call(client.get_buffer, (ports[inputs + channel], period))
            for frame in range(frames if buffer else 0):
                floats(buffer)[first + frame] = target[frame * outputs + channel]
    return 0


def _latency(mode: int, address: int) -> None:
    """Pass the widest range of one side's latencies on to the other, with the bank's added."""
    client, way = _client(address, 0), np.int64(mode)
    ports, extent = longs(client.ports), ints(client.range)
    least, most = 1 << 30, 0
    for port in range(client.inputs + client.outputs):
        if (port < client.inputs) == (way == CAPTURE_LATENCY):
            call(client.get_latency, (ports[port], way, client.range))
            least, most = min(least, extent[0]), max(most, extent[1])
    for port in range(client.inputs + client.outputs):
        if (port < client.inputs) != (way == CAPTURE_LATENCY):
            extent[0], extent[1] = min(least, most) + client.latency, most + client.latency
            call(client.set_latency, (ports[port], way, client.range))


def _xrun(address: int) -> int:
    publish(address, acquire(address) + 1)
    return 0


def _shutdown(address: int) -> None:
    _client(address, 0).is_shut_down = 1


def _port_registration(port: int, is_registered: int, address: int) -> None:
    _client(address, 0).removals += is_registered == 0


process = c_function(_process, "int32(uint32, int64)")
latency = c_function(_latency, "void(int32, int64)")
xrun = c_function(_xrun, "int32(int64)")
shutdown = c_function(_shutdown, "void(int64)")
port_registration = c_function(_port_registration, "void(uint32, int32, int64)")
