"""What the header of a WAV, RF64, BW64, Wave64, AIFF, CAF or AU file says of its samples.

libsndfile takes Wave64's floats for integers, guesses where samples are padded, and trusts a stale
length. So PCM samples are found from here, and libsndfile is left the codecs. Every header is
read strictly forwards, so that it may come from a pipe.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rtfield.errors import limits
from rtfield.formats.audio.pcm import Encoding

Read = Callable[[int], bytes]  # the next bytes, or fewer at the end

_MOST_CHUNKS, _MOST_CHUNK_BYTES = 1000, 1 << 28
_TAGS, _EXTENSIBLE = {1: "i", 3: "f", 6: "ALAW", 7: "ULAW"}, 0xFFFE
_AIFF = {  # each compression type's kind and byte order
    **dict.fromkeys((b"none", b"twos", b"in24", b"in32"), ("i", ">")),
    **dict.fromkeys((b"sowt", b"42ni", b"23ni"), ("i", "<")),
    **dict.fromkeys((b"fl32", b"fl64"), ("f", ">")),
    b"raw ": ("u", ">"),
}
_AU = {2: ("i", 1), 3: ("i", 2), 4: ("i", 3), 5: ("i", 4), 6: ("f", 4), 7: ("f", 8)}


@dataclass(frozen=True)
class Chunking:
    """How a container heads its chunks."""

    form: str  # for `struct`: the name and the size
    alignment: int
    counts_itself: bool = False

    @property
    def size(self) -> int:
        return struct.calcsize(self.form)

    def unpack(self, head: bytes) -> tuple[bytes, int]:
        """A chunk's name, and the bytes of its body."""
        name, size = struct.unpack(self.form, head)
        return name, size - self.size * self.counts_itself


RIFF, _BIG_ENDIAN = Chunking("<4sI", 2), Chunking(">4sI", 2)
_WAVE64, _CAF = Chunking("<4s12xQ", 8, counts_itself=True), Chunking(">4sQ", 1)


@dataclass(frozen=True)
class Header:
    """All up to the first sample."""

    sample_rate: int
    channels: int
    encoding: Encoding | None  # None for a codec
    data_bytes: int | None  # as declared, or None where it is declared unknown
    chunking: Chunking = RIFF

    @property
    def may_be_placeholder(self) -> bool:
        """Programs that cannot seek back declare a length near 2³¹ or 2³², or an absurd one."""
        size = self.data_bytes
        if size is None or size >= 1 << 60:
            return True
        return any(-(1 << 24) - (1 << 16) <= size - (1 << bits) <= 1 << 16 for bits in (31, 32))


def read_header(read: Read) -> Header | None:
    """None for another container, and for a header that is damaged or out of order."""
    readers = {b"FORM": _aiff, b"caff": _caf, b".snd": _au}
    magic = read(4)
    try:
        if magic in (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff"):
            header = _wave(read, magic)
        else:
            header = readers[magic](read) if magic in readers else None
    except (struct.error, OverflowError, ValueError):
        return None
    is_sound = header and 0 < header.channels <= limits.CHANNELS and 0 < header.sample_rate < 2**31
    return header if is_sound else None


def _chunks(read: Read, chunking: Chunking, last: bytes) -> Iterator[tuple[bytes, int, bytes]]:
    """Each name, size and body. The body of `last`, which holds the samples, is left unread."""
    for _ in range(_MOST_CHUNKS):
        name, size = chunking.unpack(read(chunking.size))
        if name == last:
            yield name, size, b""
            return
        if not 0 <= size <= _MOST_CHUNK_BYTES:
            break
        yield name, size, read(size + -size % chunking.alignment)
    raise ValueError("no chunk holds samples")


def _wave(read: Read, magic: bytes) -> Header | None:
    chunking = {b"riff": _WAVE64, b"RIFX": _BIG_ENDIAN}.get(magic, RIFF)
    if b"wave" not in read(36 if chunking is _WAVE64 else 8).lower():
        return None
    chunks = {name: (size, body) for name, size, body in _chunks(read, chunking, b"data")}
    order, layout = chunking.form[0], chunks.get(b"fmt ", (0, b""))[1]
    tag, channels, rate, byte_rate, align, bits = struct.unpack_from(f"{order}HHIIHH", layout)
    size: int | None = chunks[b"data"][0]
    if b"ds64" in chunks and magic != b"RIFF":
        whole, size = struct.unpack_from("<QQ", chunks[b"ds64"][1])
        size = size if whole else None
    elif chunking is _WAVE64 and chunks[b"data"][0] <= 0:
        size = None
    if is_extensible := tag == _EXTENSIBLE:
        (code,) = struct.unpack_from(f"{order}I", layout, 24)
        tag = code & 0xFFFF or code >> 16
    width = needed = -(-bits // 8)
    if channels and align > channels * needed and byte_rate != rate * channels * needed:
        width = align // channels
    kind = "u" if (tag, width) == (1, 1) else _TAGS.get(tag)
    is_padded = width != needed and not is_extensible
    encoding = Encoding.of(kind, width, order, is_padded) if kind else None
    return Header(rate, channels, encoding, size, chunking)


def _aiff(read: Read) -> Header | None:
    whole, form = struct.unpack(">I4s", read(8))
    if form not in (b"AIFF", b"AIFC"):
        return None
    chunks = {name: (size, body) for name, size, body in _chunks(read, _BIG_ENDIAN, b"SSND")}
    common = chunks.get(b"COMM", (0, b""))[1]
    channels, _, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", common)
    rate = round(mantissa * 2.0 ** (exponent - 16383 - 63))
    (offset,) = struct.unpack(">I4x", read(8))
    read(min(offset, _MOST_CHUNK_BYTES))
    code = common[18:22].lower() if form == b"AIFC" else b"none"
    width = {b"fl32": 4, b"fl64": 8}.get(code, -(-bits // 8))
    encoding = Encoding.of(_AIFF[code][0], width, _AIFF[code][1]) if code in _AIFF else None
    size = max(chunks[b"SSND"][0] - 8 - offset, 0) if whole else None
    return Header(rate, channels, encoding, size, _BIG_ENDIAN)


def _caf(read: Read) -> Header | None:
    read(4)
    chunks = {name: (size, body) for name, size, body in _chunks(read, _CAF, b"data")}
    description = chunks.get(b"desc", (0, b""))[1]
    rate, codec, flags, frame_bytes, _, channels, _ = struct.unpack_from(">d4s5I", description)
    read(4)  # the count of edits
    encoding = None
    if codec == b"lpcm" and channels and not frame_bytes % channels:
        encoding = Encoding.of("if"[flags & 1], frame_bytes // channels, "><"[flags >> 1 & 1])
    elif codec in (b"alaw", b"ulaw"):
        encoding = Encoding(codec.decode().upper(), 1, ">")
    return Header(round(rate), channels, encoding, max(chunks[b"data"][0] - 4, 0), _CAF)


def _au(read: Read) -> Header | None:
    offset, size, code, rate, channels = struct.unpack(">5I", read(20))
    read(min(max(offset - 24, 0), _MOST_CHUNK_BYTES))
    encoding = Encoding.of(*_AU[code], ">") if code in _AU else None
    return Header(rate, channels, encoding, size, _BIG_ENDIAN)
