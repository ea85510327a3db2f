"""Which of a file's columns hold an array's channels."""

import math
from collections.abc import Sequence
from typing import Any

from rtfield.errors import InputError, counted
from rtfield.formats.audio.reader import AudioReader


def columns_for(
    reader: AudioReader,
    channels: Sequence[int],
    sample_rate: int,
    taker: str = "bank",
    is_patched: bool = False,
    recipe: dict[str, Any] | None = None,
) -> list[int] | None:
    """The file's column for each channel, or None for all in order. Refuses a file that differs.

    `is_patched` says that the user named these channels of this very file. `recipe` is the bank's.
    """
    if reader.sample_rate != sample_rate:
        raise InputError(
            f"{reader.path}: its sample rate is {reader.sample_rate} Hz, and the {taker}'s is "
            f"{sample_rate} Hz.\nGive the recipe in place of the bank, design it with "
            f"sample_rate: {reader.sample_rate}, or render with --resample."
        )
    count, highest = len(channels), max(channels)
    if is_patched and reader.channels < highest:
        raise InputError(
            f"{reader.path}: has {counted(reader.channels, 'channel')}, and --input-channels "
            f"names channel {highest}.\nList channels that the file has."
        )
    if is_patched or reader.channels == highest:
        columns = [channel - 1 for channel in channels]
        return None if columns == list(range(reader.channels)) else columns
    if reader.channels == count:
        return None
    problem = (
        f"{reader.path}: has {counted(reader.channels, 'channel')}, and the {taker} takes "
        f"{counted(count, 'input')}"
    )
    if (
        isinstance(microphones := (recipe or {}).get("microphones"), dict)
        and "ambisonics" in microphones
    ):
        order = math.isqrt(reader.channels) - 1
        raise InputError(
            f"{problem}, of Ambisonics of order {math.isqrt(count) - 1}.\n"
            + (
                f"The file fits order {order}. Design with ambisonics: {{order: {order}}}."
                if (order + 1) ** 2 == reader.channels
                else f"The file fits no order: {order} has {(order + 1) ** 2} channels, and "
                f"{order + 1} has {(order + 2) ** 2}. Choose among them with --input-channels."
            )
        )
    if count == highest:
        raise InputError(
            f"{problem}.\nUse a file of {counted(count, 'channel')}, or another {taker}."
        )
    raise InputError(
        f"{problem} on channels up to {highest}.\n"
        f"Use a file of all {highest} channels, or of only those {count} in order."
    )
