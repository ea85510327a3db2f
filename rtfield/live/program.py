"""What a stream runs, and the settings that it runs with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from rtfield.bank import FilterBank
from rtfield.live.status import ControlFigures

CROSSFADE_SECONDS = 0.1


class LiveController(Protocol):
    """What the audio process needs of a processor that closes an acoustic loop."""

    def figures(self) -> ControlFigures:
        """For the status."""

    def restart(self) -> None:
        """The user has unmuted, perhaps after a divergence."""

    def shut(self) -> None:
        """The round trip has changed, so the secondary-path model no longer holds."""


@dataclass(frozen=True)
class Processor:
    """`function` is the address of a C function `void (state, input, output)`.

    It reads one block of interleaved float32 frames, and writes one. It must not allocate, wait or
    touch Python. On entry, `output` still holds the last block, as it was really played.
    """

    function: int
    state: int
    owner: Any  # whatever keeps those two addresses valid
    controller: LiveController | None = None
    follow: Callable[[int], None] | None = None  # takes the address of a packed orientation


@dataclass(frozen=True)
class Program:
    """All that is needed to make a processor. It is sent to the audio process."""

    build: Callable[[int, int], Processor]  # from the block size and the count of threads
    sample_rate: int
    input_channels: tuple[int, ...]  # counted from 1
    output_channels: tuple[int, ...]
    delay: int = 0  # the modelling delay, in samples
    length: int = 1  # samples for which an input lasts in the output
    bank: FilterBank | None = None
    is_measurement: bool = False  # it needs every port wired, and one round trip throughout
    is_control: bool = False  # it adapts a control filter, which is fetched at the end


@dataclass(frozen=True)
class Settings:
    input_device: str | None = None  # None for the default
    output_device: str | None = None
    block: int = 256
    threads: int = 1
    input_file: Path | None = None  # plays in place of the input device
    is_looped: bool = False  # the input file starts again at its end
    is_patched: bool = False  # the input channels were stated, and are not merely the bank's
    recordings: tuple[Path, ...] = ()  # for the inputs and for the outputs
    memory_seconds: float = 0.0  # of recent input to keep, for a method that learns
    reconnect: bool = False
    jack: str | None = None  # the name of a JACK client that stands in for the devices


def convolution(bank: FilterBank) -> Program:
    """The engine behind `Convolver`, patched as the bank says."""
    channels = bank.input_channels, bank.output_channels
    build = partial(_convolver, bank)
    return Program(build, bank.sample_rate, *channels, bank.delay, bank.shape[2], bank)


def _convolver(bank: FilterBank, block: int, threads: int) -> Processor:
    from rtfield.engine.realtime import convolver

    engine = convolver.prepare(bank, block, threads)
    follow = getattr(engine, "follow", None)
    return Processor(engine.process.address, engine.address, engine, follow=follow)
