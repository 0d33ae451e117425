"""The tuner's settings, where a hand can reach them."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QWidget

from polypitch.config.options import LOCKABLE_KEYS
from polypitch.config.preferences import MAX_CAPO
from polypitch.errors import PolypitchError
from polypitch.methods.table import NEEDLES
from polypitch.music.instruments import STRINGS
from polypitch.outputs import palette
from polypitch.parsing.quantities import HZ, quantity

from ..dialogs import DEFAULT_A4_HZ
from ..model.controller import Controller
from ..widgets import Chooser

USUAL_WIDTHS_CENTS = (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)


class TunerHeader(QWidget):
    def __init__(self, controller: Controller, retuned: Callable[[], None]) -> None:
        super().__init__()
        self._controller, self._retuned = controller, retuned
        self.a4 = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.a4.setCompleter(None)  # type: ignore[arg-type]  # or a typed 44 would become 440
        self.a4.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.a4.setMinimumContentsLength(7)
        self.a4.setToolTip("The reference pitch: choose one, or type it")
        self.a4.addItems([f"{hz} Hz" for hz in DEFAULT_A4_HZ])
        self.a4.activated.connect(self._take_a4)
        if field := self.a4.lineEdit():
            field.editingFinished.connect(self._take_a4)
        self.instrument = Chooser("The open strings", 13, lambda name: self._set(instrument=name))
        self.capo = Chooser("The capo's fret", 6, lambda fret: self._set(capo=fret))
        self.note = Chooser(
            "Hear one note only. Or click a string, or the note's name.", 9, self.lock
        )
        self.needle = Chooser("How the needle moves", 10, lambda name: self._set(needle=name))
        self.in_tune = Chooser(
            "How near is in tune", 10, lambda cents: self._set(in_tune_cents=cents)
        )
        self.setStyleSheet("font-size: 15px")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel("A4"), self.a4, self.instrument, self.capo, self.note):
            row.addWidget(widget)
        row.addStretch(1)
        row.addWidget(self.needle)
        row.addWidget(self.in_tune)

    def refresh(self) -> None:
        now, tuning = self._controller.preferences, self._controller.tuning
        self.a4.setEnabled(now.keymap is None)  # a map sets its own reference
        self.a4.setEditText(f"{tuning.a4_hz:.10g} Hz")
        names = dict.fromkeys([*STRINGS, *filter(None, [now.instrument])])
        self.instrument.present([("No instrument", None), *((n, n) for n in names)], now.instrument)
        frets = [(f"Capo {fret}" if fret else "No capo", fret) for fret in range(MAX_CAPO + 1)]
        self.capo.present(frets, now.capo)
        self.capo.setVisible(bool(now.instrument))
        keys = [(f"Only {tuning.name(key)}", key) for key in LOCKABLE_KEYS]
        self.note.present([("Any note", None), *keys], self._controller.locked)
        self.note.setStyleSheet(
            "" if self._controller.locked is None else f"color: {palette.WARNING}"
        )
        self.needle.present([(f"{name.title()} needle", name) for name in NEEDLES], now.needle)
        widths = sorted({*USUAL_WIDTHS_CENTS, now.in_tune_cents})
        self.in_tune.present([(f"In tune: ±{c:g} ¢", c) for c in widths], now.in_tune_cents)

    def lock(self, key: int | None) -> None:
        self._controller.lock(key)
        self._retuned()

    def _take_a4(self) -> None:
        try:
            a4_hz = quantity(self.a4.currentText(), HZ)
        except PolypitchError as error:
            self._controller.notify(str(error))
        else:
            if a4_hz != self._controller.tuning.a4_hz:
                self._set(a4_hz=a4_hz)
        self.refresh()
        if self.a4.hasFocus():  # or the number keys would go on typing here
            self.window().setFocus()

    def _set(self, **changes: Any) -> None:
        try:
            self._controller.remember(**changes)
        except PolypitchError as error:
            self._controller.notify(str(error))
        else:
            if changes.keys() & {"instrument", "capo"}:  # its string may be gone
                self._controller.lock(None)
            self._retuned()
