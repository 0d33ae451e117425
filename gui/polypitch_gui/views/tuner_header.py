"""The row of settings at the top of the tuner view."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QWidget

from polypitch.config.options import LOCKABLE_KEYS
from polypitch.config.preferences import MAX_CAPO
from polypitch.methods.table import NEEDLES
from polypitch.music.instruments import STRINGS_TITLES, strings_preset
from polypitch.music.names import to_name_style
from polypitch.outputs import palette
from polypitch.parsing.quantities import HZ, parse_quantity

from ..dialogs import A4_CHOICES_HZ
from ..model.controller import Controller
from ..widgets import Chooser, Command, action_button, add_choices, button, errors_to_footer

# The choices for how close to its target a pitch must be to count as in tune.
TOLERANCES_CENTS = (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
STRETCHED_PIANO = "stretched piano"  # its value in the list of instruments
LARGE_FONT_MIN_PX = 960  # the width that the row needs with a larger font


class TunerHeader(QWidget):
    """Controls for A4, instrument, capo, locked note, reference tone and needle.

    `on_retuned` is called after each change, and `on_clear` by the button that clears the results.
    """

    def __init__(
        self, controller: Controller, on_retuned: Callable[[], None], on_clear: Command
    ) -> None:
        super().__init__()
        self._controller, self._on_retuned = controller, on_retuned
        self.a4 = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        # Auto-completion would turn a typed 44 into 440.
        self.a4.setCompleter(None)  # type: ignore[arg-type]
        self.a4.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.a4.setMinimumContentsLength(6)  # in characters
        self.a4.setToolTip("The reference pitch: choose one, or type it")
        self.a4.addItems([f"{hz} Hz" for hz in A4_CHOICES_HZ])
        self.a4.activated.connect(self._apply_a4)
        if field := self.a4.lineEdit():
            field.editingFinished.connect(self._apply_a4)
        # A Chooser's second argument is its minimum width, in characters.
        self.instrument = Chooser("The open strings", 18, self._choose_instrument)
        self.capo = Chooser("The capo's fret", 5, lambda fret: self._set(capo=fret))
        tooltip = "Lock the tuner to one note. Or click a string, or the note's name."
        self.note = Chooser(tooltip, 7, self.lock)
        self.clear = button("Clear", "Forget the results, to tune another instrument", on_clear)
        self.needle_menu = QMenu(self)
        self.needle_menu.aboutToShow.connect(self._fill_needle_menu)
        needle = button("Needle", "How the needle moves, and how near is in tune", self.needle_menu)
        self._row = row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for widget in (QLabel("A4"), self.a4, self.instrument, self.capo, self.note):
            row.addWidget(widget)
        row.addStretch(1)
        row.addWidget(self.clear)
        row.addWidget(needle)

    def add_tone_button(self, action: QAction) -> None:
        action.setToolTip("Play the locked string, or else A4 (A). ↑ and ↓ change the note.")
        self.tone = action_button("Tone", action)
        self.tone.setMinimumWidth(52)
        self._row.insertWidget(self._row.indexOf(self.note) + 1, self.tone)

    def resizeEvent(self, event: QResizeEvent) -> None:
        style = "font-size: 15px" if self.width() >= LARGE_FONT_MIN_PX else ""
        if style != self.styleSheet():
            self.setStyleSheet(style)

    def refresh(self) -> None:
        prefs, tuning = self._controller.preferences, self._controller.tuning
        self.a4.setEnabled(prefs.keymap is None)  # a keyboard map sets its own reference pitch
        self.a4.setEditText(f"{tuning.a4_hz:.10g} Hz")
        instruments = [("No instrument", None), *((v, k) for k, v in STRINGS_TITLES.items())]
        current = strings_preset(prefs.instrument or "")
        if prefs.instrument and not current:
            current = prefs.instrument
            instruments.append((to_name_style(current, prefs.names), current))
        if prefs.stretch:  # the tuner then aims at the piano's keys, and not at any strings
            instruments.append(("Piano, stretched", current := STRETCHED_PIANO))
        self.instrument.set_options(instruments, current)
        frets = [(f"Capo {fret}" if fret else "No capo", fret) for fret in range(MAX_CAPO + 1)]
        self.capo.set_options(frets, prefs.capo)
        self.capo.setEnabled(bool(prefs.instrument) and not prefs.stretch)
        self.clear.setEnabled(bool(prefs.instrument or tuning.stretch))
        keys = [(f"Only {tuning.name(key)}", key) for key in LOCKABLE_KEYS]
        locked = self._controller.locked_key
        self.note.set_options([("Any note", None), *keys], locked)
        self.note.setStyleSheet("" if locked is None else f"color: {palette.WARNING}")

    def _choose_instrument(self, name: str | None) -> None:
        if name != STRETCHED_PIANO:
            self._set(instrument=name, stretch=None)

    def _fill_needle_menu(self) -> None:
        menu, prefs = self.needle_menu, self._controller.preferences
        menu.clear()
        needles = [(f"{name.title()} needle", name) for name in NEEDLES]
        add_choices(menu, needles, prefs.needle, lambda name: self._set(needle=name))
        menu.addSeparator()
        tolerances = sorted({*TOLERANCES_CENTS, prefs.in_tune_cents})
        labelled = [(f"In tune: ±{cents:g} ¢", cents) for cents in tolerances]
        add_choices(
            menu, labelled, prefs.in_tune_cents, lambda cents: self._set(in_tune_cents=cents)
        )

    def lock(self, key: int | None) -> None:
        """Lock the tuner to one MIDI key, or unlock it with None."""
        self._controller.lock(key)
        self._on_retuned()

    def _apply_a4(self) -> None:
        with errors_to_footer(self._controller):
            a4_hz = parse_quantity(self.a4.currentText(), HZ)
            if a4_hz != self._controller.tuning.a4_hz:
                self._set(a4_hz=a4_hz)
        self.refresh()
        # Give up the focus, or the number keys would type here instead of switching views.
        if self.a4.hasFocus():
            self.window().setFocus()

    def _set(self, **changes: Any) -> None:
        """Save changes to the preferences, or show why they are refused."""
        with errors_to_footer(self._controller):
            self._controller.set_preferences(**changes)
            if changes.keys() & {"instrument", "capo"}:  # the locked string may not exist any more
                self._controller.lock(None)
            self._on_retuned()
