"""The dialog that starts and stops the web page, and shows its address as a QR code."""

import io

import segno
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QRadioButton, QSpinBox, QWidget

from polypitch.errors import PolypitchError
from polypitch.web.access_token import AccessToken
from polypitch.web.address import ALL_INTERFACES, LOOPBACK

from .form import Dialog, problem_label
from .model.controller import Controller
from .widgets import Chooser

QR_CODE_PX = 300


class PhonesDialog(Dialog):
    """Lets the user choose who may see the page, and on which port. It opens at once."""

    def __init__(self, parent: QWidget, controller: Controller) -> None:
        super().__init__(parent, "Phones and overlays")
        self._controller, web = controller, controller.web
        self.private = QRadioButton("This computer only, as for an overlay in OBS")
        self.shared = QRadioButton("Also phones: any device on this network that has the address")
        (self.shared if web and not web.is_private else self.private).setChecked(True)
        port = web.port if web else AccessToken().port
        self.port = QSpinBox(minimum=1, maximum=65535, value=port)
        self.start_stop = QPushButton(autoDefault=False)
        self.start_stop.clicked.connect(self._start_or_stop)
        self.renew = QPushButton("New address", autoDefault=False)
        self.renew.setToolTip("The old one stops working, and everyone must scan again")
        self.renew.clicked.connect(self._renew_address)
        self.addresses = Chooser("This computer's addresses", 44, self._show_qr_code)
        self.copy, clipboard = QPushButton("Copy", autoDefault=False), QGuiApplication.clipboard()
        self.copy.clicked.connect(lambda: clipboard.setText(self.addresses.currentText()))
        self.qr_code = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.qr_code.setMinimumSize(QR_CODE_PX, QR_CODE_PX)
        self.problem = problem_label()
        self._lay_out()
        self._refresh()
        self.open()

    def _lay_out(self) -> None:
        """Place the widgets on a grid of four columns."""
        grid, close = QGridLayout(self), QPushButton("Close")
        close.clicked.connect(self.accept)
        summary = "The page shows chords and the tuner. It carries no sound, and controls nothing."
        for row, widget in enumerate((QLabel(summary), self.private, self.shared)):
            grid.addWidget(widget, row, 0, 1, 4)
        for column, widget in enumerate((QLabel("Port"), self.port, self.start_stop, self.renew)):
            grid.addWidget(widget, 3, column)
        grid.addWidget(self.qr_code, 4, 0, 1, 4)
        grid.addWidget(self.addresses, 5, 0, 1, 3)
        grid.addWidget(self.copy, 5, 3)
        grid.addWidget(self.problem, 6, 0, 1, 3)
        grid.addWidget(close, 6, 3)

    def _start_or_stop(self) -> None:
        host = ALL_INTERFACES if self.shared.isChecked() else LOOPBACK
        try:
            self._controller.serve(None if self._controller.web else f"{host}:{self.port.value()}")
        except PolypitchError as error:
            self.problem.setText(str(error))
            return
        if web := self._controller.web:
            web.access.keep(port=web.port)
        self._refresh()

    def _renew_address(self) -> None:
        if web := self._controller.web:
            web.replace_token()
        self._refresh()

    def _refresh(self) -> None:
        web = self._controller.web
        for setting in (self.private, self.shared, self.port):
            setting.setEnabled(not web)
        for control in (self.renew, self.copy, self.addresses):
            control.setEnabled(bool(web))
        self.start_stop.setText("Stop" if web else "Start")
        urls = web.addresses() if web else []
        self.addresses.set_options([(url, url) for url in urls], urls[0] if urls else None)
        self.qr_code.setText("Nothing is served. Choose who may watch, and press Start.")
        problem = None
        if web:
            self._show_qr_code(urls[0])
            problem = web.access.message
            if web.is_private and not problem:
                problem = "Phones cannot open this address. Press Stop, and choose phones."
            elif not web.is_private and LOOPBACK in urls[0]:
                problem = "This computer is on no network. Join the one that the phones are on."
        self.problem.setText(problem or "")

    def _show_qr_code(self, url: str) -> None:
        code, png, picture = segno.make_qr(url), io.BytesIO(), QPixmap()
        code.save(png, kind="png", scale=QR_CODE_PX // code.symbol_size()[0])
        picture.loadFromData(png.getvalue())
        self.qr_code.setPixmap(picture)
