"""Lists of channel numbers as people type them, such as "1-32,41-48"."""

import re
from collections.abc import Iterable

from rtfield.errors import InputError, limits

_RANGE = re.compile(r"([0-9]{1,9})(?:\s*[-\N{EN DASH}]\s*([0-9]{1,9}))?")
_REMEDY = "Give channel numbers and ranges, counted from 1, such as 1-32,41-48."


def parse_channels(text: str) -> tuple[int, ...]:
    """Distinct channel numbers, in the order written. A range may run downwards.

    The InputError that it raises does not say where the text came from. The caller adds that.
    """
    channels: dict[int, None] = {}
    for part in text.split(","):
        match = _RANGE.fullmatch(part.strip())
        if match is None:
            raise InputError(f"{part.strip()[:40]!r} is not a channel or a range.\n{_REMEDY}")
        first, last = int(match[1]), int(match[2] or match[1])
        for end in (first, last):
            if not 1 <= end <= limits.CHANNEL_NUMBER:
                raise InputError(
                    f"channel {end} is outside 1 to {limits.CHANNEL_NUMBER}.\n{_REMEDY}"
                )
        step = 1 if last >= first else -1
        for channel in range(first, last + step, step):
            if channel in channels:
                raise InputError(f"channel {channel} is listed twice.\nList each channel once.")
            channels[channel] = None
    return tuple(channels)


def format_channels(channels: Iterable[int]) -> str:
    """(1, 2, 3, 7) as "1-3,7"."""
    runs: list[list[int]] = []
    for channel in channels:
        if runs and channel == runs[-1][-1] + 1:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
