"""The one slim bar: the buttons, the view, the input, the method, the meter and the menu."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QToolButton, QWidget

from polypitch.methods.table import METHODS
from polypitch.outputs import palette

from .icons import sign
from .meter import InputMeter
from .model.controller import Controller
from .model.state import Hear
from .panes import Panes
from .sliders import Sliders
from .views import VIEWS
from .widgets import Chooser, button

PRESENT, DEMO = object(), object()  # among the inputs: the file that plays, and the demo
BUTTONS = {
    "open": "Open", "play": "Pause", "loop": "Loop", "record": "Record", "export": "Export",
    "midi": "MIDI", "phones": "Phones", "tuning": "Tuning",
}  # fmt: skip
WIDE_PX = 1450  # below this, a file's extra controls take the room of some words
LIVE_BUTTONS = "record", "midi", "phones"
ROOMY_PX, NARROW_PX = 1240, 860  # below these: signs without words; no meter or channel


class Bar(QWidget):
    def __init__(self, controller: Controller, panes: Panes) -> None:
        super().__init__()
        self._controller, self._panes = controller, panes
        self._is_file = False
        self.buttons: dict[str, QToolButton] = {}
        self.views = Chooser(f"View (1 to {len(VIEWS)})", 6, panes.show_view)
        self.inputs = Chooser("Input (I)", 8, self._choose_input)
        self.channels = Chooser("Channel (C)", 3, controller.choose_channel)
        self.methods = Chooser("Method (M)", 15, lambda name: controller.choose(method=name))
        self.hear = Chooser(
            "What you hear (H)", 7, lambda way: setattr(controller.transport, "hear", way)
        )
        self.meter, self.sliders = InputMeter(controller.monitor), Sliders(controller)
        self.menu = QMenu(self)
        self.notes_button = button("Notes", "Fewer or more notes (N)", self.sliders)
        self.menu_button = button("Menu", "Everything. F1 lists the keys.", self.menu)
        self.setStyleSheet(f"QToolButton:checked {{ border: 2px solid {palette.NOTE} }}")
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(6, 3, 6, 3)
        self._row.setSpacing(4)
        self.inputs.setMaximumWidth(340)
        for widget in (self.views, self.inputs, self.channels, self.methods, self.notes_button):
            self._row.addWidget(widget, 3 * (widget is self.inputs))
        self._row.addWidget(self.meter, 2)
        self._row.addStretch(0)
        self._row.addWidget(self.menu_button)

    def add_buttons(self, actions: dict[str, QAction]) -> None:
        for place, (name, text) in enumerate(BUTTONS.items()):
            actions[name].setIconText(text)
            actions[name].setIcon(sign(name))
            actions[name].setIconVisibleInMenu(False)
            self.buttons[name] = made = QToolButton()
            made.setDefaultAction(actions[name])
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._row.insertWidget(place, made)
        self._row.insertWidget(self._row.indexOf(self.buttons["loop"]) + 1, self.hear)
        self._row.insertSpacing(len(BUTTONS) + 1, 8)

    def refresh(self, is_held: bool) -> None:
        controller, state = self._controller, self._controller.state
        play, word = self.buttons["play"].defaultAction(), "Play" if is_held else "Pause"
        if play.data() != word:
            self.buttons["play"].setMinimumWidth(self.buttons["play"].sizeHint().width())
            play.setData(word)
            play.setIconText(word)
            play.setIcon(sign(word.lower()))
        if state.is_file != self._is_file:
            self._is_file = state.is_file
            self._word_buttons()
        self.buttons["loop"].setVisible(state.is_file)
        self.hear.setVisible(state.is_file)
        self.hear.present([(way.value, way) for way in Hear], controller.transport.hear)
        self.views.present([(info.title, name) for name, info in VIEWS.items()], self._panes.view)
        methods = [(info.purpose, name) for name, info in METHODS.items()]
        self.methods.present(methods, controller.choices.method)
        stream, source = controller.session.stream, controller.selector.source
        channels = [(f"Ch. {n}", n) for n in range(1, 1 + (stream.channels if stream else 0))]
        self.channels.present([("All ch.", None), *channels], controller.selector.channel)
        names = [device.name for device in controller.selector.devices]
        inputs: list[tuple[str, Any]] = [(name, name) for name in names]
        current = source.name if source.is_device else PRESENT
        if current not in names:
            inputs.insert(0, (source.name, current := PRESENT))
        self.inputs.present([*inputs, ("Play the demo", DEMO)], current)

    def resizeEvent(self, event: QResizeEvent) -> None:
        for extra in (self.meter, self.channels):
            extra.setVisible(self.width() >= NARROW_PX)
        self._word_buttons()

    def _word_buttons(self) -> None:
        styles = Qt.ToolButtonStyle
        for name, made in self.buttons.items():
            is_spare = self._is_file and name in LIVE_BUTTONS
            roomy = self.width() >= (WIDE_PX if is_spare else ROOMY_PX)
            made.setMinimumWidth(0)
            made.setToolButtonStyle(
                styles.ToolButtonTextBesideIcon if roomy else styles.ToolButtonIconOnly
            )

    def _choose_input(self, choice: Any) -> None:
        if choice is PRESENT:
            self._controller.restart()
        elif choice is DEMO:
            self._controller.selector.play_demo()
        else:
            self._controller.choose_device(choice)
