"""A bank from the responses that a convolver's configuration gives to pairs of channels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfield.bank import Contents, Factors, FilterBank, Samples, Side, assemble
from rtfield.bank.factors import check_size
from rtfield.errors import InputError, limits, unreadable
from rtfield.formats.audio.pcm import Decoder, Encoding
from rtfield.formats.banks.notes import read_note
from rtfield.formats.config.text import check_regular

Pair = tuple[int, int]  # an input and an output, counted from 1


@dataclass(frozen=True)
class Piece:
    """A part of one pair's response. The parts add up."""

    gain: float
    delay: int
    samples: Samples

    @property
    def end(self) -> int:
        return self.delay + len(self.samples)


def longest(pieces: dict[Pair, list[Piece]]) -> int:
    return max((piece.end for each in pieces.values() for piece in each), default=1)


def bank_of_pairs(
    pieces: dict[Pair, list[Piece]], size: tuple[int, int, int], rate: int, text: str
) -> FilterBank:
    """`size` is the inputs, outputs and taps. `text` may hold the note of an export."""
    length = size[2]
    delay, inputs, outputs = 0, Side.numbered(size[0]).channels, Side.numbered(size[1]).channels
    noted = read_note(text)
    if noted and noted[0] < length and all(a in noted[1] and b in noted[2] for a, b in pieces):
        delay, inputs, outputs = noted
    check_size(len(outputs), len(inputs), length)
    filters = np.zeros((len(pieces), length), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for row, each in zip(filters, pieces.values(), strict=True):
            for piece in each:
                target = row[piece.delay : piece.end]
                target += piece.gain * piece.samples[: len(target)]
    column, bus = ({channel: n for n, channel in enumerate(side)} for side in (inputs, outputs))
    routes = np.array([(bus[sink], column[source]) for source, sink in pieces], np.int64)
    factors = Factors(filters, routes.reshape(-1, 2), len(inputs), len(outputs))
    return assemble(Contents(factors, rate, delay, Side(inputs), Side(outputs)))


def raw_taps(path: Path, encoding: Encoding, skip: int, count: int | None) -> Samples:
    """From a file with no header: `count` taps, or all, after `skip` bytes."""
    check_regular(path)
    try:
        with path.open("rb") as stream:
            stream.seek(min(skip, path.stat().st_size))
            data = stream.read(encoding.width * min(count or limits.TAPS, limits.TAPS))
    except OSError as error:
        raise unreadable(path, error) from error
    if len(data) < encoding.width:
        raise InputError(f"{path} holds no taps past byte {skip}.\nCopy it again.")
    whole = np.frombuffer(data, np.uint8)[: len(data) - len(data) % encoding.width]
    return Decoder(encoding, str(path))(whole.copy())
