"""A headless Chromium on one page, driven through its DevTools protocol. The tests use it too."""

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

from .servers import PATIENCE_S, QUIET, wait_for

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --no-proxy-server --remote-debugging-port=0"""
OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


class Browser:
    def __init__(self, folder: Path) -> None:
        words = [shutil.which("chromium") or "chromium-browser", *FLAGS.split(), OFFLINE]
        words += ["--no-sandbox"] * (os.geteuid() == 0)  # it will not start as root otherwise
        words += [f"--user-data-dir={folder}", "about:blank"]
        self._process = subprocess.Popen(words, start_new_session=True, **QUIET)
        told = folder / "DevToolsActivePort"
        port = wait_for(lambda: told.exists() and told.read_text().split())[0]
        ask = build_opener(ProxyHandler({})).open

        def pages() -> list[Any]:
            return [
                t for t in json.load(ask(f"http://127.0.0.1:{port}/json")) if t["type"] == "page"
            ]

        self._stack = contextlib.ExitStack()
        address = wait_for(pages)[0]["webSocketDebuggerUrl"]
        self._socket = self._stack.enter_context(connect(address, max_size=None, proxy=None))
        self._numbers = itertools.count(1)

    def ask(self, method: str, **params: object) -> Any:
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(PATIENCE_S))).get("id") != number:
            pass
        return reply.get("result", {})

    def run(self, script: str) -> Any:
        found = self.ask("Runtime.evaluate", expression=script, returnByValue=True)
        return found.get("result", {}).get("value")

    def text(self, name: str) -> str:
        return self.run(f"document.getElementById('{name}')?.innerText") or ""

    def resize(self, width: int, height: int) -> None:
        sizes = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": True}
        self.ask("Emulation.setDeviceMetricsOverride", **sizes)

    def screenshot(self) -> bytes:
        return base64.b64decode(self.ask("Page.captureScreenshot")["data"])

    def close(self) -> None:
        self._stack.close()
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
