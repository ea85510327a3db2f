"""Choose the least delay, and then the least length, that keep a method's accuracy."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.measures import decibels

# The taps may add this much to the method's own error in the field: 0.1 dB. They need never be
# closer than the first bound, which real microphones swamp, and are always within the second.
_MARGIN_DB = -17.0
_BOUNDS_DB = (-56.0, -37.0)
_SHORT_OF_BEST_DB = 3.0  # where even the longest filters miss that, what may be given up
_STEP = 2 ** (1 / 6)


def allowance(method_error: Reals) -> Reals:
    """How far the field through the taps may be from the method's, in dB at each frequency."""
    return np.clip(decibels(method_error) + _MARGIN_DB, *_BOUNDS_DB)


def choose(
    excess: Callable[[int, int], float],
    length: int | None,
    delay: int | None,
    longest: int,
    earliest: int,
    overhang: int = 0,
    shortest: int = 0,
) -> tuple[int, int]:
    """Fill in whichever of length and delay is None.

    `excess(length, delay)` is the dB by which such filters miss their allowance. The high
    band needs a delay from `earliest` on, `overhang` taps past it, and `shortest` taps in all.
    """
    excess = cache(excess)
    limit = length or longest
    if delay is None:
        latest = max(limit // 2, min(earliest, limit - 1))
        delays = np.unique(np.rint(_STEP ** np.arange(-6, 110)).astype(int))
        candidates = [*delays[(delays >= earliest) & (delays < latest)].tolist(), latest]
        # A little to spare, so that the length need not stay at its limit.
        delay = _least(candidates, lambda d: excess(limit, d), spare_db=0 if length else 1.5)
        if length and excess(length, delay) > _SHORT_OF_BEST_DB:
            # Distant loudspeakers play early by their distance, which may take most of the taps.
            later = (
                np.linspace(latest, max(length - 1 - max(overhang, 0), latest), 25)
                .astype(int)
                .tolist()
            )
            best = min(later, key=lambda d: excess(limit, d))
            if excess(length, best) < excess(length, delay) - _SHORT_OF_BEST_DB:
                delay = best
    if length is None:
        lengths = sorted(base << power for base in (2, 3) for power in range(3, 17))
        least = max(1.5 * delay, delay + overhang - 1, shortest - 1)
        candidates = [*(n for n in lengths if least < n < limit), limit]
        length = _least(candidates, lambda n: excess(n, delay), spare_db=0)
    return length, delay


def _least(candidates: Sequence[int], excess: Callable[[int], float], spare_db: float) -> int:
    """The first candidate that is good enough: a coarse scan, then a fine one before the find."""
    coarse = sorted({*range(len(candidates) - 1, -1, -3)})
    goal = -spare_db
    if not any(excess(candidates[index]) <= goal for index in coarse):
        best = min(excess(candidates[index]) for index in coarse)
        goal = max(best + _SHORT_OF_BEST_DB / 2, goal) if best > 0 else min(best + 0.5, 0)
    found = next(index for index in coarse if excess(candidates[index]) <= goal)
    return next(c for c in candidates[max(found - 2, 0) : found + 1] if excess(c) <= goal)
