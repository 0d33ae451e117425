"""Serves the page's three files and its readings, to those who have the token, and nothing else."""

import asyncio
import contextlib
import hmac
import logging
import socket
import threading
from collections.abc import Callable
from http import HTTPStatus
from importlib import resources

from websockets.asyncio.server import ServerConnection, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from polypitch_native.drivers import DEBUG

from .page_model import ViewerOptions

MAX_VIEWERS, MAX_CONNECTIONS = 64, 192
MAX_REQUEST_BYTES, REQUEST_S = 8192, 5.0
HEARTBEAT_S = 0.2
STALLED_S = 10.0  # a viewer that answers nothing for this long gives up its place
LIVE = "live"
FILES = {
    "": ("index.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    "page.js": ("page.js", "text/javascript"),
}
HEADERS = {
    # Older Safari does not count a WebSocket to the page's own host as 'self'.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; connect-src 'self' ws:; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Connection": "close",
}
_QUIET = logging.Logger(__name__, logging.CRITICAL + 1)  # a stranger's requests are no news


def _response(status: HTTPStatus, body: bytes = b"", kind: str = "text/plain") -> Response:
    body = body or f"{status.phrase}\n".encode()
    own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
    return Response(status.value, status.phrase, Headers(HEADERS | own), body)


class Server:
    """It runs on a thread of its own. Any thread may call its methods."""

    def __init__(
        self, listener: socket.socket, token: str, word: Callable[[ViewerOptions], str]
    ) -> None:
        """`word` gives the message for a viewer, as of now."""
        self._token, self._word = token, word
        folder = resources.files(__package__) / "page"
        self._files = {path: ((folder / n).read_bytes(), kind) for path, (n, kind) in FILES.items()}
        self._viewers: dict[ServerConnection, tuple[ViewerOptions, asyncio.Event]] = {}
        self._connections: set[ServerConnection] = set()
        self._loop, self._closing = asyncio.SelectorEventLoop(), asyncio.Event()
        if not DEBUG:
            self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(
            target=self._run, args=(listener,), name="polypitch-web", daemon=True
        )
        self._thread.start()

    @property
    def viewers(self) -> int:
        return len(self._viewers)

    @property
    def views(self) -> set[str]:
        """The views that at least one viewer shows."""
        return {options.view for options, _ in list(self._viewers.values())}

    def announce(self, views: list[str]) -> None:
        if views and self._viewers:
            self._soon(lambda: self._wake(views))

    def change_token(self, token: str) -> None:
        """Those who watch by the old one are cut off."""
        self._token = token
        self._soon(self._cut_off)

    def close(self) -> None:
        self._soon(self._closing.set)
        self._thread.join(2)

    def _soon(self, work: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # it has closed
            self._loop.call_soon_threadsafe(work)

    def _run(self, listener: socket.socket) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_until_complete(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        async with serve(
            self._show,
            sock=listener,
            process_request=self._answer,
            create_connection=_bounded(self._connections),
            server_header=None,
            compression=None,
            open_timeout=REQUEST_S,
            close_timeout=0.2,
            ping_interval=None,
            max_size=128,
            max_queue=1,
            logger=None if DEBUG else _QUIET,
        ):
            await self._closing.wait()
            self._cut_off()

    def _cut_off(self) -> None:
        for connection in list(self._connections):
            connection.transport.abort()

    def _wake(self, views: list[str]) -> None:
        for viewer_options, has_news in self._viewers.values():
            if viewer_options.view in views:
                has_news.set()

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """A path is only ever looked up in a table. None lets a WebSocket open."""
        path, _, query = request.path.partition("?")
        token, slash, name = path.removeprefix("/").partition("/")
        if not hmac.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return _response(HTTPStatus.NOT_FOUND)
        if getattr(request, "method", "GET") != "GET":
            return _response(HTTPStatus.METHOD_NOT_ALLOWED)
        if not slash:
            moved = _response(HTTPStatus.TEMPORARY_REDIRECT)
            moved.headers["Location"] = f"/{token}/" + f"?{query}" * bool(query)
            return moved
        if name in self._files:
            return _response(HTTPStatus.OK, *self._files[name])
        if name != LIVE:
            return _response(HTTPStatus.NOT_FOUND)
        return _response(HTTPStatus.SERVICE_UNAVAILABLE) if self.viewers >= MAX_VIEWERS else None

    async def _show(self, connection: ServerConnection) -> None:
        """The next message is made only once the last has arrived, so none can queue."""
        assert connection.request
        if self.viewers >= MAX_VIEWERS:  # several may have been let in at once
            return
        viewer_options, has_news = (
            ViewerOptions.of(connection.request.path.partition("?")[2]),
            asyncio.Event(),
        )
        self._viewers[connection] = viewer_options, has_news
        try:
            while True:
                has_news.clear()
                async with asyncio.timeout(STALLED_S):
                    await connection.send(self._word(viewer_options))
                    await (await connection.ping())
                timer = self._loop.call_later(HEARTBEAT_S, has_news.set)
                await has_news.wait()
                timer.cancel()
        except (ConnectionClosed, TimeoutError):
            connection.transport.abort()
        finally:
            del self._viewers[connection]


def _bounded(connections: set[ServerConnection]) -> type[ServerConnection]:
    class Bounded(ServerConnection):
        _request_bytes = 0

        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            super().connection_made(transport)
            connections.add(self)
            if len(connections) > MAX_CONNECTIONS:
                self.transport.abort()

        def connection_lost(self, error: Exception | None) -> None:
            connections.discard(self)
            super().connection_lost(error)

        def data_received(self, data: bytes) -> None:
            if self.request is None:
                before, self._request_bytes = self._request_bytes, self._request_bytes + len(data)
                if self._request_bytes > MAX_REQUEST_BYTES:
                    if before <= MAX_REQUEST_BYTES:
                        refusal = _response(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
                        self.transport.write(refusal.serialize())
                        self.transport.write_eof()
                    return
            super().data_received(data)

    return Bounded
