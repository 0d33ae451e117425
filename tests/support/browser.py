"""A headless Chromium for the tests and the lab, driven through its DevTools protocol."""

import base64
import contextlib
import itertools
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from websockets.sync.client import connect

from .servers import NO_OUTPUT, TIMEOUT_S, wait_for

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --no-proxy-server --remote-debugging-port=0"""
OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


class Browser:
    """A Chromium with one page and no network beyond 127.0.0.1. `folder` holds its profile."""

    def __init__(self, folder: Path) -> None:
        command = [shutil.which("chromium") or "chromium-browser", *FLAGS.split(), OFFLINE]
        if os.geteuid() == 0:  # Chromium refuses to start as root with its sandbox
            command.append("--no-sandbox")
        command += [f"--user-data-dir={folder}", "about:blank"]
        self._process = subprocess.Popen(command, start_new_session=True, **NO_OUTPUT)
        port_file = folder / "DevToolsActivePort"
        port = wait_for(lambda: port_file.exists() and port_file.read_text().split())[0]
        opener = build_opener(ProxyHandler({}))  # ignores any proxy in the environment

        def pages() -> list[Any]:
            targets = json.load(opener.open(f"http://127.0.0.1:{port}/json"))
            return [target for target in targets if target["type"] == "page"]

        self._stack = contextlib.ExitStack()
        address = wait_for(pages)[0]["webSocketDebuggerUrl"]
        self._socket = self._stack.enter_context(connect(address, max_size=None, proxy=None))
        self._request_ids = itertools.count(1)

    def ask(self, method: str, **params: object) -> Any:
        """Call a DevTools method and return its result, skipping any events that come first."""
        request_id = next(self._request_ids)
        self._socket.send(json.dumps({"id": request_id, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(TIMEOUT_S))).get("id") != request_id:
            pass
        return reply.get("result", {})

    def run(self, script: str) -> Any:
        """Evaluate JavaScript in the page, and return its value."""
        reply = self.ask("Runtime.evaluate", expression=script, returnByValue=True)
        return reply.get("result", {}).get("value")

    def text(self, element_id: str) -> str:
        """Return the visible text of an element, or "" if there is no such element."""
        return self.run(f"document.getElementById('{element_id}')?.innerText") or ""

    def resize(self, width: int, height: int) -> None:
        """Emulate a phone's screen of this size in pixels."""
        sizes = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": True}
        self.ask("Emulation.setDeviceMetricsOverride", **sizes)

    def screenshot(self) -> bytes:
        return base64.b64decode(self.ask("Page.captureScreenshot")["data"])

    def close(self) -> None:
        self._stack.close()
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
