"""Keeps windows within the screen, and remembers the main window's size."""

from PySide6.QtCore import QMargins, QPoint, QRect, QSize, Qt
from PySide6.QtWidgets import QWidget

from polypitch.config.preferences import MAXIMIZED, parse_size

from .model.controller import Controller

DEFAULT_SIZE = QSize(1280, 720)
# The room that is left for a window's frame, whose size is unknown until the window is shown.
FRAME_MARGINS = QMargins(4, 32, 4, 6)


def room_on_screen(widget: QWidget) -> QSize:
    """Return the largest size at which a window and its frame fit the screen of `widget`."""
    return widget.screen().availableGeometry().marginsRemoved(FRAME_MARGINS).size()


def place_dialog(dialog: QWidget, size: QSize) -> None:
    """Give a dialog as much of `size` as the screen has, and a place that is wholly on the screen.

    A dialog that is not yet shown is centred on its parent's window.
    """
    screen, parent = dialog.screen().availableGeometry(), dialog.parentWidget()
    size = size.boundedTo(room_on_screen(dialog))
    frame = QRect(dialog.pos(), size.grownBy(FRAME_MARGINS))
    if parent and not dialog.isVisible():
        frame.moveCenter(parent.window().frameGeometry().center())
    left = max(min(frame.left(), screen.right() + 1 - frame.width()), screen.left())
    top = max(min(frame.top(), screen.bottom() + 1 - frame.height()), screen.top())
    dialog.resize(size)
    if dialog.pos() != QPoint(left, top) or not dialog.isVisible():
        dialog.move(left, top)


class Placement:
    """Sizes the main window, and decides when it fills the screen."""

    def __init__(self, window: QWidget, controller: Controller) -> None:
        self._window, self._controller = window, controller
        self._is_on_stage = False
        self._was_full_screen = False  # whether the window filled the screen before the stage did
        request, stored = controller.request, controller.preferences.window_size
        if request.size or request.screenshot:
            window.resize(QSize(*parse_size(request.size)) if request.size else DEFAULT_SIZE)
        else:
            wanted = QSize(*parse_size(stored)) if stored and stored != MAXIMIZED else DEFAULT_SIZE
            room = room_on_screen(window)
            window.resize(wanted.boundedTo(room))
            if stored == MAXIMIZED or window.size() == room:
                window.setWindowState(Qt.WindowState.WindowMaximized)
        self._first_size = self._size()

    def save(self) -> None:
        """Store the window's size if the user has changed it."""
        request, size = self._controller.request, self._size()
        if size and size != self._first_size and not (request.size or request.is_unattended):
            self._controller.set_preferences(window_size=size)

    def toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def set_on_stage(self, on_stage: bool) -> None:
        """Fill the screen for the stage, and afterwards return to the state from before it."""
        if on_stage == self._is_on_stage or self._controller.request.screenshot:
            return
        self._is_on_stage, is_full_screen = on_stage, self._window.isFullScreen()
        if on_stage:
            self._was_full_screen = is_full_screen
        if is_full_screen != (on_stage or self._was_full_screen):
            self.toggle_full_screen()

    def _size(self) -> str | None:
        """Return the size that the window has when it is not full screen, or None if unknown."""
        window = self._window
        if window.windowState() & Qt.WindowState.WindowMaximized:
            return MAXIMIZED
        size = window.normalGeometry().size() if window.isFullScreen() else window.size()
        return None if size.isEmpty() else f"{size.width()}x{size.height()}"
