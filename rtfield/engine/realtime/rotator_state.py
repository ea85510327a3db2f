"""Lay a bank that turns out in memory for `rotator`. All allocation happens here."""

import numpy as np
from numpy.typing import NDArray

from rtfield.acoustics import Reals
from rtfield.acoustics.rotation import harmonic_rotations, rotation_matrix
from rtfield.bank import Rotatable, Samples
from rtfield.engine.realtime import rotator
from rtfield.engine.realtime.mixing_state import Mask
from rtfield.engine.realtime.network_state import engine_for
from rtfield.jit import LANES
from rtfield.jit.memory import Arena


class RotatingEngine:
    """One stream's encoder, rotation and decoder, for `process(address, input, output)`."""

    process = rotator.process

    def __init__(self, stages: Rotatable, sample_rate: int, block: int, workers: int = 0) -> None:
        arena = self._arena = Arena()
        self.block, order, count = block, stages.order, stages.encoder.outputs
        self._encoder = engine_for(stages.encoder, block, workers)
        self._decoder = engine_for(stages.decoder, block, workers)
        self.bytes_per_frame = self._encoder.bytes_per_frame + self._decoder.bytes_per_frame
        self._harmonics = np.ones(count, bool)
        self.orientation = arena.zeros((), np.int64)  # packed
        z_to_y, z_to_x = rotation_matrix(0, 0, -90), rotation_matrix(0, 90, 0)
        axes = [_columns(each, order) for each in (z_to_y, z_to_y.T @ z_to_x, z_to_x.T)]
        matrices = "origin", "target", "previous", "scratch"
        self._record = arena.record(
            rotator.ROTATOR,
            block=block,
            order=order,
            sample_rate=sample_rate,
            encode=self._encoder.process.address,
            encoder=self._encoder.address,
            decode=self._decoder.process.address,
            decoder=self._decoder.address,
            encoded=arena.reserve(block * count),
            turned=arena.reserve(block * count + LANES),
            orientation=self.orientation.ctypes.data,
            aim=rotator.UNSET,
            identity=arena.keep(_columns(np.eye(3), order).round(), np.float32),
            axes=arena.keep(axes, np.float32),
            **{name: arena.reserve(count * LANES) for name in matrices},
        )
        self.address: int = self._record.ctypes.data

    def follow(self, address: int) -> None:
        """Read the packed orientation from there, in place of `orientation`."""
        self._record["orientation"] = address

    def wake(self, outputs: Mask) -> None:
        """As `Engine.wake`. Any output may need any harmonic."""
        self._decoder.wake(outputs)

    def work(self, outputs: Mask, is_fed: bool = False) -> NDArray[np.float64]:
        """As `Engine.work`. Decoders share nothing, so theirs is that of the worst block."""
        return self._encoder.work(self._harmonics, is_fed) + self._decoder.work(outputs).max()

    def can_share(self, leader: object) -> bool:
        return isinstance(leader, RotatingEngine) and self._encoder.can_share(leader._encoder)

    def share(self, leader: "RotatingEngine") -> None:
        self._encoder.share(leader._encoder)  # type: ignore[arg-type]  # `can_share` has checked

    def reset(self) -> None:
        """Forget all input so far, and end any glide."""
        self._encoder.reset()
        self._decoder.reset()
        self._record["aim"] = rotator.UNSET


def _columns(rotation: Reals, order: int) -> Samples:
    """A vector for each harmonic: its column of its own order's block."""
    blocks = harmonic_rotations(rotation, order)
    rows = [np.pad(block.T, [(0, 0), (0, LANES - len(block))]) for block in blocks]
    return np.concatenate(rows).astype(np.float32)
