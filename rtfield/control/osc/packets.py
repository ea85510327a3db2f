"""Take a datagram apart. python-osc decodes each message, once it is known to be worth it.

Bundles are split here: python-osc's own reader never returns from one with a negative size, and
logs each oddity to the root logger.
"""

import re
from typing import Any

from pythonosc.osc_message import OscMessage, ParseError

_BUNDLE = b"#bundle\0"
_HEADER_BYTES = 16  # with the time tag
_DEEPEST = 8
_NUMBER_BYTES = {"i": 4, "f": 4, "h": 8, "d": 8, "T": 0, "F": 0}
_TAGS = re.compile(rb",([^\0]*)\0")


class Malformed(Exception):
    """It is not OSC."""


def split(datagram: bytes, depth: int = 0) -> list[tuple[str, bytes]]:
    """Each message with its address, in order. A time tag is ignored: few senders share a clock."""
    if datagram.startswith(b"/") and (end := datagram.find(0)) > 0:
        return [(datagram[:end].decode("latin-1"), datagram)]
    if not datagram.startswith(_BUNDLE) or len(datagram) < _HEADER_BYTES or depth == _DEEPEST:
        raise Malformed
    messages, at = [], _HEADER_BYTES
    while at < len(datagram):
        start = at + 4
        at = start + int.from_bytes(datagram[at:start], "big")
        if at > len(datagram):
            raise Malformed
        messages += split(datagram[start:at], depth + 1)
    return messages


def arguments_of(message: bytes) -> list[Any]:
    """Its numbers; or, if any argument is of another type, None for each."""
    start = _padded(message.index(0))
    if start == len(message):  # old senders leave the type tags out
        return []
    if not (found := _TAGS.match(message, start)):
        raise Malformed
    tags = found[1].decode("latin-1")
    if not _NUMBER_BYTES.keys() >= set(tags):
        return [None] * len(tags)
    # python-osc would fill a float that was cut short with zeros, and 0 dB is loud.
    if len(message) < _padded(found.end() - 1) + sum(map(_NUMBER_BYTES.__getitem__, tags)):
        raise Malformed
    try:
        return OscMessage(message).params
    except ParseError:
        raise Malformed from None


def _padded(end: int) -> int:
    """Where the next field starts, after a string whose null is at `end`."""
    return end // 4 * 4 + 4
