"""Tests what the web server serves to whom, and that no viewer can delay the others."""

import contextlib
import json
import math
import os
import socket
import stat
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from polypitch import Tuning
from polypitch.config.preferences import Preferences
from polypitch.live.pipelines import PipelineSet
from polypitch.live.updates import Update
from polypitch.monitor.run import MonitoredRun
from polypitch.pipeline import AnalysisConfig, StreamFormat
from polypitch.web import server
from polypitch.web.access_token import AccessToken
from polypitch.web.address import hosts_for
from polypitch.web.output import WebOutput
from polypitch.web.page_model import PageModel, ViewerOptions
from support.processes import assert_refused, run, wait_for
from support.signals import RATE, chord
from support.stage import Performance

UPGRADE = (
    "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
)


@pytest.fixture
def live_run():
    with contextlib.closing(MonitoredRun(Tuning())) as made:
        yield made


@pytest.fixture
def outputs(live_run):
    return live_run.outputs


@pytest.fixture
def web(live_run):
    return start_web(live_run)


def start_web(live_run, new_token=False):
    """Serve the page on a free port of the loopback interface."""
    return WebOutput("0", live_run, Preferences(), new_token, locked=None)


def send_request(web, path, headers="", method="GET"):
    connection = socket.create_connection(("127.0.0.1", web.port), timeout=20)
    connection.sendall(f"{method} {path} HTTP/1.1\r\nHost: x\r\n{headers}\r\n".encode())
    return connection


def fetch(web, *request):
    """Return the whole HTTP response as text, or "" if the connection is reset."""
    with send_request(web, *request) as connection, contextlib.suppress(ConnectionResetError):
        return connection.makefile("rb").read().decode()
    return ""


def open_viewer(web, query=""):
    return connect(web.addresses()[0].replace("http", "ws", 1) + f"live?{query}", proxy=None)


def play(outputs, notes, start_s):
    """Analyse one second of a chord, and give the updates to the outputs."""
    pipelines = PipelineSet(StreamFormat("", RATE, 1))
    pipelines.apply_configs({"main": AnalysisConfig({}, track_chords=True)}, start_s)
    for step, block in enumerate(np.split(chord(notes)[:, None].astype(np.float32), 50)):
        outputs.put(Update(pipelines.process(block, Tuning()), block, RATE, start_s + step / 50))


def test_a_bare_port_binds_to_loopback_and_the_page_links_to_no_other_host(web):
    assert urlsplit(web.addresses()[0]).hostname == web._bound == "127.0.0.1"
    for name in server.FILES:
        head, _, body = fetch(web, f"/{web.access.token}/{name}").partition("\r\n\r\n")
        assert "200 OK" in head
        assert "default-src 'none'" in head
        assert "://" not in body
    assert f"Location: /{web.access.token}/?view=tuner" in fetch(
        web, f"/{web.access.token}?view=tuner"
    )


@pytest.mark.parametrize(
    "path",
    ["/", "/page.js", "/live", "//", "/WRONG/", "/WRONG/live", "/{cut}/", "/{token}x/", "/?{token}",
     "/{token}/../server.py", "/{token}/%2e%2e/server.py", "/{token}/index.html/..", "/{token}//etc/passwd"],
)  # fmt: skip
def test_without_the_token_or_outside_the_page_nothing_is_served(web, path):
    reply = fetch(web, path.format(token=web.access.token, cut=web.access.token[:-1]), UPGRADE)
    assert reply.startswith("HTTP/1.1 404")
    assert reply.endswith("\r\n\r\nNot Found\n")


def test_an_oversized_request_or_a_post_is_refused_and_the_server_keeps_running(web):
    page = f"/{web.access.token}/"
    assert fetch(web, page, "X: y\r\n" * 60 + f"Big: {'y' * 8000}\r\n").startswith("HTTP/1.1 431")
    assert fetch(web, page + "?" + "y" * 200_000).startswith("HTTP/1.1 431")
    assert "200 OK" not in fetch(web, page, "", "POST")
    with open_viewer(web) as viewer, pytest.raises(ConnectionClosed):
        viewer.send("y" * 1000)
        while True:
            viewer.recv(20)
    assert "200 OK" in fetch(web, page)


