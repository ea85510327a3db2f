"""Read a configuration of CamillaDSP whose pipeline holds mixers and Conv filters."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rtfield.bank import FilterBank, Samples
from rtfield.errors import limits
from rtfield.formats.audio import read_audio
from rtfield.formats.audio.pcm import Encoding
from rtfield.formats.banks.base import Reading
from rtfield.formats.banks.pairs import Pair, Piece, bank_of_pairs, longest, raw_taps
from rtfield.formats.config import yamltree
from rtfield.formats.config.documents import Document, document_of
from rtfield.formats.config.schema import SampleRate
from rtfield.formats.config.text import check_regular

SIGNATURE = re.compile(r"^pipeline\s*:", re.MULTILINE)
_FORMATS = {
    **{"F32_LE": "f32", "FLOAT32LE": "f32", "F64_LE": "f64", "FLOAT64LE": "f64"},
    **{"S16_LE": "s16", "S16LE": "s16", "S32_LE": "s32", "S32LE": "s32"},
    **{"S24_3_LE": "s24", "S24LE3": "s24"},
}
_Index = Annotated[int, Field(ge=0, lt=limits.CHANNEL_NUMBER)]
_Size = Annotated[int, Field(ge=0, lt=1 << 60)]
_Signal = list[tuple[int, Piece]]  # what one channel holds: each input, and its response


class _Keys(BaseModel):
    """CamillaDSP's keys that rtfield has no use for are about devices, and are passed over."""

    model_config = ConfigDict(allow_inf_nan=False)


class _Source(_Keys):
    channel: _Index
    gain: Annotated[float, Field(ge=-300, le=300)] | None = None
    scale: str | None = None
    inverted: bool | None = None
    mute: bool | None = None

    @property
    def factor(self) -> float:
        is_linear = self.scale == "linear" and self.gain is not None
        size = (self.gain or 0) if is_linear else 10 ** ((self.gain or 0) / 20)
        return 0 if self.mute else -size if self.inverted else size


class _Mapping(_Keys):
    dest: _Index
    sources: list[_Source]
    mute: bool | None = None


class _Mixer(_Keys):
    channels: dict[Literal["in", "out"], _Index]
    mapping: list[_Mapping]


class _Coefficients(_Keys):
    type: str = ""
    filename: str = ""
    format: str | None = None
    skip_bytes_lines: _Size | None = None
    read_bytes_lines: _Size | None = None
    channel: _Index | None = None
    values: list[float] = []


class _Filter(_Keys):
    type: str
    parameters: _Coefficients


class _Step(_Keys):
    type: str
    name: str = ""
    names: list[str] = []
    channel: _Index | None = None
    channels: list[_Index] | None = None
    bypassed: bool | None = None


class _Capture(_Keys):
    channels: _Index


class _Devices(_Keys):
    samplerate: SampleRate
    capture: _Capture


class _Configuration(_Keys):
    devices: _Devices
    mixers: dict[str, _Mixer] | None = None
    filters: dict[str, _Filter] | None = None
    pipeline: list[_Step]


def read(text: str, path: Path, reading: Reading) -> FilterBank:
    document = document_of(yamltree.parse(text, str(path)), path)
    keys = document.validate(_Configuration)
    inputs, one = keys.devices.capture.channels, Piece(1, 0, np.ones(1, np.float32))
    signals = [[(channel, one)] for channel in range(1, inputs + 1)]
    for number, step in enumerate(keys.pipeline):
        key = f"pipeline.{number}"
        try:
            if step.type == "Mixer" and not step.bypassed:
                signals = _mixed(signals, (keys.mixers or {})[step.name.lower()])
            elif step.type == "Filter" and not step.bypassed:
                chosen = step.channels if step.channel is None else [step.channel]
                for name in map(str.lower, step.names):
                    taps = _taps(document, name, (keys.filters or {})[name], reading)
                    for channel in range(len(signals)) if chosen is None else chosen:
                        signals[channel] = [(n, _through(p, taps)) for n, p in signals[channel]]
            elif not step.bypassed:
                raise document.error(key, f"rtfield imports no {step.type[:40]}.", "Bypass it.")
        except LookupError:
            raise document.error(
                key, "this step names a mixer, filter or channel that is not there.", "Correct it."
            ) from None
    pieces: dict[Pair, list[Piece]] = {}
    for sink, signal in enumerate(signals, 1):
        for source, piece in signal:
            pieces.setdefault((source, sink), []).append(piece)
    size = inputs, len(signals), longest(pieces)
    return bank_of_pairs(pieces, size, keys.devices.samplerate, text)


def _mixed(signals: list[_Signal], mixer: _Mixer) -> list[_Signal]:
    mixed: list[_Signal] = [[] for _ in range(mixer.channels["out"])]
    for entry in mixer.mapping:
        for source in () if entry.mute else entry.sources:
            mixed[entry.dest] += [
                (n, Piece(piece.gain * source.factor, 0, piece.samples))
                for n, piece in signals[source.channel]
            ]
    return [_merged(signal) for signal in mixed]


def _merged(signal: _Signal) -> _Signal:
    """One response for each input, so that mixers in a row cannot multiply them."""
    merged: dict[int, Piece] = {}
    for source, piece in signal:
        if earlier := merged.get(source):
            total = np.zeros(max(earlier.end, piece.end), np.float32)
            for part in (earlier, piece):
                total[: part.end] += part.gain * part.samples
        merged[source] = Piece(1, 0, total) if earlier else piece
    return [*merged.items()]


def _through(piece: Piece, taps: Samples) -> Piece:
    if len(piece.samples) == 1:
        return Piece(piece.gain * float(piece.samples[0]), 0, taps)
    from scipy.signal import oaconvolve

    return Piece(piece.gain, 0, oaconvolve(piece.samples, taps)[: limits.TAPS + 1])


def _taps(document: Document, name: str, stated: _Filter, reading: Reading) -> Any:
    given = stated.parameters
    if (stated.type, given.type) == ("Conv", "Values") and given.values:
        return np.array(given.values, np.float32)
    is_raw = given.type == "Raw" and given.format in _FORMATS
    if stated.type != "Conv" or not (is_raw or given.type == "Wav"):
        raise document.error(
            f"filters.{name}",
            f"rtfield imports only Conv filters of values, WAV or raw samples, not {name[:40]}.",
            "Render its impulse response to a WAV file, and use that.",
        )
    reading.files.append(file := document.resolve(given.filename))
    if not is_raw:
        check_regular(file)
        return read_audio(file)[0][:, given.channel or 0]
    encoding = Encoding.named(_FORMATS[given.format or ""])
    count = (given.read_bytes_lines or 0) // encoding.width
    return raw_taps(file, encoding, given.skip_bytes_lines or 0, count)
