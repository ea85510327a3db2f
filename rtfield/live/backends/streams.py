"""What every back end's stream offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from rtfield.live.backends.devices import Device


class Side(NamedTuple):
    """The inputs or the outputs of a stream."""

    device: Device
    channels: tuple[int, ...]  # those in use, counted from 1
    width: int  # how many channels the callback gets


class Hook(NamedTuple):
    """The addresses of a C function with PortAudio's callback signature, and of its state."""

    function: int
    state: int


class Stream(ABC):
    """Audio on one clock. It is open once it is made, and calls its hook from `start` on."""

    def __init__(self, source: Side | None, sink: Side | None, rate: int) -> None:
        self.source, self.sink, self.rate = source, sink, rate
        self.device = next(side.device for side in (sink, source) if side)

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Play what is queued, and let the device go."""

    @abstractmethod
    def check(self) -> None:
        """Raises DeviceError if the audio no longer passes as it should."""

    @abstractmethod
    def latency_seconds(self) -> float:
        """Of the devices' buffers, on both sides together."""

    def report_latency(self, frames: int) -> None:  # noqa: B027  (only JACK has anyone to tell)
        """Tell other programs how long the sound takes from the inputs to the outputs."""

    def unconnected(self) -> list[str]:
        """The ports that a patchbay has yet to wire."""
        return []
