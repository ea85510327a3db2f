"""The packed WAV of mcfx, SPARTA and X-Volver: wav[i * taps + n, o] = taps[o, i, n]."""

import struct
from pathlib import Path

import numpy as np

from rtfield.bank import Contents, Factors, FilterBank, Side
from rtfield.errors import InputError, limits, warn
from rtfield.formats.audio import AudioReader, audio_writer, read_audio
from rtfield.formats.audio.writer import chunk
from rtfield.formats.banks.base import Reading
from rtfield.formats.banks.notes import note, with_note

_MOST_OUTPUTS = 1024  # libsndfile's
_MOST_BYTES = (1 << 32) - (1 << 20)
_MOST_CHUNKS, _MOST_INFO_BYTES = 1000, 1 << 20


def write(bank: FilterBank, path: Path) -> None:
    outputs, inputs, length = bank.shape
    if outputs > _MOST_OUTPUTS or 4 * outputs * inputs * length > _MOST_BYTES:
        raise InputError(
            f"{path}: a packed WAV holds at most {_MOST_OUTPUTS} outputs and 4 GiB, and the bank "
            f"is {outputs} x {inputs} x {length}.\nExport it to sofa, or use a smaller bank."
        )
    if (bank.input_channels, bank.output_channels) != tuple(
        Side.numbered(n).channels for n in (inputs, outputs)
    ):
        warn(
            f"{path}: its host will number the inputs and outputs from 1, with no gaps."
            "\nPatch them there, in the order that `rtfield info` lists."
        )
    write_packed(bank, path)


def write_packed(bank: FilterBank, path: Path) -> None:
    outputs, inputs, length = bank.shape
    tags = {b"IKEY": str(inputs), b"ICMT": note(bank)}
    info = b"".join(chunk(name, text.encode() + b"\0") for name, text in tags.items())
    extra = chunk(b"LIST", b"INFO" + info)
    with audio_writer(path, bank.sample_rate, outputs, inputs * length, extra=extra) as writer:
        for column in range(inputs):
            writer.write(bank.taps[:, column].T)


def read(path: Path, reading: Reading) -> FilterBank:
    with AudioReader(path) as reader:
        frames, outputs = reader.frames, reader.channels
    tags = _info(path)
    stated = tags.get(b"IKEY", tags.get(b"ICMT", "")).strip()  # mcfx's MATLAB script uses ICMT
    inputs = reading.inputs or (int(stated) if stated.isdecimal() and len(stated) < 9 else 0)
    if not inputs:
        raise InputError(
            f"{path}: it does not say how many inputs it holds (the tag IKEY).\nGive --inputs."
        )
    if frames * outputs > limits.BANK_SAMPLES:
        raise InputError(
            f"{path}: this is past the limit of {limits.BANK_SAMPLES} samples.\nShorten it."
        )
    samples, rate = read_audio(path)
    if len(samples) % inputs:
        raise InputError(
            f"{path}: its {len(samples)} frames do not divide among {inputs} inputs.\n"
            "Check --inputs, and that the file is whole."
        )
    factors = Factors.dense(np.ascontiguousarray(samples.T.reshape(outputs, inputs, -1)))
    contents = Contents(factors, rate, 0, Side.numbered(inputs), Side.numbered(outputs))
    return with_note(contents, tags.get(b"ICMT", ""))


def _info(path: Path) -> dict[bytes, str]:
    """The tags of LIST/INFO, which soundfile does not offer."""
    tags: dict[bytes, str] = {}
    with path.open("rb") as stream:
        if stream.read(12)[:4] not in (b"RIFF", b"RF64"):
            return tags
        for _ in range(_MOST_CHUNKS):
            if len(head := stream.read(8)) < 8:
                break
            name, size = struct.unpack("<4sI", head)
            end = stream.tell() + size + size % 2
            if name == b"LIST" and stream.read(4) == b"INFO":
                body, at = stream.read(min(max(size - 4, 0), _MOST_INFO_BYTES)), 0
                while at + 8 <= len(body):
                    tag, length = struct.unpack_from("<4sI", body, at)
                    tags[tag] = (
                        body[at + 8 : at + 8 + length].split(b"\0")[0].decode("ascii", "replace")
                    )
                    at += 8 + length + length % 2
            stream.seek(end)
    return tags
