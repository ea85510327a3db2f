"""The two ways to a file's samples: PCM is read directly, and codecs by libsndfile."""

import io
import os
import re
import shutil
import stat
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile

from rtfield.bank import Samples
from rtfield.errors import InputError, warn
from rtfield.formats.audio.extent import (
    REPEATED_HEADER,
    WINDOW,
    Fault,
    extent,
    is_metadata,
    trailing_metadata,
)
from rtfield.formats.audio.headers import Header, read_header
from rtfield.formats.audio.pcm import Bytes, Decoder, Encoding
from rtfield.formats.signatures import HEAD_BYTES, kind_of, wrong_kind

UNKNOWN_FRAMES = (1 << 63) - 1
_STREAM_FORMATS = ("FLAC", "OGG", "MP3")  # their length is not checked against the file's size
_UNIMPLEMENTED = 18  # libsndfile's error number for an encoding that it lacks
_NEVER_SOUND = ("aac", "ac3", "mp4", "hdf5")  # libsndfile may take these for MP3


class Source(Protocol):
    sample_rate: int
    channels: int
    frames: int
    is_length_exact: bool
    fault: Fault | None  # final once the last frame has been read

    def read(self, frames: int) -> Samples:
        """(frames, channels), or fewer frames at the end."""


def open_source(
    stream: io.BufferedReader, path: Path, raw: Header | None, resources: ExitStack
) -> Source:
    """Whatever it opens is closed with `resources`."""
    status = os.fstat(stream.fileno())
    is_regular = stat.S_ISREG(status.st_mode)
    if is_regular and status.st_size == 0:
        raise InputError(f"{path}: the file is empty.\nCopy or record it again.")
    start, consumed = stream.tell() if is_regular else 0, bytearray()

    def read(count: int) -> bytes:
        consumed.extend(data := stream.read(count))
        return data

    header = raw or read_header(read)
    if not raw and header and not header.data_bytes and REPEATED_HEADER.match(stream.peek(16)):
        header = replace(read_header(read) or header, data_bytes=None)
    if header and header.encoding and not is_regular:
        return _Piped(stream, path, header, header.encoding, is_raw=raw is not None)
    if not is_regular:  # codecs need to seek
        copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(consumed)
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        return open_source(io.BufferedReader(copy.raw), path, None, resources)  # type: ignore[attr-defined]
    first = stream.tell()

    def read_at(offset: int) -> bytes:
        stream.seek(first + offset)
        return stream.read(WINDOW)

    present = status.st_size - first
    size, fault = extent(header, present, read_at) if header and not raw else (present, None)
    if header and header.encoding:
        stream.seek(first)
        return _Pcm(stream, path, header, header.encoding, size, fault)
    if fault == "overlong":
        raise InputError(
            f"{path}: audio lies past the length that its header declares.\n"
            "Recover it: ffmpeg -ignore_length 1 -i FILE -c:a pcm_f32le out.wav"
        )
    stream.seek(start)
    head = stream.read(HEAD_BYTES)
    os.lseek(stream.fileno(), start, os.SEEK_SET)
    file = resources.enter_context(_by_libsndfile(stream, path, head))
    # libsndfile plays some codecs' bytes as PCM, and the heads of a VOC file's blocks as well.
    is_wrong_codec = header and header.chunking.counts_itself and file.subtype.startswith("PCM")
    first_block = int.from_bytes(head[27:30], "little")
    if is_wrong_codec or (file.format == "VOC" and first_block + 64 < status.st_size):
        raise _undecodable(path)
    return _Coded(file, path, head, fault)


def _undecodable(path: Path) -> InputError:
    return InputError(
        f"{path}: libsndfile cannot decode its samples.\n"
        "Convert it: ffmpeg -i FILE -c:a pcm_f32le out.wav"
    )


class _Pcm:
    is_length_exact = True

    def __init__(
        self,
        stream: io.BufferedReader,
        path: Path,
        header: Header,
        encoding: Encoding,
        size: int,
        fault: Fault | None,
    ) -> None:
        self.sample_rate, self.channels, self.fault = header.sample_rate, header.channels, fault
        self._stream, self._decode = stream, Decoder(encoding, str(path))
        self._frame_bytes = header.channels * encoding.width
        self.frames, self._left = size // self._frame_bytes, size

    def read(self, frames: int) -> Samples:
        data = self._bytes(frames * self._frame_bytes)
        whole = len(data) - len(data) % self._frame_bytes
        return self._decode(data[:whole]).reshape(-1, self.channels)

    def _bytes(self, count: int) -> Bytes:
        data = np.empty(min(count, self._left), np.uint8)
        filled = self._stream.readinto(data.data)
        self._left -= filled
        return data[:filled]


