"""The forms: tuning, duet ranges and live outputs. A wrong entry is said in the form itself."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QWidget,
)

from polypitch.errors import PolypitchError, SettingError
from polypitch.music.instruments import RANGES, STRINGS, parse_range
from polypitch.music.names import STYLES, ascii_name, in_letters, in_style
from polypitch.music.temperaments import TEMPERAMENTS
from polypitch.music.tuning import TRANSPOSITIONS, Tuning
from polypitch.outputs import palette
from polypitch.outputs.midi_port import NO_VIRTUAL_PORTS, has_virtual_ports, port_names
from polypitch.parsing.quantities import HZ, match_name, quantity, unless_none

from .model.controller import Controller

NONE, VIRTUAL = "none", "a virtual port"
DEFAULT_A4_HZ = (392, 415, 430, 432, 440, 442, 443, 466)
SPELLINGS = {None: "to suit the chord", False: "sharps", True: "flats"}  # by `Tuning.flats`


class Form(QDialog):
    """Stays open for as long as `apply` raises PolypitchError."""

    def __init__(
        self, parent: QWidget, title: str, rows: dict[str, QWidget], apply: Callable[[], None]
    ) -> None:
        super().__init__(parent)
        self.rows, self._apply = rows, apply
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        layout = QFormLayout(self)
        for label, widget in rows.items():
            layout.addRow(label, widget)
        self.problem = QLabel()
        self.problem.setTextFormat(Qt.TextFormat.PlainText)
        self.problem.setWordWrap(True)
        self.problem.setStyleSheet(f"color: {palette.WARNING}")
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout.addRow(self.problem)
        layout.addRow(buttons)
        self.open()

    def accept(self) -> None:
        try:
            self._apply()
        except PolypitchError as error:
            self.problem.setText(str(error))
            self.adjustSize()
        else:
            super().accept()


def _combo(choices: Iterable[str], current: str, editable: bool = False) -> QComboBox:
    combo = QComboBox()
    combo.setEditable(editable)
    if editable:
        combo.setCompleter(None)  # type: ignore[arg-type]  # or a typed 44 would become 440
    combo.addItems(list(dict.fromkeys([*choices, current])))
    combo.setCurrentText(current)
    return combo


class NotesField(QComboBox):
    """Shows and takes notes in a style of names, and gives them in letters."""

    def __init__(self, choices: Iterable[str], current: str, style: str) -> None:
        super().__init__()
        self.setEditable(True)
        self.setCompleter(None)  # type: ignore[arg-type]  # or a typed E would become Eb
        self._choices, self._style = list(dict.fromkeys([*choices, current])), style
        self._show(current)

    @property
    def letters(self) -> str:
        return in_letters(self.currentText().strip(), self._style)

    def restyle(self, style: str) -> None:
        letters, self._style = self.letters, style
        self._show(letters)

    def _show(self, letters: str) -> None:
        self.clear()
        self.addItems([self._styled(choice) for choice in self._choices])
        self.setCurrentText(self._styled(letters))

    def _styled(self, text: str) -> str:
        return text if match_name(text, STRINGS) else in_style(text, self._style)  # guitar-drop-d


def _file_row(field: QComboBox, title: str, ending: str, kind: str = "Scala") -> QPushButton:
    button = QPushButton(f"Open a {ending} file…")
    button.setAutoDefault(False)

    def pick() -> None:
        kinds = f"{kind} (*{ending} *{ending.upper()})"
        if path := QFileDialog.getOpenFileName(button, title, "", kinds)[0]:
            field.setCurrentText(path)

    button.clicked.connect(pick)
    return button


def tuning_form(parent: QWidget, controller: Controller, done: Callable[[], None]) -> Form:
    now = controller.preferences
    a4 = _combo((f"{hz} Hz" for hz in DEFAULT_A4_HZ), f"{now.a4_hz:.10g} Hz", editable=True)
    instrument = NotesField([NONE, *STRINGS], now.instrument or NONE, now.names)
    instrument.setToolTip("A preset, or notes such as D2 A2 D3")
    temperament = _combo(TEMPERAMENTS, now.temperament, editable=True)
    keymap = _combo([NONE], now.keymap or NONE, editable=True)
    keymap.setToolTip("It sets the reference and the root itself")
    stretch = _combo([NONE], now.stretch or NONE, editable=True)
    stretch.setToolTip("A piano's tuning, as the Piano view saves it")
    roots = (ascii_name(Tuning(flats=True).name(key, octave=False)) for key in range(12))
    root = NotesField(roots, now.root, now.names)
    transpose = NotesField(
        TRANSPOSITIONS, "C" if now.transpose == "0" else now.transpose, now.names
    )
    names = _combo(STYLES, now.names)
    spelling = _combo(SPELLINGS.values(), SPELLINGS[controller.tuning.flats])

    def follow_keymap() -> None:
        for field in (a4, root):
            field.setEnabled(not unless_none(keymap.currentText()))

    def apply() -> None:
        pitch = (
            {"a4_hz": quantity(a4.currentText(), HZ), "root": root.letters}
            if a4.isEnabled()
            else {}
        )
        controller.remember(
            instrument=unless_none(instrument.letters),
            temperament=temperament.currentText().strip(),
            keymap=unless_none(keymap.currentText().strip()),
            stretch=unless_none(stretch.currentText().strip()),
            transpose=transpose.letters,
            names=names.currentText(),
            flats=spelling.currentText() == SPELLINGS[True],
            sharps=spelling.currentText() == SPELLINGS[False],
            **pitch,
        )
        done()

    for notes in (instrument, root, transpose):
        names.currentTextChanged.connect(notes.restyle)
    keymap.currentTextChanged.connect(follow_keymap)
    follow_keymap()
    rows: dict[str, QWidget] = {
        "Strings": instrument, "A4": a4,
        "Temperament": temperament, "": _file_row(temperament, "Scale", ".scl"),
        "Keyboard map": keymap, " ": _file_row(keymap, "Keyboard map", ".kbm"),
        "Stretch": stretch, "  ": _file_row(stretch, "Stretch", ".json", "Stretch"),
        "Root": root, "Instrument in": transpose, "Note names": names, "Black keys": spelling,
    }  # fmt: skip
    return Form(parent, "Tuning", rows, apply)


def ranges_form(parent: QWidget, controller: Controller) -> Form:
    style = controller.preferences.names
    lower, upper = (
        NotesField([NONE, *RANGES], text, style)
        for text in controller.choices.ranges or (NONE, NONE)
    )

    def apply() -> None:
        texts = lower.letters, upper.letters
        given = [parse_range(text) for text in texts if unless_none(text)]
        if len(given) == 1:
            raise SettingError("Give both ranges, or neither.")
        controller.choose(ranges=texts if given else None)

    return Form(parent, "Duet ranges", {"Lower voice": lower, "Upper voice": upper}, apply)


def midi_form(parent: QWidget, controller: Controller) -> Form:
    port, mpe = QComboBox(), QCheckBox("MPE: a bend for each note")
    if has_virtual_ports():
        port.addItem(VIRTUAL, "")
    for name in port_names():
        port.addItem(name, name)

    def apply() -> None:
        controller.outputs.start_midi(port.currentData() or "", mpe.isChecked())

    form = Form(parent, "Send MIDI", {"Port": port, "": mpe}, apply)
    if not has_virtual_ports():
        form.problem.setText(NO_VIRTUAL_PORTS)
        form.adjustSize()
    return form


def osc_form(parent: QWidget, controller: Controller) -> Form:
    address = QLineEdit("9000")
    return Form(
        parent,
        "Send OSC",
        {"[Host:]port": address},
        lambda: controller.outputs.start_osc(address.text()),
    )
