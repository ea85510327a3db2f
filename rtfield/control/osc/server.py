"""Listen for OSC on a thread of its own, and count what cannot be obeyed."""

import selectors
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from pythonosc.osc_message_builder import OscMessageBuilder

from rtfield.bank import contents_of
from rtfield.control.controls import Changes, Controls
from rtfield.control.endpoint import Endpoint
from rtfield.control.messages import AS_SENT, STATUS, Reader, Refusal, Signs
from rtfield.control.osc.packets import Malformed, arguments_of, split
from rtfield.live.process.session import log
from rtfield.live.status import SILENCE_DB

_LARGEST_DATAGRAM = 65536
_POLL_SECONDS = 0.1
_GATHER_SECONDS = 0.02  # the longest that a flood puts off what has already come
_FLOOD = 512  # messages that wait at once
_KEPT = 16  # of each address, in a flood
_MOST_NOTICES = 8

_Message = tuple[str, bytes, Any]  # the address, the whole message, and its sender


@dataclass
class Counts:
    accepted: int = 0
    superseded: int = 0  # left unread in a flood, behind newer ones to the same address
    malformed: int = 0
    unknown: int = 0
    refused: int = 0

    def __str__(self) -> str:
        rest = (f"{count} {name}" for name, count in vars(self).items() if count)
        return ", ".join(rest) or "no message yet"


class OscServer:
    """It takes its port when it is made, and obeys for the length of a `with` block."""

    def __init__(self, endpoint: Endpoint, controls: Controls, signs: Signs = AS_SENT) -> None:
        self._socket = endpoint.datagram_socket()
        self._socket.setblocking(False)
        self.address = endpoint.label(self._socket.getsockname()[1])
        self.counts = Counts()
        self._controls, self._reader = controls, Reader(controls, signs)
        self._said = set[str]()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="rtfield OSC", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self._thread.join(10 * _POLL_SECONDS)  # it may be waiting for a device that has hung

    def close(self) -> None:
        self._socket.close()

    def _serve(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            while not self._ending.is_set():
                if selector.select(_POLL_SECONDS):
                    self._obey(self._thinned(self._gather()))

    def _gather(self) -> list[_Message]:
        """All that waits. A full socket drops the newest datagrams, so emptying it comes first."""
        messages, deadline = list[_Message](), time.monotonic() + _GATHER_SECONDS
        while time.monotonic() < deadline:
            try:
                datagram, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
                messages += [(*each, sender) for each in split(datagram)]
            except Malformed:
                self._note_malformed()
            except OSError:  # it is empty; or, on Windows, an answer has bounced
                break
        return messages

    def _thinned(self, messages: list[_Message]) -> list[_Message]:
        """In a flood, only the newest to each address, so that a lone mute is never lost."""
        if len(messages) < _FLOOD:
            return messages
        seen, kept = Counter[str](), list[_Message]()
        for message in reversed(messages):
            seen[address := message[0]] += 1
            if seen[address] <= _KEPT or not self._reader.knows(address):
                kept.append(message)
        self.counts.superseded += len(messages) - len(kept)
        return kept[::-1]

    def _obey(self, messages: list[_Message]) -> None:
        changes, askers = Changes(), []
        for address, message, sender in messages:
            if not self._reader.knows(address):
                self.counts.unknown += 1
                self._say_once(address, "this run has no such address")
                continue
            try:
                self._reader.read(address, arguments_of(message), changes)
            except Malformed:
                self._note_malformed()
            except Refusal as refusal:
                self.counts.refused += 1
                self._say_once(address, str(refusal))
            else:
                self.counts.accepted += 1
                if address == STATUS:
                    askers.append(sender)
        self._controls.apply(changes)
        for sender in askers:
            with suppress(OSError):
                self._socket.sendto(self._status(), sender)

    def _status(self) -> bytes:
        status, answer = self._controls.session.status, OscMessageBuilder(STATUS)
        bank = self._controls.session.program.bank
        sides = status.input_levels_db, status.output_levels_db
        peaks = (max(side, default=SILENCE_DB) for side in sides)
        values = status.load, status.xruns, status.gain_db, int(status.is_muted), *peaks
        for value, kind in zip(values, "fififf", strict=True):
            answer.add_arg(value, kind)
        # Shards on one computer answer from one address, so each says which it is.
        if bank is not None and (shard := contents_of(bank).summary.get("shard")):
            answer.add_arg(str(shard))
        return answer.build().dgram

    def _note_malformed(self) -> None:
        self.counts.malformed += 1
        self._say_once("", "it is not well-formed OSC")

    def _say_once(self, address: str, reason: str) -> None:
        """A stranger chose the address, so it is escaped, and the notices are few."""
        if address not in self._said and len(self._said) < _MOST_NOTICES:
            self._said.add(address)
            what = ascii(address[:60]) if address else "a datagram"
            log.warning("OSC: ignored %s: %s. More like it are only counted.", what, reason)
