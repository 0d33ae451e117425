"""The dialog that puts the page on phones: who may see it, and its address as a QR code."""

import io

import segno
from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QGridLayout,
    QLabel,
    QPushButton,
    QRadioButton,
    QSpinBox,
    QWidget,
)

from polypitch.errors import PolypitchError
from polypitch.outputs import palette
from polypitch.web.access_token import AccessToken
from polypitch.web.address import EVERYWHERE, LOOPBACK

from .model.controller import Controller
from .widgets import Chooser, plain_label

CODE_PX = 300


class Phones(QDialog):
    def __init__(self, parent: QWidget, controller: Controller) -> None:
        super().__init__(parent)
        self._controller, web = controller, controller.web
        self.setWindowTitle("Phones and overlays")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.private = QRadioButton("This computer only, as for an overlay in OBS")
        self.shared = QRadioButton("Also phones: any device on this network that has the address")
        (self.shared if web and not web.is_private else self.private).setChecked(True)
        self.port = QSpinBox(
            minimum=1, maximum=65535, value=web.port if web else AccessToken().port
        )
        self.switch, self.renew, self.copy = (
            QPushButton(text, autoDefault=False) for text in ("", "New address", "Copy")
        )
        self.renew.setToolTip("The old one stops working, and everyone must scan again")
        self.addresses = Chooser("This computer's addresses", 44, self._show_code)
        self.code = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.code.setMinimumSize(CODE_PX, CODE_PX)
        self.problem = plain_label(f"color: {palette.WARNING}")
        self.problem.setWordWrap(True)
        close = QPushButton("Close")
        grid = QGridLayout(self)
        note = QLabel(
            "The page shows chords and the tuner. It carries no sound, and controls nothing."
        )
        for row, widget in enumerate((note, self.private, self.shared)):
            grid.addWidget(widget, row, 0, 1, 4)
        for column, widget in enumerate((QLabel("Port"), self.port, self.switch, self.renew)):
            grid.addWidget(widget, 3, column)
        grid.addWidget(self.code, 4, 0, 1, 4)
        grid.addWidget(self.addresses, 5, 0, 1, 3)
        grid.addWidget(self.copy, 5, 3)
        grid.addWidget(self.problem, 6, 0, 1, 3)
        grid.addWidget(close, 6, 3)
        self.switch.clicked.connect(self._switch)
        self.renew.clicked.connect(self._renew)
        self.copy.clicked.connect(
            lambda: QApplication.clipboard().setText(self.addresses.currentText())
        )
        close.clicked.connect(self.accept)
        self._refresh()
        self.open()

    def _switch(self) -> None:
        host = EVERYWHERE if self.shared.isChecked() else LOOPBACK
        try:
            self._controller.serve(None if self._controller.web else f"{host}:{self.port.value()}")
        except PolypitchError as error:
            self.problem.setText(str(error))
            return
        if web := self._controller.web:
            web.keys.keep(port=web.port)
        self._refresh()

    def _renew(self) -> None:
        if web := self._controller.web:
            web.replace_token()
        self._refresh()

    def _refresh(self) -> None:
        web = self._controller.web
        for widget in (self.private, self.shared, self.port):
            widget.setEnabled(not web)
        for other in (self.renew, self.copy, self.addresses):
            other.setEnabled(bool(web))
        self.switch.setText("Stop" if web else "Start")
        addresses = web.addresses() if web else []
        self.addresses.present([(each, each) for each in addresses], next(iter(addresses), None))
        self.code.setText("Nothing is served. Choose who may watch, and press Start.")
        problem = web.keys.message if web else None
        if web:
            self._show_code(addresses[0])
            if web.is_private:
                problem = (
                    problem or "Phones cannot open this address. Press Stop, and choose phones."
                )
            elif LOOPBACK in addresses[0]:
                problem = "This computer is on no network. Join the one that the phones are on."
        self.problem.setText(problem or "")

    def _show_code(self, address: str) -> None:
        code, png, picture = segno.make_qr(address), io.BytesIO(), QPixmap()
        code.save(png, kind="png", scale=CODE_PX // code.symbol_size()[0])
        picture.loadFromData(png.getvalue())
        self.code.setPixmap(picture)
