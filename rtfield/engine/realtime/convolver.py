"""Convolver: the live engine, for callers that bring their own blocks."""

import numpy as np
from numpy.typing import ArrayLike

from rtfield.bank import FilterBank, Rotatable, Samples, contents_of
from rtfield.bank.rotatable import cannot_turn
from rtfield.engine.orientation import packed
from rtfield.engine.realtime.network_state import NetworkEngine, engine_for
from rtfield.engine.realtime.rotator_state import RotatingEngine
from rtfield.engine.realtime.state import Engine
from rtfield.engine.signals import as_count, as_frames
from rtfield.errors import InputError, limits

AnyEngine = Engine | NetworkEngine | RotatingEngine


def prepare(bank: FilterBank, block: int, threads: int) -> AnyEngine:
    stages, block = contents_of(bank).stages, as_count(block, "block", 1, limits.BLOCK)
    workers = as_count(threads, "threads", 1, 64) - 1
    if isinstance(stages, Rotatable):
        return RotatingEngine(stages, bank.sample_rate, block, workers)
    return engine_for(stages, block, workers)


class Convolver:
    """Stream blocks through a bank, with no latency beyond the block.

    It runs non-uniformly partitioned overlap-save convolution, and keeps the input's history
    between calls. Use it from one thread at a time.
    The first one on a machine takes some seconds to compile.

    Args:
        bank: the filters.
        block: frames in a block, any number from 1 to 1048576.
        threads: cores to use, from 1 to 64. More than one pays only for banks that load a core
            heavily.

    Raises:
        InputError: `bank` is not a `FilterBank`, or a number is out of range.

    Example:
        >>> bank = rtfield.FilterBank([[[0.0, 0.0, 2.0]]])  # two samples late, twice as large
        >>> convolver = rtfield.Convolver(bank, block=2)
        >>> first, second = convolver.process([1, 3]), convolver.process([0, 0])
        >>> second.round(3).tolist()
        [[2.0], [6.0]]
    """

    def __init__(self, bank: FilterBank, block: int = 128, *, threads: int = 1) -> None:
        self._engine = prepare(bank, block, threads)
        self._outputs, self._inputs, _ = bank.shape
        self._process = self._engine.process.ctypes

    @property
    def block(self) -> int:
        """The number of frames in a block."""
        return self._engine.block

    def process(self, frames: ArrayLike) -> Samples:
        """Convolve the next block, without holding the GIL.

        Args:
            frames: (block, inputs) real samples, or a whole number of blocks at once. One input may
                come as a vector.

        Returns:
            The output for those same frames, (frames, outputs), as a new float32 array.

        Raises:
            InputError: the shape is wrong, or the samples are not real numbers.
        """
        given, block = as_frames(frames, self._inputs), self._engine.block
        if len(given) % block:
            raise InputError(
                f"This Convolver takes blocks of {block} frames, not {len(given)}.\n"
                "Pad the last block with zeros, or use rtfield.render() for a whole signal."
            )
        result = np.empty((len(given), self._outputs), np.float32)
        source, target = given.ctypes.data, result.ctypes.data
        for start in range(0, 4 * len(given), 4 * block):
            self._process(
                self._engine.address, source + start * self._inputs, target + start * self._outputs
            )
        return result

    def rotate(self, yaw_deg: float = 0, pitch_deg: float = 0, roll_deg: float = 0) -> None:
        """Turn the scene to this orientation, from the next block on and without a click.

        The angles are absolute, and right-handed about z, then the new y, then the new x. Any
        thread may call this, also during `process`. The newest call wins.

        Args:
            yaw_deg: in degrees. At 90, what was in front comes from the left.
            pitch_deg: in degrees. Positive takes the front down.
            roll_deg: in degrees. Positive takes the left up.

        Raises:
            InputError: the bank's recipe lacks `rotation: live`, or an angle is not finite.

        Example:
            >>> ambix = {"ambisonics": {"order": 1}}
            >>> recipe = {"sample_rate": 48000, "microphones": ambix, "method": "kernel", **ambix}
            >>> convolver = rtfield.Convolver(rtfield.design(recipe | {"rotation": "live"}), 1)
            >>> convolver.rotate(yaw_deg=90)
            >>> (convolver.process([[1, 0, 0, 1]]).round(3) + 0).tolist()  # W, Y, Z and X
            [[1.0, 1.0, 0.0, 0.0]]
        """
        if not isinstance(self._engine, RotatingEngine):
            raise cannot_turn()
        self._engine.orientation[...] = packed(yaw_deg, pitch_deg, roll_deg)

    def reset(self) -> None:
        """Forget all input so far, as if newly made. Only the orientation stays."""
        self._engine.reset()
