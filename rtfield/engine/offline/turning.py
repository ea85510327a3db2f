"""Rotate a stream of Ambisonics along a trajectory that is known beforehand."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.rotation import harmonic_rotations
from rtfield.bank import Samples

Trajectory = Callable[[Reals], Reals]  # from frames, (n,), to rotations, (n, 3, 3)

_HOP = 64  # frames from one exact matrix to the next, with a straight line between
_HOPS = 256  # at a time, to stay in the cache


def rotated(blocks: Iterable[Samples], trajectory: Trajectory) -> Iterator[Samples]:
    """(frames, harmonics) blocks of any sizes. The result does not depend on those sizes."""
    done = 0
    for block in blocks:
        for start in range(0, len(block), _HOP * _HOPS):
            yield _rotated(block[start : start + _HOP * _HOPS], done + start, trajectory)
        done += len(block)


def _rotated(frames: Samples, start: int, trajectory: Trajectory) -> Samples:
    count, head = frames.shape[1], start % _HOP
    hops = np.pad(frames, [(head, -(head + len(frames)) % _HOP), (0, 0)]).reshape(-1, _HOP, count)
    knots = trajectory(start - head + _HOP * np.arange(len(hops) + 1.0))
    ramp = (np.arange(_HOP, dtype=np.float32) / _HOP)[:, None]
    for n, exact in enumerate(harmonic_rotations(knots, math.isqrt(count) - 1)):
        own, matrices = hops[..., n * n : (n + 1) ** 2], exact.mT.astype(np.float32, order="C")
        own[...] = own @ matrices[:-1] + ramp * (own @ np.diff(matrices, axis=0))
    return hops.reshape(-1, count)[head : head + len(frames)]
