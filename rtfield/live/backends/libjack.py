"""A JACK client, through ctypes. PipeWire's libjack serves as well as JACK's own.

The JACK-Client package cannot take compiled callbacks, and has no latency callback.
"""

import ctypes
import itertools
import sys
from ctypes import POINTER, byref, c_char_p, c_int, c_uint32, c_ulong, c_void_p
from ctypes.util import find_library
from functools import cache
from typing import Any, Self

from rtfield.errors import DeviceError

IS_INPUT, IS_OUTPUT, IS_PHYSICAL = 1, 2, 4  # JackPortFlags
CAPTURE_LATENCY, PLAYBACK_LATENCY = 0, 1  # JackLatencyCallbackMode
_NO_START_SERVER, _USE_EXACT_NAME = 1, 2  # JackOptions
_AUDIO = b"32 bit float mono audio"
_FILES = {"win32": "libjack64.dll", "linux": "libjack.so.0"}
_START = "Start one. On PipeWire, install pipewire-jack and put `pw-jack` before the command."

# The result and the arguments of each function, less its prefix.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "client_open": (c_void_p, c_char_p, c_int, POINTER(c_int)),
    "client_close": (c_int, c_void_p),
    "activate": (c_int, c_void_p),
    "get_sample_rate": (c_uint32, c_void_p),
    "get_buffer_size": (c_uint32, c_void_p),
    "get_ports": (POINTER(c_char_p), c_void_p, c_char_p, c_char_p, c_ulong),
    "free": (None, c_void_p),
    "port_register": (c_void_p, c_void_p, c_char_p, c_char_p, c_ulong, c_ulong),
    "port_by_name": (c_void_p, c_void_p, c_char_p),
    "port_name": (c_char_p, c_void_p),
    "port_flags": (c_int, c_void_p),
    "port_get_connections": (POINTER(c_char_p), c_void_p),
    "port_connected": (c_int, c_void_p),
    "port_get_latency_range": (None, c_void_p, c_int, c_void_p),
    "connect": (c_int, c_void_p, c_char_p, c_char_p),
    "recompute_total_latencies": (c_int, c_void_p),
    "on_shutdown": (None, c_void_p, c_void_p, c_void_p),
    **{
        f"set_{event}_callback": (c_int, c_void_p, c_void_p, c_void_p)
        for event in ("process", "xrun", "latency", "port_registration")
    },
}


@cache
def _library() -> ctypes.CDLL:
    try:
        # By its bare name, so that the search path which `pw-jack` sets is obeyed.
        library = ctypes.CDLL(_FILES.get(sys.platform) or find_library("jack") or "libjack.dylib")
    except OSError as error:
        raise DeviceError(
            "The JACK library is not installed.\nInstall JACK, or pipewire-jack on PipeWire."
        ) from error
    for name, (result, *arguments) in _PROTOTYPES.items():
        function = getattr(library, f"jack_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def _call(name: str, *arguments: Any) -> Any:
    encoded = (
        value.encode(errors="surrogateescape") if isinstance(value, str) else value
        for value in arguments
    )
    return getattr(_library(), f"jack_{name}")(*encoded)


def address_of(name: str) -> int:
    """Of `jack_<name>`, for compiled code to call."""
    return ctypes.cast(getattr(_library(), f"jack_{name}"), c_void_p).value or 0


def port_name(port: int) -> str:
    return _call("port_name", port).decode(errors="surrogateescape")


def is_connected(port: int) -> bool:
    return _call("port_connected", port) > 0


def _names(listed: Any) -> list[str]:
    """Frees a list that libjack has made."""
    if not listed:
        return []
    found = itertools.takewhile(bool, (listed[n] for n in itertools.count()))
    decoded = [name.decode(errors="surrogateescape") for name in found]
    _call("free", listed)
    return decoded


class Client:
    """Never starts a server. Unless `is_exact`, the server may add a number to the name."""

    def __init__(self, name: str, is_exact: bool = False) -> None:
        options = _NO_START_SERVER | _USE_EXACT_NAME * is_exact
        self._handle = _call("client_open", name, options, byref(c_int()))
        if not self._handle:
            raise DeviceError(f"No JACK server is running, or it refused '{name}'.\n{_START}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.call("client_close")

    def call(self, name: str, *arguments: Any) -> Any:
        """`jack_<name>(client, *arguments)`."""
        return _call(name, self._handle, *arguments)

    def port_names(self, flags: int = 0) -> list[str]:
        """Every audio port with these flags, in the server's order.

        JACK would read a name as a regular expression, so none is passed to it.
        """
        return _names(self.call("get_ports", None, _AUDIO, flags))

    def converter_latency(self, port: int, mode: int) -> int:
        """In frames, of the sound card that a port is wired to, and 0 if there is none.

        Another client's figure is no use: where it closes a loop, it holds our own.
        """
        least_and_most, frames = (c_uint32 * 2)(), 0
        for name in _names(_call("port_get_connections", port)):
            if (peer := self.call("port_by_name", name)) and _call(
                "port_flags", peer
            ) & IS_PHYSICAL:
                _call("port_get_latency_range", peer, mode, least_and_most)
                frames = max(frames, least_and_most[1])
        return frames

    def register(self, name: str, flags: int) -> int:
        if not (port := self.call("port_register", name, _AUDIO, flags, 0)):
            raise DeviceError(
                f"The JACK server has no room for the port {name}.\n"
                "Start it with a larger --port-max."
            )
        return port
