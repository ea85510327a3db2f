"""Rendering without a deadline. It does without numba, so it starts quickly."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfield.bank import Factors, FilterBank, Network, Rotatable, Samples, Stages, contents_of
from rtfield.engine.offline.batches import BatchConvolver
from rtfield.engine.offline.planning import plans
from rtfield.engine.offline.products import Routing
from rtfield.engine.offline.thread_pool import ThreadPool
from rtfield.engine.signals import as_frames
from rtfield.errors import InputError
from rtfield.errors.finite import first_non_finite

_SILENCE_FLOATS = 1 << 20


def render(bank: FilterBank, signal: ArrayLike) -> Samples:
    """Convolve a whole signal with a bank, by overlap-save on all cores.

    Args:
        bank: the filters.
        signal: (frames, inputs), at the bank's sample rate. Column i is the bank's input i,
            whatever its channel number. One input may come as a vector.

    Returns:
        (frames + taps - 1, outputs) float32, at unity gain.

    Raises:
        InputError: `bank` is not a `FilterBank`, or the signal has the wrong shape or is not
            finite and real.

    Example:
        >>> bank = rtfield.FilterBank([[[1.0, 1.0]]])
        >>> rtfield.render(bank, [1, 2, 3])[:, 0].round(3).tolist()
        [1.0, 3.0, 5.0, 3.0]
    """
    stages = contents_of(bank).stages
    with np.errstate(over="ignore"):
        frames = as_frames(signal, stages.inputs)
    if fault := first_non_finite(frames, 0, bank.sample_rate):
        raise InputError(f"In the signal, {fault}.\nPass numbers that are finite as float32.")
    result = np.empty((len(frames) + stages.length - 1, stages.outputs), np.float32)
    done = 0
    for block in stream(stages, [frames], runs_ahead=True):
        result[done : done + len(block)] = block
        done += len(block)
    return result


def stream(
    stages: Stages | Rotatable, blocks: Iterable[Samples], *, runs_ahead: bool = False
) -> Generator[Samples, None, None]:
    """The whole output, tail included, for (frames, inputs) blocks of any sizes.

    The blocks that come out have sizes of their own, and are the caller's to keep. A block that
    went in may be reused once the next is asked for. Memory does not grow with the length.

    Threads work on one batch while the next is taken in. With `runs_ahead` they go on while the
    generator is suspended, and so does their limit on BLAS: end or close it within the same call.
    """
    if isinstance(stages, Rotatable):
        with closing(stream(stages.encoder, blocks, runs_ahead=runs_ahead)) as encoded:
            yield from stream(stages.decoder, encoded, runs_ahead=runs_ahead)
        return
    network = Network.of(stages)
    with closing(_convolved(network.undelayed, blocks, runs_ahead)) as convolved:
        yield from convolved if network.delays is None else _delayed(convolved, network.delays)


def _delayed(blocks: Iterable[Samples], delays: NDArray[np.int64]) -> Iterator[Samples]:
    """Each channel later by its own count of samples, and all to the end of the latest."""
    pending = np.zeros((delays.max(), len(delays)), np.float32)
    for block in blocks:
        moved = np.zeros((len(block) + len(pending), len(delays)), np.float32)
        moved[: len(pending)] = pending
        for start in range(0, len(block), 512):  # a stretch that stays in the cache
            some = block[start : start + 512]
            moved[np.arange(start, start + len(some))[:, None] + delays, np.arange(len(delays))] = (
                some
            )
        pending = moved[len(block) :]
        yield moved[: len(block)]
    yield pending


def _convolved(
    factors: Factors, blocks: Iterable[Samples], runs_ahead: bool
) -> Generator[Samples, None, None]:
    routing = Routing.of(factors)
    checked = (as_frames(block, factors.inputs) for block in blocks)
    padded = chain(checked, _silence(factors.length - 1, factors.inputs))
    if not len(routing.rows):
        for block in padded:
            yield from _silence(len(block), factors.outputs)
        return
    with closing(ThreadPool()) as pool:
        convolver = BatchConvolver(factors, routing, plans(factors, routing)[0], pool)
        started: deque[Future[Samples]] = deque()

        def oldest() -> Samples:
            if not runs_ahead:
                wait(started)
            return started.popleft().result()

        for block in padded:
            while len(block):
                room = convolver.capacity - convolver.held
                convolver.push(block[:room])
                block = block[room:]
                if convolver.held == convolver.capacity:
                    started.append(convolver.start())
                    if len(started) > 1:
                        yield oldest()
        if convolver.held:
            started.append(convolver.start())
        while started:
            yield oldest()


def _silence(frames: int, channels: int) -> Iterator[Samples]:
    step = _SILENCE_FLOATS // channels
    for start in range(0, frames, step):
        yield np.zeros((min(step, frames - start), channels), np.float32)
