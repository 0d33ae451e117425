"""Serves the page's three files and a WebSocket of readings, only to requests with the token."""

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
MAX_REQUEST_BYTES, REQUEST_TIMEOUT_S = 8192, 5.0
HEARTBEAT_S = 0.2  # a viewer gets a message this often even if nothing has changed
VIEWER_TIMEOUT_S = 10.0  # a viewer that does not answer a ping within this time is disconnected
# The content type of each path after the token. The empty path is index.html.
FILES = {"": "text/html", "page.css": "text/css", "page.js": "text/javascript"}
WEBSOCKET_PATH = "live"
HEADERS = {
    # Older Safari does not count a WebSocket to the page's own host as 'self'.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; connect-src 'self' ws:; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Connection": "close",
}
# Anyone on the network can send bad requests, so they are not reported to the user.
_SILENT_LOGGER = logging.Logger(__name__, logging.CRITICAL + 1)

MessageMaker = Callable[[ViewerOptions], str]


def _response(status: HTTPStatus, body: bytes = b"", content_type: str = "text/plain") -> Response:
    body = body or f"{status.phrase}\n".encode()
    content = {"Content-Type": f"{content_type}; charset=utf-8", "Content-Length": str(len(body))}
    return Response(status.value, status.phrase, Headers(HEADERS | content), body)


class Server:
    """An HTTP and WebSocket server on its own thread. Any thread may call its public methods."""

    def __init__(self, listener: socket.socket, token: str, make_message: MessageMaker) -> None:
        """Start serving. `make_message` returns the current message for a viewer."""
        self._listener, self._token, self._make_message = listener, token, make_message
        folder = resources.files(__package__) / "page"
        self._files = {path: (folder / (path or "index.html")).read_bytes() for path in FILES}
        # Each viewer has an event that is set when its next message is due.
        self._viewers: dict[ServerConnection, tuple[ViewerOptions, asyncio.Event]] = {}
        self._connections: set[ServerConnection] = set()
        self._loop, self._closing = asyncio.SelectorEventLoop(), asyncio.Event()
        if not DEBUG:
            self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(target=self._run, name="polypitch-web", daemon=True)
        self._thread.start()

    @property
    def viewers(self) -> int:
        return len(self._viewers)

    @property
    def views(self) -> set[str]:
        """The views that at least one viewer shows."""
        return {options.view for options, _ in list(self._viewers.values())}

    def notify(self, views: list[str]) -> None:
        """Have the viewers of these views sent a new message."""
        if views and self._viewers:
            self._call_soon(lambda: self._wake_viewers(views))

    def change_token(self, token: str) -> None:
        """Accept only the new token, and disconnect everyone who used the old one."""
        self._token = token
        self._call_soon(self._disconnect_all)

    def close(self) -> None:
        self._call_soon(self._closing.set)
        self._thread.join(2)

    def _call_soon(self, function: Callable[[], None]) -> None:
        """Run a function on the server's thread."""
        with contextlib.suppress(RuntimeError):  # the event loop has closed
            self._loop.call_soon_threadsafe(function)

    def _run(self) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_until_complete(self._serve())

    async def _serve(self) -> None:
        async with serve(
            self._send_readings,
            sock=self._listener,
            process_request=self._respond,
            create_connection=_limited_connection_class(self._connections),
            server_header=None,
            compression=None,
            open_timeout=REQUEST_TIMEOUT_S,
            close_timeout=0.2,
            ping_interval=None,
            max_size=128,  # bytes; the page itself sends no messages
            max_queue=1,
            logger=None if DEBUG else _SILENT_LOGGER,
        ):
            await self._closing.wait()
            self._disconnect_all()

    def _disconnect_all(self) -> None:
        for connection in list(self._connections):
            connection.transport.abort()

    def _wake_viewers(self, views: list[str]) -> None:
        for options, message_due in self._viewers.values():
            if options.view in views:
                message_due.set()

    def _respond(self, connection: ServerConnection, request: Request) -> Response | None:
        """Return the response to an HTTP request, or None to let it open a WebSocket.

        The path is only looked up in a table, and never reaches the file system.
        """
        path, _, query = request.path.partition("?")
        token, slash, name = path.removeprefix("/").partition("/")
        if not hmac.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return _response(HTTPStatus.NOT_FOUND)
        if getattr(request, "method", "GET") != "GET":
            return _response(HTTPStatus.METHOD_NOT_ALLOWED)
        if not slash:  # the page's relative links need the slash
            redirect = _response(HTTPStatus.TEMPORARY_REDIRECT)
            redirect.headers["Location"] = f"/{token}/?{query}" if query else f"/{token}/"
            return redirect
        if name in FILES:
            return _response(HTTPStatus.OK, self._files[name], FILES[name])
        if name != WEBSOCKET_PATH:
            return _response(HTTPStatus.NOT_FOUND)
        return _response(HTTPStatus.SERVICE_UNAVAILABLE) if self.viewers >= MAX_VIEWERS else None

    async def _send_readings(self, connection: ServerConnection) -> None:
        """Send messages to one viewer until it leaves.

        A message is made only after the viewer has answered the ping behind the previous one. So a
        slow viewer skips readings, and none are queued.
        """
        assert connection.request
        if self.viewers >= MAX_VIEWERS:  # several may have passed the check in `_respond` at once
            return
        options = ViewerOptions(connection.request.path.partition("?")[2])
        message_due = asyncio.Event()
        self._viewers[connection] = options, message_due
        try:
            while True:
                message_due.clear()
                async with asyncio.timeout(VIEWER_TIMEOUT_S):
                    await connection.send(self._make_message(options))
                    await (await connection.ping())  # the outer await is for the pong
                heartbeat = self._loop.call_later(HEARTBEAT_S, message_due.set)
                await message_due.wait()
                heartbeat.cancel()
        except (ConnectionClosed, TimeoutError):
            connection.transport.abort()
        finally:
            del self._viewers[connection]


def _limited_connection_class(connections: set[ServerConnection]) -> type[ServerConnection]:
    """Return a connection class whose open instances are listed in `connections`."""

    class LimitedConnection(ServerConnection):
        """A connection that enforces MAX_CONNECTIONS and MAX_REQUEST_BYTES."""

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
                self._request_bytes += len(data)
            if self._request_bytes <= MAX_REQUEST_BYTES:
                super().data_received(data)
            elif self._request_bytes - len(data) <= MAX_REQUEST_BYTES:  # refuse only once
                refusal = _response(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
                self.transport.write(refusal.serialize())
                self.transport.write_eof()

    return LimitedConnection
