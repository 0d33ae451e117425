"""The toolbar: buttons, lists for the view, input and method, the level meter and the menu."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from polypitch.methods.table import METHODS

from .icons import button_icon
from .meter import InputMeter
from .model.controller import Controller
from .model.state import PlaybackMode
from .panes import Panes
from .sliders import Sliders
from .views import VIEWS
from .widgets import Chooser, button, toolbar_layout

# The entries of the input list that are not devices: the source now playing, and the demo.
CURRENT_SOURCE, DEMO = object(), object()
# The label and the value of each entry in the lists that never change.
PLAYBACK_OPTIONS = [(mode.value, mode) for mode in PlaybackMode]
VIEW_OPTIONS = [(info.title, name) for name, info in VIEWS.items()]
METHOD_OPTIONS = [(info.label, name) for name, info in METHODS.items()]
# The label of each button, by the name of its action.
BUTTONS = {
    "open": "Open", "play": "Pause", "loop": "Loop", "record": "Record", "export": "Export",
    "midi": "MIDI", "phones": "Phones", "tuning": "Tuning",
}  # fmt: skip
LIVE_BUTTONS = "record", "midi", "phones"
# The toolbar widths that are needed to show the buttons' labels, and the meter and channel list.
# A file adds controls, so while one is open the labels of LIVE_BUTTONS need a wider toolbar.
LABELS_MIN_PX, ALL_LABELS_MIN_PX, METER_MIN_PX = 1240, 1450, 860


class Toolbar(QWidget):
    """The row of controls at the top of the window."""

    def __init__(self, controller: Controller, panes: Panes) -> None:
        super().__init__()
        self._controller, self._panes = controller, panes
        self._is_file = False
        self.buttons: dict[str, QToolButton] = {}
        # A Chooser's second argument is its minimum width in characters.
        # A Chooser's second argument is its minimum width, in characters.
        self.views = Chooser(f"View (1 to {len(VIEWS)})", 6, panes.show_view)
        self.inputs = Chooser("Input (I)", 8, self._choose_input)
        self.channels = Chooser("Channel (C)", 3, controller.choose_channel)
        self.methods = Chooser("Method (M)", 15, lambda name: controller.choose(method=name))
        set_playback_mode = partial(setattr, controller.transport, "playback_mode")
        self.playback = Chooser("What you hear (H)", 7, set_playback_mode)
        self.meter, self.sliders = InputMeter(controller.monitor), Sliders(controller)
        self.menu = QMenu(self)
        self.notes_button = button("Notes", "Fewer or more notes (N)", self.sliders)
        self.menu_button = button("Menu", "Everything. F1 lists the keys.", self.menu)
        self._row = toolbar_layout(self)
        self.inputs.setMaximumWidth(340)
        for widget in (self.views, self.inputs, self.channels, self.methods, self.notes_button):
            self._row.addWidget(widget, stretch=3 if widget is self.inputs else 0)
        self._row.addWidget(self.meter, 2)
        self._row.addStretch(0)
        self._row.addWidget(self.menu_button)

    def add_buttons(self, actions: dict[str, QAction]) -> None:
        """Add a button for each entry of BUTTONS. `actions` holds their actions by name."""
        for index, (name, text) in enumerate(BUTTONS.items()):
            actions[name].setIconText(text)
            actions[name].setIcon(button_icon(name))
            actions[name].setIconVisibleInMenu(False)
            self.buttons[name] = tool_button = QToolButton()
            tool_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            tool_button.setDefaultAction(actions[name])
            self._row.insertWidget(index, tool_button)
        self._row.insertWidget(self._row.indexOf(self.buttons["loop"]) + 1, self.playback)
        # Leave a gap after the buttons and the playback list.
        self._row.insertSpacing(len(BUTTONS) + 1, 8)

    def refresh(self, is_held: bool) -> None:
        """Update the controls from the controller. `is_held` turns Pause into Play."""
        controller, state = self._controller, self._controller.state
        play, label = self.buttons["play"].defaultAction(), "Play" if is_held else "Pause"
        if play.data() != label:
            # Keep the button's width, so that the change of label does not shift its neighbours.
            self.buttons["play"].setMinimumWidth(self.buttons["play"].sizeHint().width())
            play.setData(label)
            play.setIconText(label)
            play.setIcon(button_icon(label.lower()))
        if state.is_file != self._is_file:
            self._is_file = state.is_file
            self._fit_labels()
        self.buttons["loop"].setVisible(state.is_file)
        self.playback.setVisible(state.is_file)
        self.playback.set_options(PLAYBACK_OPTIONS, controller.transport.playback_mode)
        self.views.set_options(VIEW_OPTIONS, self._panes.view)
        self.methods.set_options(METHOD_OPTIONS, controller.choices.method)
        stream = controller.session.stream
        channels = [(f"Ch. {n}", n) for n in range(1, 1 + (stream.channels if stream else 0))]
        self.channels.set_options([("All ch.", None), *channels], controller.selector.channel)
        self._refresh_inputs()

    def _refresh_inputs(self) -> None:
        selector = self._controller.selector
        names = [device.name for device in selector.devices]
        inputs: list[tuple[str, Any]] = [(name, name) for name in names]
        current: object = selector.source.name
        if not selector.source.is_device or current not in names:
            current = CURRENT_SOURCE
            inputs.insert(0, (selector.source.name, current))
        self.inputs.set_options([*inputs, ("Play the demo", DEMO)], current)

    def resizeEvent(self, event: QResizeEvent) -> None:
        for widget in (self.meter, self.channels):
            widget.setVisible(self.width() >= METER_MIN_PX)
        self._fit_labels()

    def _fit_labels(self) -> None:
        """Show each button's label only if the toolbar is wide enough."""
        styles = Qt.ToolButtonStyle
        for name, tool_button in self.buttons.items():
            is_secondary = self._is_file and name in LIVE_BUTTONS
            has_room = self.width() >= (ALL_LABELS_MIN_PX if is_secondary else LABELS_MIN_PX)
            style = styles.ToolButtonTextBesideIcon if has_room else styles.ToolButtonIconOnly
            tool_button.setMinimumWidth(0)
            tool_button.setToolButtonStyle(style)

    def _choose_input(self, choice: Any) -> None:
        if choice is CURRENT_SOURCE:
            self._controller.restart()
        elif choice is DEMO:
            self._controller.selector.play_demo()
        else:
            self._controller.choose_device(choice)