@pytest.mark.slow
def test_viewers_beyond_the_limit_wait_for_a_stalled_one_to_be_dropped(web, monkeypatch):
    monkeypatch.setattr(server, "MAX_VIEWERS", 2)
    monkeypatch.setattr(server, "VIEWER_TIMEOUT_S", 2)
    with open_viewer(web), send_request(web, f"/{web.access.token}/live", UPGRADE):
        wait_for(lambda: web.server.viewers == 2)
        with pytest.raises(InvalidStatus, match="503"):
            open_viewer(web).__enter__()
        wait_for(lambda: web.server.viewers == 1)


@pytest.mark.slow
def test_each_viewer_gets_its_own_note_names_and_a_stalled_one_gets_no_more_messages(web, outputs):
    queries = "", "transpose=9", "names=german&transpose=-1", "transpose=999&names=%3Cb%3E"
    with contextlib.ExitStack() as stack:
        stalled = stack.enter_context(send_request(web, f"/{web.access.token}/live", UPGRADE))
        viewers = [stack.enter_context(open_viewer(web, query)) for query in queries]
        play(outputs, "C4 E4 G4", 0)
        for viewer, name in zip(viewers, ("C", "A", "H", "C"), strict=True):
            while (message := json.loads(viewer.recv(20))).get("chord", "") == "":
                if message["state"] == "no input":
                    play(outputs, "C4 E4 G4", time.monotonic())
            assert message["chord"] == name
        wait_for(lambda: json.loads(viewers[0].recv(20))["state"] == "no input")
        assert stalled.recv(65536).count(b"at_ms") == 1


def test_the_tuner_runs_only_while_a_viewer_shows_it_and_is_shared_with_the_window(web, live_run):
    def running():
        play(live_run.outputs, "A3", time.monotonic())
        return live_run.session.configs

    live_run.configure({"main": AnalysisConfig({"gate_db": -50}, channel=2)})
    with open_viewer(web):
        wait_for(lambda: web.server.viewers == 1)
        assert list(running()) == ["main"]
        with open_viewer(web, "view=tuner"):
            tuner = wait_for(lambda: running().get("tuner"))
            assert (tuner.settings["gate_db"], tuner.channel, tuner.is_optional) == (-50, 2, True)
        wait_for(lambda: list(running()) == ["main"])
    live_run.configure(own := {"main": AnalysisConfig({}), "tuner": AnalysisConfig({"fmin": 50})})
    with open_viewer(web, "view=tuner"):
        wait_for(lambda: "tuner" in live_run._requested or not running())
        assert running() == own


def test_a_change_of_tuning_does_not_look_like_a_lost_input(live_run, monkeypatch):
    monkeypatch.setattr("polypitch.web.page_model.INPUT_TIMEOUT_S", math.inf)
    before = PageModel(Preferences(), Tuning(), None, live_run.monitor)
    Performance(before.feed).play(0.5, "A3")
    after = PageModel(Preferences(), Tuning(a4_hz=442), None, live_run.monitor, before)
    assert json.loads(after.message(ViewerOptions("")))["state"] == "live"


def test_the_token_is_kept_and_can_be_replaced(web, live_run):
    token, path = web.access.token, Path("config/web.json")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 or os.name == "nt"  # which has no modes
    with open_viewer(web) as viewer, pytest.raises(ConnectionClosed):
        web.replace_token()
        while True:
            viewer.recv(20)
    assert "404" in fetch(web, f"/{token}/")
    assert start_web(live_run).access.token == web.access.token != token
    path.write_text(later := '{"version": 2}')
    assert "later" in start_web(live_run, new_token=True).access.message
    assert path.read_text() == later


def test_a_failed_save_of_the_token_is_reported_only_until_one_succeeds():
    access = AccessToken()
    access.path.mkdir(parents=True)  # a folder in the file's place cannot be replaced
    access.keep()
    assert "Cannot write" in access.message
    access.path.rmdir()
    access.keep(renew=True)
    assert (access.message, AccessToken().token) == (None, access.token)


def test_the_addresses_for_phones_are_this_machines_own():
    for host in hosts_for("0.0.0.0"):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))
    assert hosts_for("::1") == ["[::1]"]


@pytest.mark.slow
def test_a_port_in_use_or_a_bad_address_is_refused_in_one_line(web):
    for address, cause in ((web.port, "in use"), ("http://x", "8440")):
        assert_refused(run("listen", "--demo", "--web", address), cause)
