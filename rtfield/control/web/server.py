"""Serve the page, and a WebSocket that carries the run's state out and its messages in."""

import asyncio
import json
import logging
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files
from typing import Self

from aiohttp import WSMsgType, web

from rtfield.control.controls import Changes, Controls
from rtfield.control.endpoint import Endpoint, own_hosts
from rtfield.control.messages import Reader, Refusal
from rtfield.control.web.access import Access
from rtfield.control.web.state import PageState
from rtfield.live.process.session import log

_FRAME_SECONDS = 0.1
_LISTEN_SECONDS = 0.2
_HEARTBEAT_SECONDS = 10.0
_LONGEST_MESSAGE = 1024  # bytes
_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_WITHOUT_TOKEN = ("/page.css", "/page.js")  # the same for every run
_HEADERS = {
    # No frame may hold the page, or another site could lay a decoy over its buttons.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; connect-src 'self' ws://{host}; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
# aiohttp reports each broken request with a traceback, which would fill the terminal.
_requests_log = logging.getLogger("rtfield.web")
_requests_log.addHandler(logging.NullHandler())


class WebServer:
    """It takes its port when it is made, and serves for the length of a `with` block."""

    def __init__(self, endpoint: Endpoint, controls: Controls, state: PageState) -> None:
        self._access, self._socket = Access.at(endpoint), endpoint.stream_socket()
        self._controls, self._state, self._reader = controls, state, Reader(controls)
        port, token = self._socket.getsockname()[1], self._access.token
        hosts = [endpoint.label(port)]
        if endpoint.address.is_unspecified:
            hosts = [f"{host}:{port}" for host in own_hosts(endpoint.address.version)]
        self.urls = [f"http://{host}/{f'?token={token}' if token else ''}" for host in hosts]
        self._pages = set[web.WebSocketResponse]()
        self._ending = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve()), name="rtfield web", daemon=True
        )

    def __enter__(self) -> Self:
        log.addHandler(self._state.notices)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        log.removeHandler(self._state.notices)
        self._ending.set()
        self._thread.join(2)

    def close(self) -> None:
        self._socket.close()

    async def _serve(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
            self._check(request)
            return await handler(request)

        application = web.Application(middlewares=[guard])
        application.add_routes([web.get(path, self._file) for path in _FILES])
        application.add_routes([web.get("/socket", self._attend)])
        runner = web.AppRunner(
            application, access_log=None, logger=_requests_log, shutdown_timeout=0.2
        )
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        try:
            while not self._ending.is_set():
                if self._pages:
                    await asyncio.to_thread(self._state.listen)
                await asyncio.sleep(_LISTEN_SECONDS)
        finally:
            await runner.cleanup()

    def _check(self, request: web.Request) -> None:
        headers = request.headers
        if refusal := self._access.refusal(headers.get("Host", ""), headers.get("Origin")):
            raise web.HTTPForbidden(text=refusal)
        token = request.query.get("token", "")
        if request.path not in _WITHOUT_TOKEN and not self._access.admits(token):
            raise web.HTTPForbidden(text="Open the whole address that rtfield printed.")

    async def _file(self, request: web.Request) -> web.Response:
        name, kind = _FILES[request.path]
        headers = {key: value.format(host=request.host) for key, value in _HEADERS.items()}
        text = files(__package__).joinpath(name).read_text("utf-8")
        return web.Response(text=text, content_type=kind, headers=headers)

    async def _attend(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(
            heartbeat=_HEARTBEAT_SECONDS, max_msg_size=_LONGEST_MESSAGE, compress=False
        )
        await page.prepare(request)
        self._pages.add(page)
        # A task for each page, so that one with a bad connection holds up no other.
        telling = asyncio.create_task(self._tell(page))
        try:
            async for message in page:
                if message.type == WSMsgType.TEXT:
                    await asyncio.to_thread(self._obey, message.data)
        finally:
            self._pages.discard(page)
            telling.cancel()
        return page

    async def _tell(self, page: web.WebSocketResponse) -> None:
        told = None
        with suppress(ConnectionError):
            while not self._ending.is_set():
                if (setup := self._state.setup()) is not told:
                    await page.send_json({"setup": (told := setup)})
                await page.send_json({"now": self._state.now()})
                await asyncio.sleep(_FRAME_SECONDS)
            await page.send_json({"ended": True})

    def _obey(self, text: str) -> None:
        """A message is a JSON list: the address, and then its numbers."""
        changes = Changes()
        with suppress(ValueError, RecursionError, Refusal):
            match json.loads(text):
                case [str(address), *arguments] if self._reader.knows(address):
                    self._reader.read(address, arguments, changes)
        self._controls.apply(changes)
