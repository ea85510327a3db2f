"""File to file: patching, trimming, and reading and writing beside the arithmetic."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rtfield.bank import FilterBank, Samples, contents_of
from rtfield.engine.offline.rendering import stream
from rtfield.errors.outputs import check_output
from rtfield.formats.audio import AudioReader, AudioWriter, audio_writer, open_audio
from rtfield.formats.audio.columns import columns_for
from rtfield.formats.audio.splitting import SplitWriter, channel_files, split_writer

_BLOCK_FLOATS = 1 << 18  # stays in cache from the read to the copy into a batch


@dataclass(frozen=True)
class Rendered:
    frames: int
    channels: int
    peak: float  # 1 is full scale
    clipped: int  # samples


def render_file(
    bank: FilterBank,
    source: Path | AudioReader,
    target: Path,
    *,
    trim: bool = False,
    is_patched: bool = False,
    encoding: str = "float32",
    split: bool = False,
    convolve: Callable[[Iterable[Samples]], Generator[Samples, None, None]] | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Rendered:
    """Render an audio file of any length to WAV, whole or not at all.

    Args:
        trim: take off the bank's delay and the tail.
        is_patched: the bank's input channels were stated for this file.
        split: write a file for each output, beside `target`.
        convolve: stands in for the bank's filters.
        progress: is told the share done.
    """
    stages, rate, channels = contents_of(bank).stages, bank.sample_rate, bank.output_channels
    tail = stages.length - 1
    with nullcontext(source) if isinstance(source, AudioReader) else open_audio(source) as reader:
        for file in channel_files(target, channels) if split else [target]:
            check_output(file, [reader.path])
        columns = columns_for(reader, bank.input_channels, rate, "bank", is_patched, bank.recipe)
        blocks = reader.blocks(max(_BLOCK_FLOATS // reader.channels, 1))
        if columns is not None:
            blocks = (block.take(columns, axis=1) for block in blocks)
        frames = reader.frames + (0 if trim else tail) if reader.is_length_exact else None
        opening: AbstractContextManager[AudioWriter | SplitWriter] = (
            split_writer(target, rate, channels, encoding)
            if split
            else audio_writer(target, rate, max(channels), frames, encoding)
        )
        with (
            opening as writer,
            # Entered after it, so that the thread has ended before its file closes.
            ThreadPoolExecutor(1, "rtfield writer") as writing,
            closing((convolve or partial(stream, stages, runs_ahead=True))(blocks)) as whole,
        ):
            written = None
            for block in _trimmed(whole, bank.delay, tail - bank.delay) if trim else whole:
                if written:
                    written.result()
                progress(writer.frames / (reader.frames + tail))
                written = writing.submit(_write_patched, writer, block, channels)
            if written:
                written.result()
    progress(1.0)
    return Rendered(writer.frames, writer.channels, writer.peak, writer.clipped)


def _trimmed(blocks: Iterable[Samples], head: int, tail: int) -> Iterator[Samples]:
    """Less the first `head` frames and the last `tail`, with no need to know the length."""
    held: deque[Samples] = deque()
    spare = -tail
    for block in blocks:
        held.append(block[head:])
        head = max(head - len(block), 0)
        spare += len(held[-1])
        while spare > 0:
            oldest = held.popleft()
            if len(oldest) > spare:
                held.appendleft(oldest[spare:])
            yield oldest[:spare]
            spare -= min(spare, len(oldest))


def _write_patched(
    writer: AudioWriter | SplitWriter, block: Samples, channels: tuple[int, ...]
) -> None:
    if isinstance(writer, SplitWriter) or channels == tuple(range(1, writer.channels + 1)):
        writer.write(block)
        return
    # In pieces, since a few outputs on high channels make a far wider file.
    step = _BLOCK_FLOATS // writer.channels
    for start in range(0, len(block), step):
        piece = block[start : start + step]
        wide = np.zeros((len(piece), writer.channels), np.float32)
        wide[:, np.subtract(channels, 1)] = piece
        writer.write(wide)
