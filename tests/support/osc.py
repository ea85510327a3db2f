"""An OSC sender for runs on this computer, with an encoder of its own. No pytest here."""

import socket
import struct
import subprocess
import time
from collections import namedtuple

Answer = namedtuple("Answer", "load xruns gain_db is_muted input_db output_db shard")
_PATIENCE_SECONDS = 60


def _text(text):
    return text.encode() + bytes(4 - len(text.encode()) % 4)


def message(address, *values):
    tags = "".join({int: "i", str: "s"}.get(type(value), "f") for value in values)
    fields = (
        _text(value) if tag == "s" else struct.pack(f">{tag}", value)
        for tag, value in zip(tags, values, strict=True)
    )
    return _text(address) + _text(f",{tags}") + b"".join(fields)


def bundle(*parts):
    return b"#bundle\0" + struct.pack(">q", 1) + b"".join(_sized(part) for part in parts)


def _sized(part):
    return struct.pack(">i", len(part)) + part


class Sender:
    def __init__(self, port, host="127.0.0.1"):
        self.address, self._socket = (host, int(port)), socket.socket(type=socket.SOCK_DGRAM)
        self._socket.settimeout(_PATIENCE_SECONDS)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        loopback = socket.inet_aton("127.0.0.1")
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)

    @classmethod
    def to(cls, run):
        return cls(run.await_line("OSC: UDP").rpartition(":")[2])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def send(self, datagram):
        self._socket.sendto(datagram, self.address)

    def ask(self, *first):
        """Send any message, and then return the status, which shows that it has been obeyed."""
        if first:
            self.send(message(*first))
        self.send(message("/rtfield/status"))
        return self.answer()

    def until(self, holds):
        """The first status for which this holds."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not holds(status := self.ask()):
            assert time.monotonic() < deadline, status
            time.sleep(0.05)
        return status

    def answer(self):
        address, _, rest = self._socket.recv(1024).partition(b",")
        assert address == _text("/rtfield/status")
        assert rest.startswith((b"fififf\0", b"fififfs\0"))
        numbers = rest[7:] if rest[6] == 0 else rest[11:]
        return Answer(*struct.unpack_from(">fififf", numbers), numbers[24:].rstrip(b"\0").decode())

    def oscsend(self, line):
        """Through liblo's own sender, such as "/ypr fff 90 0 0"."""
        subprocess.run(["oscsend", *map(str, self.address), *line.split()], check=True)
        return self.ask()
