"""Who may see the page and steer the run.

Any site that the user visits can make their browser call this computer. Its Origin gives it away,
unless it has pointed its own name here (DNS rebinding), and then its Host does.
"""

import os
import re
import secrets
import socket
from dataclasses import dataclass
from ipaddress import ip_address

from rtfield.control.endpoint import Endpoint
from rtfield.errors import InputError

TOKEN_VARIABLE = "RTFIELD_WEB_TOKEN"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


@dataclass(frozen=True)
class Access:
    names: frozenset[str]  # by which this computer may be called, beside any numeric address
    token: str | None

    @classmethod
    def at(cls, endpoint: Endpoint) -> "Access":
        names, token = {"localhost", endpoint.host.lower()}, os.environ.get(TOKEN_VARIABLE) or None
        if token and not re.fullmatch(r"[A-Za-z0-9_-]{12,}", token):
            raise InputError(
                f"{TOKEN_VARIABLE} is not fit for a token.\n"
                "Use 12 or more letters, digits, hyphens and underscores, or unset it."
            )
        if not endpoint.address.is_loopback:
            own = socket.gethostname().lower()
            names |= {own, f"{own.partition('.')[0]}.local"}
            token = token or secrets.token_urlsafe(12)
        return cls(frozenset(names), token)

    def refusal(self, host: str, origin: str | None) -> str | None:
        """Why a request with these headers is foreign, if it is."""
        parts = _HOST.fullmatch(host.lower())
        if not parts or not (parts[2] in self.names or _is_numeric(parts[1] or parts[2])):
            return "This is not a name of the computer that rtfield runs on."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Another site may not use this page."
        return None

    def admits(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return self.token is None or secrets.compare_digest(given, self.token.encode())


def _is_numeric(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True
