"""The channel map: from a device's interleaved channels to those of a block, and back."""

import numpy as np

from rtfield.jit import LANES
from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import Arena, clear_floats, floats, ints, layout, record_reader

# One direction. `frames` is one block as the processor sees it, `count` channels wide. Its
# channel n is the device's `columns[n]`, in frames that are `width` channels wide.
CHANNEL_MAP = layout("frames count columns width")
channel_map_at = record_reader(CHANNEL_MAP)


def new_channel_map(arena: Arena, channels: tuple[int, ...], width: int, block: int) -> int:
    # The callback checks no bounds, so a mistake here would write outside the device's buffer.
    if not 1 <= min(channels) <= max(channels) <= width:
        raise ValueError(f"channels {channels} do not lie within 1 to {width}")
    return arena.record(
        CHANNEL_MAP,
        frames=arena.reserve(block * len(channels) + LANES),  # the resampler writes whole vectors
        count=len(channels),
        columns=arena.keep(np.subtract(channels, 1), np.int32),
        width=width,
    ).ctypes.data


@compiled
def gather(channel_map: Native, place: int, device: int, first: int, count: int) -> None:
    """Copy `count` of the device's frames, from `first` on, to `place` in the block."""
    if not device:
        clear_floats(channel_map.frames + 4 * place * channel_map.count, count * channel_map.count)
        return
    columns, channels = ints(channel_map.columns), channel_map.count
    for frame in range(count):
        target = floats(channel_map.frames + 4 * (place + frame) * channels)
        source = floats(device + 4 * (first + frame) * channel_map.width)
        for channel in range(channels):
            target[channel] = source[columns[channel]]


@compiled
def scatter(channel_map: Native, place: int, device: int, first: int, count: int) -> None:
    """The reverse of `gather`."""
    if not device:
        return
    columns, channels = ints(channel_map.columns), channel_map.count
    for frame in range(count):
        source = floats(channel_map.frames + 4 * (place + frame) * channels)
        target = floats(device + 4 * (first + frame) * channel_map.width)
        for channel in range(channels):
            target[columns[channel]] = source[channel]
