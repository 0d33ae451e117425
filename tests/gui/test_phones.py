"""The dialog that serves the page for phones."""

import json
import socket

import pytest
import segno
from websockets.sync.client import connect

from polypitch_gui.phones import PhonesDialog
from support.window_driver import click, dialog, footer, lit_keys, until


def test_the_button_serves_the_page_only_when_asked_and_shows_its_code(open_window, long_triad):
    window = open_window(long_triad, "--view", "roll")
    until(lambda: lit_keys(window))
    click(window.bar.buttons["phones"])
    phones = dialog(window, PhonesDialog)
    assert phones.private.isChecked()
    assert window.controller.web is None
    with socket.create_server(("127.0.0.1", 0)) as taken:
        phones.port.setValue(port := taken.getsockname()[1])
        click(phones.start_stop)
        assert "in use" in phones.problem.text()
    click(phones.start_stop)
    address, picture = phones.addresses.currentText(), phones.qr_code.pixmap().toImage()
    rows = [list(row) for row in segno.make_qr(address).matrix_iter()]
    scale = picture.width() // len(rows)
    offsets_px = range(0, picture.width(), scale)
    assert [[picture.pixelColor(x, y).red() == 0 for x in offsets_px] for y in offsets_px] == rows
    with connect(address.replace("http", "ws", 1) + "live", proxy=None) as viewer:
        until(lambda: json.loads(viewer.recv(20)).get("chord") == "C")
        until(lambda: "1 watching" in footer(window))
    click(phones.renew)
    assert phones.addresses.currentText() != address
    click(phones.start_stop)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
