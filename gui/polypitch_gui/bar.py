"""The toolbar: a row with the views' tabs and the input, and a row of the view's own controls."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QMenu, QTabBar, QToolButton, QVBoxLayout, QWidget

from polypitch.methods.table import METHODS

from .icons import button_icon
from .meter import InputMeter
from .method_menu import MethodMenu
from .model.controller import Controller
from .model.state import PlaybackMode
from .panes import Panes
from .sliders import Sliders
from .views import TABS, VIEWS
from .widgets import Chooser, action_button, button, toolbar_layout

# The entries of the input list that are not devices: the source now playing, and the demo. The
# value None stands for the default input.
CURRENT_SOURCE, DEMO = object(), object()
PLAYBACK_OPTIONS = [(mode.value, mode) for mode in PlaybackMode]
# The label of each button and of each check box, by the name of its action.
BUTTONS = {
    "open": "Open", "play": "Pause", "record": "Record", "tuning": "Tuning", "phones": "Phones",
    "export": "Export", "midi": "MIDI", "loop": "Loop",
}  # fmt: skip
CHECK_BOXES = {"duet_tracks": "Duet tracks", "backdrop": "Spectrogram"}
# The order of the controls. Those that more views have come first, so that few gaps are left.
CONTROL_ORDER = (
    "open", "play", "record", "tuning", "phones", "export", "method", "notes", "duet_tracks",
    "backdrop", "midi", "loop", "playback",
)  # fmt: skip
FILE_CONTROLS = {"play", "loop", "playback"}
# The toolbar widths that are needed for the buttons' icons, and for the channel list.
ICONS_MIN_PX, CHANNELS_MIN_PX = 1240, 760
MARGIN_PX, SPACING_PX = 6, 4


class ControlRow(QWidget):
    """A row in which each control has a fixed place, whether or not the others are shown.

    A control that does not fit is hidden. Every one of them is also in the menu.
    """

    def __init__(self, controls: dict[str, QWidget]) -> None:
        super().__init__()
        self._controls, self._applicable = controls, set[str]()
        for control in controls.values():
            control.setParent(self)
        self.setFixedHeight(max(each.sizeHint().height() for each in controls.values()) + 3)

    def show_only(self, names: set[str]) -> None:
        if names != self._applicable:
            self._applicable = names
            self.lay_out()

    def lay_out(self) -> None:
        left = MARGIN_PX
        for name, control in self._controls.items():
            width = control.minimumWidth() or control.sizeHint().width()
            control.setGeometry(left, 0, width, self.height() - 3)
            control.setVisible(name in self._applicable and left + width <= self.width())
            left += width + SPACING_PX

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.lay_out()


class Toolbar(QWidget):
    """The two rows of controls at the top of the window. `add_actions` completes them."""

    def __init__(self, controller: Controller, panes: Panes) -> None:
        super().__init__()
        self._controller, self._panes = controller, panes
        self.buttons: dict[str, QToolButton] = {}
        self.check_boxes: dict[str, QCheckBox] = {}
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for index, title in enumerate(TABS):
            keys = [str(n) for n, info in enumerate(VIEWS.values(), 1) if info.tab == title]
            self.tabs.addTab(title)
            self.tabs.setTabToolTip(index, f"{title} ({' or '.join(keys)})")
        self.tabs.currentChanged.connect(lambda index: panes.show_tab(TABS[index]))
        # A Chooser's second argument is its minimum width, in characters.
        self.inputs = Chooser("Input (I)", 8, self._choose_input)
        self.inputs.setMaximumWidth(340)
        self.channels = Chooser("Channel (C)", 4, controller.choose_channel)
        set_playback_mode = partial(setattr, controller.transport, "playback_mode")
        self.playback = Chooser("What you hear (H)", 9, set_playback_mode)
        self.playback.setMinimumWidth(self.fontMetrics().horizontalAdvance("Sound + notes") + 32)
        self.meter, self.sliders = InputMeter(controller.monitor), Sliders(controller)
        self.menu, self.methods = QMenu(self), MethodMenu(controller)
        self.method_button = button("", "Method (M)", self.methods)
        self.notes_button = button("Notes", "Fewer or more notes (N)", self.sliders)
        self.menu_button = button("Menu", "Everything. F1 lists the keys.", self.menu)

    def add_actions(self, actions: dict[str, QAction]) -> None:
        """Make the buttons and check boxes of `actions`, which are by name, and lay the bar out."""
        for name, text in (BUTTONS | {"full_screen": "Full screen"}).items():
            actions[name].setIcon(button_icon("pause" if name == "play" else name))
            actions[name].setIconVisibleInMenu(False)
            self.buttons[name] = action_button(text, actions[name])
        for name, text in CHECK_BOXES.items():
            self.check_boxes[name] = box = QCheckBox(text)
            box.setToolTip(actions[name].toolTip())
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.clicked.connect(actions[name].trigger)
            actions[name].toggled.connect(box.setChecked)
        labels = (info.label for info in METHODS.values())
        self.method_button.setMinimumWidth(
            max(map(self.fontMetrics().horizontalAdvance, labels)) + 20
        )
        menus = {"method": self.method_button, "notes": self.notes_button}
        controls = {**self.buttons, **self.check_boxes, **menus, "playback": self.playback}
        self._controls = ControlRow({name: controls[name] for name in CONTROL_ORDER})

        row = toolbar_layout(top := QWidget())
        row.addWidget(self.tabs)
        row.addStretch(1)
        for widget, stretch in ((self.inputs, 30), (self.channels, 0), (self.meter, 15)):
            row.addWidget(widget, stretch)
        row.addWidget(self.buttons["full_screen"])
        row.addWidget(self.menu_button)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(0)
        rows.addWidget(top)
        rows.addWidget(self._controls)

    def refresh(self, is_held: bool) -> None:
        """Update the controls from the controller. `is_held` turns Pause into Play."""
        controller, info = self._controller, VIEWS[self._panes.view]
        play, label = self.buttons["play"].defaultAction(), "Play" if is_held else "Pause"
        if play.iconText() != label:
            play.setIconText(label)
            play.setIcon(button_icon(label.lower()))
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex(TABS.index(info.tab))
        self.tabs.blockSignals(False)
        self._controls.show_only(self.applicable_controls())
        self.playback.set_options(PLAYBACK_OPTIONS, controller.transport.playback_mode)
        self.method_button.setText(METHODS[controller.choices.method].label)
        stream = controller.session.stream
        count = stream.channels if stream else 0
        channels = [(f"Ch. {n}", n) for n in range(1, count + 1)]
        self.channels.set_options([("All ch.", None), *channels], controller.selector.channel)
        self.channels.setEnabled(count > 1 or controller.selector.channel is not None)
        self._refresh_inputs()

    def applicable_controls(self) -> set[str]:
        """Return the names of the controls that apply to the view and to the source."""
        names = {"open", "record", *VIEWS[self._panes.view].controls}
        if not self._controller.state.is_file:
            return names
        return names | (FILE_CONTROLS if "method" in names else {"play"})

    def _refresh_inputs(self) -> None:
        selector = self._controller.selector
        names = [device.name for device in selector.devices]
        inputs: list[tuple[str, Any]] = [(name, name) for name in names]
        # On Linux, the list already has a device that stands for the default input.
        if any(device.is_system_default for device in selector.devices):
            inputs.append(("Follow the default input", None))
        current: object = selector.source.name
        if not selector.source.is_device or current not in names:
            current = CURRENT_SOURCE
            inputs.insert(0, (selector.source.name, current))
        self.inputs.set_options([*inputs, ("Play the demo", DEMO)], current)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.channels.setVisible(self.width() >= CHANNELS_MIN_PX)
        styles, has_icons = Qt.ToolButtonStyle, self.width() >= ICONS_MIN_PX
        style = styles.ToolButtonTextBesideIcon if has_icons else styles.ToolButtonTextOnly
        for name in BUTTONS:
            self.buttons[name].setToolButtonStyle(style)
        # Pause is as wide as Record, so that its change to Play moves nothing.
        self.buttons["play"].setMinimumWidth(self.buttons["record"].sizeHint().width())
        self._controls.lay_out()

    def _choose_input(self, choice: Any) -> None:
        if choice is CURRENT_SOURCE:
            self._controller.restart()
        elif choice is DEMO:
            self._controller.selector.play_demo()
        else:
            self._controller.choose_device(choice)
