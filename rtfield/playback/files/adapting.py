"""Play banks that keep learning: from file to file, and beside a live session."""

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from rtfield.bank import FilterBank, Samples
from rtfield.bank.patching import Channels
from rtfield.bank.shards import sharded
from rtfield.engine.realtime.convolver import Convolver
from rtfield.errors import DeviceError, InputError, warn
from rtfield.live.process.session import Session, log
from rtfield.live.program import CROSSFADE_SECONDS, convolution

if TYPE_CHECKING:
    from rtfield.designer.learning.adaptation import Adaptation

_BLOCKS = 4  # in a period
_NICENESS = 10
_FAILED = "Learning failed (%s), so the plain linear bank plays."


def adapted(
    adaptation: "Adaptation", blocks: Iterable[Samples], outputs: Channels = None
) -> Generator[Samples, None, None]:
    """The whole output, tail included. The same input always gives the same output.

    Each period is learned from before it is played, since a file can be read ahead.
    """
    adaptation.forget()
    bank, block = adaptation.plain, max(adaptation.period // _BLOCKS, 1)
    _, inputs, length = bank.shape
    hop, warm = _BLOCKS * block, -(-length // block) * block
    ramp = np.minimum(np.arange(1, hop + 1) / min(CROSSFADE_SECONDS * bank.sample_rate, hop), 1)
    fade = np.sin(np.pi / 2 * ramp, dtype=np.float32)[:, None] ** 2
    recent, playing = np.zeros((max(adaptation.memory, warm + hop), inputs), np.float32), None
    has_warned = False
    for frames, is_heard in _periods(blocks, hop, length - 1, inputs):
        padded = np.pad(frames, [(0, hop - len(frames)), (0, 0)])
        recent = np.concatenate([recent[hop:], padded])
        new = adaptation.update(recent[-adaptation.memory :]) if is_heard else bank
        if adaptation.failure and not has_warned:
            has_warned = True
            warn(_FAILED % adaptation.failure)
        output = None if playing is None else playing.process(padded)
        if output is None or new is not bank:
            bank, playing = new, Convolver(sharded(new, outputs), block)
            fresh = playing.process(recent[-warm - hop :])[warm:]
            output = fresh if output is None else output + fade * (fresh - output)
        yield output[: len(frames)]


def _periods(
    blocks: Iterable[Samples], hop: int, tail: int, inputs: int
) -> Iterator[tuple[Samples, bool]]:
    """`hop` frames at a time, and whether to learn from them. Only the last may be shorter."""
    held, is_first = np.zeros((0, inputs), np.float32), True
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) >= hop:
            yield held[:hop], True
            held, is_first = held[hop:], False
    held = np.pad(held, [(0, tail), (0, 0)])
    for start in range(0, len(held), hop):
        yield held[start : start + hop], is_first and not start


def follow(
    adaptation: "Adaptation",
    session: Session,
    patch: Callable[[FilterBank], FilterBank],
    ending: threading.Event,
) -> None:
    """Learn from a session's input until `ending`. The audio never waits for any of it."""
    if sys.platform == "linux":  # where this is the thread's own, and its helpers'
        with suppress(OSError):
            os.nice(_NICENESS)
    playing, said = adaptation.plain, set[str]()

    def say_once(text: str, *values: object) -> None:
        if text not in said:
            said.add(text)
            log.warning(text, *values)

    due = time.monotonic()
    while not ending.wait(max(due - time.monotonic(), 0.01)):
        due = time.monotonic() + adaptation.period / playing.sample_rate
        with suppress(DeviceError, InputError):  # the device is away, or the run has ended
            bank = adaptation.update(session.ask("recent_input", adaptation.memory))
            if adaptation.failure:
                say_once(_FAILED, adaptation.failure)
            if bank is playing or ending.is_set():
                continue
            if session.swap(convolution(patch(bank)), may_dip=False):
                playing = bank
            else:
                say_once("The load leaves no room to crossfade, so adaptation has to wait.")
