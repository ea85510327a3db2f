"""Carry a sound field from a microphone array to a loudspeaker array in real time.

The names in ``__all__`` are the public interface. Other submodules are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtfield import anc, figures, sparse
    from rtfield.arrays import Array, load_array
    from rtfield.bank import FilterBank
    from rtfield.designer import design, ideal_response
    from rtfield.engine.offline.rendering import render
    from rtfield.engine.realtime.convolver import Convolver
    from rtfield.errors import DeviceError, InputError, RtfieldWarning
    from rtfield.playback.live.devices import list_devices
    from rtfield.playback.live.player import Live

__all__ = [
    "Array",
    "Convolver",
    "DeviceError",
    "FilterBank",
    "InputError",
    "Live",
    "RtfieldWarning",
    "anc",
    "design",
    "figures",
    "ideal_response",
    "list_devices",
    "load_array",
    "render",
    "sparse",
]

# Loaded on first use: numba and scipy take a second to import, and `--help` needs neither.
_HOMES = {
    "Array": "arrays",
    "Convolver": "engine.realtime.convolver",
    "DeviceError": "errors",
    "FilterBank": "bank",
    "InputError": "errors",
    "Live": "playback.live.player",
    "RtfieldWarning": "errors",
    "design": "designer",
    "ideal_response": "designer",
    "list_devices": "playback.live.devices",
    "load_array": "arrays",
    "render": "engine.offline.rendering",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("rtfield")
    if name in ("anc", "figures", "sparse"):
        return import_module(f"rtfield.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfield' has no attribute {name!r}")
    return getattr(import_module(f"rtfield.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
