"""The servers that a command asked for, around one run."""

import sys
import threading
import webbrowser
from contextlib import ExitStack
from dataclasses import asdict
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

from rtfield.control.controls import Controls
from rtfield.control.endpoint import Endpoint
from rtfield.control.messages import signs_of
from rtfield.control.osc.server import OscServer
from rtfield.errors import InputError

if TYPE_CHECKING:
    from rtfield.control.web.server import WebServer

# Python's own 5 ms would let the terminal's display hold up a turn of the head for that long.
_SWITCH_SECONDS = 0.0005


def require_web() -> None:
    if not find_spec("aiohttp"):
        raise InputError(
            "The live page needs aiohttp.\nInstall rtfield's extra `web`, or: pip install aiohttp"
        )


class Remote:
    """It takes its ports when it is made, so that a refusal comes before any sound.

    Enter it once the run has started, and close it in any case.
    """

    def __init__(
        self,
        controls: Controls,
        *,
        osc: str | None = None,
        web: str | None = None,
        invert_axes: str | None = None,
        opens_browser: bool = False,
    ) -> None:
        self.controls, self._opens_browser = controls, opens_browser
        self.osc: OscServer | None = None
        self.web: WebServer | None = None
        if invert_axes is not None and osc is None:
            raise InputError("--invert-axes applies to OSC messages.\nGive --osc too.")
        with ExitStack() as ports:
            if osc is not None:
                self.osc = OscServer(Endpoint.parse(osc, "--osc"), controls, signs_of(invert_axes))
                ports.callback(self.osc.close)
            if web is not None:
                self.web = self._web_server(Endpoint.parse(web, "--web"))
                ports.callback(self.web.close)
            self.close = ports.pop_all().close
        self._serving = ExitStack()

    def _web_server(self, endpoint: Endpoint) -> "WebServer":
        require_web()
        from rtfield.control.web.server import WebServer
        from rtfield.control.web.state import PageState

        state = PageState(self.controls, lambda: str(self.osc.counts) if self.osc else None)
        return WebServer(endpoint, self.controls, state)

    def __enter__(self) -> Self:
        if self.osc:
            self._serving.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
            self._serving.enter_context(self.osc)
        if self.web:
            self._serving.enter_context(self.web)
            if self._opens_browser:
                threading.Thread(target=_browse, args=self.web.urls[:1], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._serving.close()

    def facts(self) -> dict[str, Any]:
        """For the JSON summary."""
        facts: dict[str, Any] = {"osc": asdict(self.osc.counts)} if self.osc else {}
        return facts | ({"bank": self.controls.bank + 1} if self.controls.banks else {})


def _browse(url: str) -> None:
    """A text browser would take over the terminal, and cannot show the page."""
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return
    if browser.name not in ("www-browser", "links", "elinks", "lynx", "w3m"):
        browser.open(url)
