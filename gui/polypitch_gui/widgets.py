"""Small widgets and helpers that the toolbar, the footer, the dialogs and the panes share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QWidget,
)

from polypitch.errors import PolypitchError

from .model.controller import Controller

Command = Callable[[], object]
Options = Sequence[tuple[str, Any]]  # (label, value) pairs


class Chooser(QComboBox):
    """A drop-down list that calls `on_choice(value)` only when the user picks an entry.

    `min_chars` is the width that it asks the layout for, in characters.
    """

    def __init__(self, tooltip: str, min_chars: int, on_choice: Callable[[Any], object]) -> None:
        super().__init__()
        self._options: Options = []
        self.setToolTip(tooltip)
        self.setAccessibleName(tooltip)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumContentsLength(min_chars)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumWidth(44)
        self.setMaxVisibleItems(24)
        self.activated.connect(lambda index: on_choice(self._options[index][1]))

    def set_options(self, options: Options, current: Any) -> None:
        """Show `options` and select the value `current`. Do nothing while the list is open."""
        if self.view().isVisible():
            return
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([label for label, _ in options])
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        values = [value for _, value in options]
        self.setCurrentIndex(values.index(current) if current in values else -1)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint as QComboBox does, but end a label that does not fit with an ellipsis."""
        option, combo = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        part = QStyle.SubControl.SC_ComboBoxEditField
        width = self.style().subControlRect(combo, option, part, self).width()
        mode = Qt.TextElideMode.ElideRight
        option.currentText = self.fontMetrics().elidedText(self.currentText(), mode, width - 2)
        with (painter := QStylePainter(self)):
            painter.setPen(self.palette().color(QPalette.ColorRole.Text))
            painter.drawComplexControl(combo, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


def button(text: str, tooltip: str, on_click: QMenu | Command) -> QToolButton:
    """Return a button that opens `on_click` if it is a menu, and otherwise calls it."""
    tool_button = QToolButton()
    tool_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    tool_button.setText(text)
    tool_button.setToolTip(tooltip)
    if isinstance(on_click, QMenu):
        tool_button.setMenu(on_click)
        tool_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    else:
        tool_button.clicked.connect(lambda: on_click())
    return tool_button


def action_button(text: str, action: QAction) -> QToolButton:
    """Return a button that triggers `action`, and shows its state and its tooltip."""
    action.setIconText(text)
    tool_button = QToolButton()
    tool_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    tool_button.setDefaultAction(action)
    return tool_button


def add_choices(
    menu: QMenu, options: Options, current: Any, on_choice: Callable[[Any], object]
) -> None:
    """Add a radio item for each option to `menu`, with a mark on the value `current`."""
    group = None
    for label, value in options:
        action = menu.addAction(_literal(label), partial(on_choice, value))
        action.setCheckable(True)
        action.setChecked(value == current)
        group = group or QActionGroup(action)  # so that it is deleted when the menu is cleared
        group.addAction(action)


def plain_label(style: str = "", text: str = "", wrap: bool = False) -> QLabel:
    """Return a label that never interprets its text as HTML, even in a file or device name."""
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    label.setStyleSheet(style)
    return label


def toolbar_layout(toolbar: QWidget) -> QHBoxLayout:
    """Give `toolbar` a compact row layout, and return the layout."""
    row = QHBoxLayout(toolbar)
    row.setContentsMargins(6, 3, 6, 3)
    row.setSpacing(4)
    return row


@contextmanager
def errors_to_footer(controller: Controller) -> Iterator[None]:
    """Catch a PolypitchError and show its message in the footer."""
    try:
        yield
    except PolypitchError as error:
        controller.notify(str(error))


def show_text(widget: QLabel | QToolButton, text: str | None) -> None:
    """Set the widget's text, and hide the widget if there is none."""
    if text and isinstance(widget, QToolButton):
        text = _literal(text)
    widget.setText(text or "")
    widget.setVisible(bool(text))


def _literal(label: str) -> str:
    """Escape the label of a button or a menu item, in which a single & would mark a shortcut."""
    return label.replace("&", "&&")
