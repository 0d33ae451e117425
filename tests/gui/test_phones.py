"""The dialog that serves the page for phones, and the address that the terminal shows."""

import json
import socket

import ifaddr
import pytest
import segno
from websockets.sync.client import connect

from polypitch_gui.phones import PhonesDialog
from support.window_driver import choose, click, dialog, footer, lit_keys, until


@pytest.fixture
def adapters(monkeypatch):
    """Return this computer's pretended adapters, as a dictionary of addresses by name.

    The server listens on loopback only, but its socket reports the host that was asked for.
    """
    addresses = {"lo": "127.0.0.1"}

    def get_adapters():
        return [ifaddr.Adapter(n, n, [ifaddr.IP(ip, 24, n)]) for n, ip in addresses.items()]

    def create_server(address, create=socket.create_server, **_):
        class Listener(socket.socket):
            def getsockname(self):
                return address[0], super().getsockname()[1]

        return Listener(fileno=create(("127.0.0.1", address[1])).detach())

    monkeypatch.setattr(ifaddr, "get_adapters", get_adapters)
    monkeypatch.setattr(socket, "create_server", create_server)
    monkeypatch.setattr("polypitch_gui.phones.REFRESH_MS", 50)
    return addresses


def open_dialog(window):
    click(window.bar.buttons["phones"])
    return dialog(window, PhonesDialog)


def assert_code_holds(phones, url):
    assert phones.qr_code.isVisible()
    picture = phones.qr_code.pixmap().toImage()
    rows = [list(row) for row in segno.make_qr(url).matrix_iter()]
    offsets_px = range(0, picture.width(), picture.width() // len(rows))
    assert [[picture.pixelColor(x, y).red() == 0 for x in offsets_px] for y in offsets_px] == rows


@pytest.mark.slow
def test_the_dialog_asks_first_and_shows_a_code_only_for_phones(adapters, open_window, long_triad):
    adapters["wlan0"] = "192.168.1.20"
    window = open_window(long_triad, "--view", "roll")
    until(lambda: lit_keys(window))
    phones = open_dialog(window)
    assert window.controller.web is None
    with socket.create_server(("127.0.0.1", 0)) as taken:
        phones.port.setValue(port := taken.getsockname()[1])
        click(phones.shared)
        assert "in use" in phones.problem.text()
    assert not (phones.shared.isChecked() or phones.qr_code.isVisible())

    click(phones.private)
    address = phones.addresses.currentText()
    assert address.startswith(f"http://127.0.0.1:{port}/")
    assert not (phones.problem.isVisible() or phones.qr_code.isVisible())
    with connect(address.replace("http", "ws", 1) + "live", proxy=None) as viewer:
        until(lambda: json.loads(viewer.recv(20)).get("chord") == "C")
        click(phones.private)  # the same answer again disconnects nobody
        until(lambda: "1 watching" in footer(window))

    click(phones.shared)
    assert_code_holds(phones, address := address.replace("127.0.0.1", "192.168.1.20"))
    until(lambda: phones.width() > phones.qr_code.geometry().right() > 600)
    assert phones.width() <= 800 and phones.height() <= 440
    assert phones.screen().geometry().contains(phones.frameGeometry())
    click(phones.renew)
    assert phones.addresses.currentText() != address
    assert_code_holds(phones, phones.addresses.currentText())
    click(phones.private)
    assert window.controller.web.is_private
    assert not (phones.shared.isChecked() or phones.qr_code.isVisible())
    click(phones.stop)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


def test_there_is_no_code_until_the_computer_joins_a_network(adapters, open_window, triad):
    adapters |= {"docker0": "172.17.0.1", "eth0": "169.254.3.4", "tun0": "192.168.9.2"}
    phones = open_dialog(open_window(triad, "--view", "roll", "--web", "0.0.0.0:0"))
    assert phones.shared.isChecked()
    assert "Join their Wi-Fi" in phones.problem.text()
    assert not phones.qr_code.isVisible()
    adapters["wlan0"] = "10.0.0.7"
    until(phones.qr_code.isVisible)
    address = phones.addresses.currentText()
    assert "//10.0.0.7:" in address
    assert_code_holds(phones, address)
    choose(phones.addresses, address.replace("10.0.0.7", "172.17.0.1"))
    assert not phones.qr_code.isVisible()


def test_a_terminal_gets_a_code_only_for_phones(adapters, open_window, triad, monkeypatch, capsys):
    monkeypatch.setattr("polypitch.web.output.is_terminal", lambda _: True)
    controller = open_window(triad, "--view", "roll").controller

    def printed_for(address):
        controller.serve(address)
        text = capsys.readouterr().err
        assert "The page is at http://" in text
        return "█" in text, "no network" in text

    assert printed_for("0.0.0.0:0") == (False, True)
    adapters["wlan0"] = "192.168.1.20"
    assert printed_for("0.0.0.0:0") == (True, False)
    assert printed_for("0") == (False, False)
