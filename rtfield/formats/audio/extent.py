"""Where a file's samples really end, whatever its header declares.

A recorder that crashed leaves too short a length, a WAV file's wraps at 4 GiB, and a program that
writes to a pipe leaves a placeholder. What follows the declared end is audio unless it is metadata.
"""

import re
from collections.abc import Callable
from typing import Literal

from rtfield.formats.audio.headers import Chunking, Header

Fault = Literal["cut", "overlong"]
WINDOW = 1 << 18  # bytes that are searched for metadata
_MOST_PADDING = 4096  # zeros, as up to the end of a disk's sector
_CHUNKS = (
    rb"LIST|list|id3 |ID3 |iXML|bext|cue |axml|bxml|chna|dbmd|JUNK|junk|PAD |FLLR|smpl|inst|acid|"
    rb"cart|levl|PEAK|peak|_PMX|MD5 |DISP|MARK|INST|COMT|COMM|ANNO|NAME|AUTH|APPL|CHAN|info|free|"
    rb"pakt|uuid"
)
# On a pipe, sox writes these headers twice before the samples, and once more after them.
REPEATED_HEADER = re.compile(rb"riff\x2e\x91\xcf\x11\xa5\xd6|caff\0\x01\0\0desc")
_TAGS = re.compile(rb"ID3[\x02-\x04]\0|APETAGEX|TAG.{125}\Z", re.DOTALL)  # glued on by taggers


def _is_chain(data: bytes, at: int, chunking: Chunking) -> bool:
    """Whether chunks fill `data` from `at` to its end."""
    while len(data) - at >= chunking.size and not _TAGS.match(data, at):
        name, size = chunking.unpack(data[at : at + chunking.size])
        if not re.fullmatch(rb"[ -~]{4}", name) or not 0 <= size <= len(data) - at - chunking.size:
            break
        at += chunking.size + size + -size % chunking.alignment
    is_padding = len(data) - at <= _MOST_PADDING and not any(data[at:])
    return is_padding or bool(_TAGS.match(data, at))


def is_metadata(following: bytes, header: Header) -> bool:
    """`following` holds up to WINDOW bytes from the declared end on."""
    chunking = header.chunking
    frame_bytes = header.channels * (header.encoding.width if header.encoding else 1)
    padding = -(header.data_bytes or 0) % chunking.alignment  # which some programs leave out
    return len(following) < max(frame_bytes, padding + 1) or any(
        re.match(_CHUNKS, following[at : at + 4])
        or _TAGS.match(following, at)
        or (len(following) < WINDOW and _is_chain(following, at, chunking))
        for at in {0, padding}
    )


def trailing_metadata(tail: bytes, chunking: Chunking) -> int:
    """How many of a file's last bytes are metadata."""
    if found := REPEATED_HEADER.search(tail):
        return len(tail) - found.start()
    for found in re.finditer(rb"%s|ID3[\x02-\x04]\0\0" % _CHUNKS, tail):
        if _is_chain(tail, found.start(), chunking):
            return len(tail) - found.start()
    return 0


def extent(
    header: Header, present: int, read_at: Callable[[int], bytes]
) -> tuple[int, Fault | None]:
    """The bytes of audio in a file, and how they differ from those declared.

    Args:
        present: the bytes from the first sample to the end of the file.
        read_at: gives up to WINDOW bytes, from so many past the first sample.
    """
    declared = header.data_bytes
    if declared is not None:
        for end in range(declared, present + 1, 1 << 32):
            if is_metadata(read_at(end), header):
                is_whole = end == declared or header.may_be_placeholder
                return end, None if is_whole else "overlong"
        if declared > present and not header.may_be_placeholder:
            return present, "cut"
    end = present - trailing_metadata(read_at(max(present - WINDOW, 0)), header.chunking)
    return end, None if header.may_be_placeholder else "overlong"
