"""[HOST:]PORT, as `--osc` and `--web` take it, and the sockets that listen there."""

import errno
import re
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address

from rtfield.errors import InputError

LOOPBACK = "127.0.0.1"
_FORM = re.compile(
    r"(?:(?:\[(?P<v6>[^\]]+)\]|(?P<host>[^:@\s]+)(?:@(?P<interface>[^:\s]+))?):)?(?P<port>[0-9]{1,5})"
)
_SIOCGIFADDR = 0x8915
_RECEIVE_BYTES = 4 << 20  # the system may grant less


@dataclass(frozen=True)
class Endpoint:
    option: str  # with its value, for messages
    host: str  # as it was given
    address: IPv4Address | IPv6Address
    port: int  # 0 for any that is free
    interface: str | None = None  # the address of the one on which to join a multicast group

    @classmethod
    def parse(cls, text: str, option: str) -> "Endpoint":
        option, parts = f"{option} {text}", _FORM.fullmatch(text)
        if not parts or int(parts["port"]) > 65535:
            raise InputError(
                f"{option}: this is not [HOST:]PORT.\n"
                "Give a port such as 9000, or 0.0.0.0:9000 to let other computers in."
            )
        host = parts["v6"] or parts["host"] or LOOPBACK
        address = _resolve(host, socket.AF_INET6 if parts["v6"] else socket.AF_INET, option)
        interface = parts["interface"] and str(_resolve(parts["interface"], socket.AF_INET, option))
        if (interface and not address.is_multicast) or (address.is_multicast and parts["v6"]):
            raise InputError(
                f"{option}: multicast needs an IPv4 group, and only a group takes an interface.\n"
                "Write it as 239.1.2.3:9000 or 239.1.2.3@192.168.1.20:9000."
            )
        return cls(option, host, address, int(parts["port"]), interface)

    def label(self, port: int) -> str:
        return f"[{self.host}]:{port}" if ":" in self.host else f"{self.host}:{port}"

    @property
    def _family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if self.address.version == 6 else socket.AF_INET

    @property
    def is_shared(self) -> bool:
        """Whether every listener gets each datagram: a multicast group or a broadcast address."""
        if self.address.is_multicast:
            return True
        if self.address.version == 6 or self.address.is_unspecified:
            return False
        # Only the system knows the netmasks. It refuses to route to a broadcast address unasked.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, suppress(OSError):
            try:
                probe.connect((str(self.address), self.port or 1))  # this sends nothing
            except PermissionError:
                return True
        return False

    def datagram_socket(self) -> socket.socket:
        """Only a shared address shares its port: elsewhere one run alone would get a mute."""
        opened, address = None, str(self.address)
        try:
            opened = socket.socket(self._family, socket.SOCK_DGRAM)
            with suppress(OSError):
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BYTES)
            if is_shared := self.is_shared:
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                if sys.platform == "darwin":
                    opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            # Windows binds only to an interface's own address.
            opened.bind(("" if is_shared and sys.platform == "win32" else address, self.port))
            if self.address.is_multicast:
                group = self.address.packed + socket.inet_aton(self.interface or "0.0.0.0")
                opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
        except OSError as error:
            if opened:
                opened.close()
            shards = f" Runs can share one on a broadcast address: 127.255.255.255:{self.port}."
            raise self._refusal(error, shards) from None
        return opened

    def stream_socket(self) -> socket.socket:
        if self.is_shared:
            raise InputError(
                f"{self.option}: a page cannot be served to a group.\n"
                "Give one of this computer's own addresses, or 0.0.0.0 for all of them."
            )
        try:
            return socket.create_server((str(self.address), self.port), family=self._family)
        except OSError as error:
            raise self._refusal(error) from None

    def _refusal(self, error: OSError, more: str = "") -> InputError:
        if error.errno == errno.EADDRINUSE:
            return InputError(f"{self.option}: the port is in use.\nChoose another.{more}")
        reason = (error.strerror or str(error)).partition(" (")[0]
        return InputError(
            f"{self.option}: cannot listen there ({reason}).\n"
            "Give an address of this computer, not of the sender, and a port above 1023."
        )


def own_hosts(version: int) -> list[str]:
    """What other computers can call this one: its addresses where Linux lists them, or its name."""
    found = []
    if sys.platform == "linux" and version == 4:
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            for _, name in socket.if_nameindex():
                with suppress(OSError):  # it has no address
                    answer = fcntl.ioctl(handle, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))
                    found.append(ip_address(answer[20:24]))
    return [str(each) for each in found if not each.is_loopback] or [socket.gethostname()]


def _resolve(host: str, family: socket.AddressFamily, option: str) -> IPv4Address | IPv6Address:
    try:
        return ip_address(socket.getaddrinfo(host, None, family)[0][4][0])
    except (OSError, ValueError):
        raise InputError(
            f"{option}: '{host}' is not a known host.\nGive an address of this computer."
        ) from None