class _Piped(_Pcm):
    """It reads ahead, to see what follows the declared end and precedes the real one."""

    is_length_exact = False

    def __init__(
        self,
        stream: io.BufferedReader,
        path: Path,
        header: Header,
        encoding: Encoding,
        is_raw: bool,
    ) -> None:
        is_open = header.may_be_placeholder or not header.data_bytes
        super().__init__(stream, path, header, encoding, header.data_bytes or 0, None)
        self._header, self._is_raw, self._is_open = header, is_raw, is_open
        self._ahead, self._has_ended = bytearray(), False
        if is_open:
            self.frames, self._left = UNKNOWN_FRAMES, 0

    def _bytes(self, count: int) -> Bytes:
        if not self._has_ended:
            self._read_ahead(count + (0 if self._is_raw else WINDOW))
        if not self._is_open and self._left < count:
            if len(self._ahead) < self._left:
                self.fault = "cut"
            elif is_metadata(bytes(self._ahead[self._left :][:WINDOW]), self._header):
                del self._ahead[self._left :]
                self._has_ended = True
            else:
                self.fault, self._is_open = "overlong", True
                self._drop_metadata()
        data = np.frombuffer(self._ahead[:count], np.uint8)
        del self._ahead[:count]
        self._left -= len(data)
        return data

    def _read_ahead(self, count: int) -> None:
        while len(self._ahead) < count:
            if not (piece := self._stream.read1(1 << 20)):
                self._has_ended = True
                self._drop_metadata()
                if not self._is_open and len(self._ahead) < self._left:
                    self.fault = "cut"
                return
            self._ahead += piece

    def _drop_metadata(self) -> None:
        if self._has_ended and self._is_open and not self._is_raw:
            count = trailing_metadata(bytes(self._ahead[-WINDOW:]), self._header.chunking)
            del self._ahead[len(self._ahead) - count :]


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which upsets the decoders of streams.
        return False


def _by_libsndfile(stream: io.BufferedReader, path: Path, head: bytes) -> soundfile.SoundFile:
    kind = kind_of(head)
    if kind in _NEVER_SOUND:
        raise wrong_kind(path, kind, "sound")
    try:
        return _Sequential(os.dup(stream.fileno()))
    except soundfile.LibsndfileError as error:
        if kind not in (None, "audio"):
            raise wrong_kind(path, kind, "sound") from error
        if error.code == _UNIMPLEMENTED or re.search("encoding|compression", error.error_string):
            raise _undecodable(path) from error
        raise InputError(
            f"{path}: not an audio file, or a damaged one ({error.error_string.rstrip('.')}).\n"
            "Use WAV, RF64, BW64, W64, AIFF, CAF or FLAC. ffmpeg converts most others."
        ) from error


class _Coded:
    def __init__(
        self, file: soundfile.SoundFile, path: Path, head: bytes, fault: Fault | None
    ) -> None:
        self._file, self._position = file, 0
        self.sample_rate, self.channels, self.frames = file.samplerate, file.channels, file.frames
        self.is_length_exact = file.format not in _STREAM_FORMATS
        self.fault = "cut" if "lacks an end-of-stream bit" in file.extra_info else fault  # Ogg
        if _may_be_reordered(file, head):
            warn(
                f"{path}: {file.subtype.split('_')[0].title()} has a channel order of its own for "
                f"{file.channels} channels, and some programs reorder them to suit it. They are "
                "read as stored.\nCheck the order, or convert it to WAV with the program that "
                "wrote it."
            )

    def read(self, frames: int) -> Samples:
        count = min(frames, self.frames - self._position)
        block = np.empty((count, self.channels), np.float32)
        try:
            block = self._file.read(out=block) if count else block
        except soundfile.LibsndfileError:
            # A decoder that loses its way has still filled the block up to that point.
            self.fault = "cut"
            try:
                reached = self._file.tell()
            except soundfile.LibsndfileError:
                reached = self._position
            self.frames = max(reached, self._position)
            block = block[: self.frames - self._position]
        if len(block) < count and self.frames != UNKNOWN_FRAMES:
            self.fault = "cut"
        self._position += len(block)
        return block


def _may_be_reordered(file: soundfile.SoundFile, head: bytes) -> bool:
    """Vorbis, Opus and ALAC put the centre channel elsewhere than WAV does.

    ffmpeg moves the channels to suit them. libsndfile and sox do not.
    """
    if file.subtype.startswith("ALAC"):
        return bool(file.channels > 2 and b"chan" in head)
    if file.channels not in (3, 5, 6, 7, 8) or re.search(rb"=libsndfile|Processed by SoX", head):
        return False
    is_surround_opus = re.search(rb"OpusHead.{10}\x01", head, re.DOTALL)
    return bool(file.subtype == "VORBIS" or is_surround_opus)
