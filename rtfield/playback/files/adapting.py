"""Render a file through a bank that keeps learning from it."""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from rtfield.bank import FilterBank, Samples
from rtfield.engine.realtime.convolver import Convolver
from rtfield.errors import warn
from rtfield.live.program import CROSSFADE_SECONDS
from rtfield.playback.opening import LEARNING_FAILED

if TYPE_CHECKING:
    from rtfield.designer.learning.adaptation import Adaptation

_BLOCKS = 4  # in a period


def adapted(
    adaptation: "Adaptation",
    blocks: Iterable[Samples],
    part: Callable[[FilterBank], FilterBank] = lambda bank: bank,
) -> Generator[Samples, None, None]:
    """The whole output, tail included. The same input always gives the same output.

    Each period is learned from before it is played, since a file can be read ahead. Of each bank,
    only its `part` plays.
    """
    adaptation.forget()
    bank, block = adaptation.plain, max(adaptation.period // _BLOCKS, 1)
    _, inputs, length = part(bank).shape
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
            warn(LEARNING_FAILED % adaptation.failure)
        output = None if playing is None else playing.process(padded)
        if output is None or new is not bank:
            bank, playing = new, Convolver(part(new), block)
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
