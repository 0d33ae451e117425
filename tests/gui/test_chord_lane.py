"""The lane of chord names above the piano roll, and the menu for the chord style."""

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetricsF, QImage, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMenu

from polypitch.history.history import CHORD, StoredChord
from polypitch_gui import theme
from polypitch_gui.key_sheet import KeySheet
from support.signals import chord, hz, save
from support.window_driver import LEFT_BUTTON, analyzed, click, plots, point_in, timeline, until


class RecordingPainter(QPainter):
    """Paints an image, and notes each cell, and each text with its left and right edge."""

    def __init__(self, image):
        super().__init__(image)
        self.cells, self.texts = [], []

    def fillRect(self, box, colour):
        if box.height() > 10:
            self.cells.append(box)
        super().fillRect(box, colour)

    def drawText(self, box, flags, text):
        assert self.font().pixelSize() >= 12
        right = box.left() + QFontMetricsF(self.font()).horizontalAdvance(text)
        self.texts.append((text, box.left(), right))
        super().drawText(box, flags, text)


def paint(canvas, draw):
    image = QImage(canvas.size().toSize(), QImage.Format.Format_RGB32)
    image.fill(theme.BACKGROUND)
    with RecordingPainter(image) as painter:
        draw(painter, QRectF(image.rect()))
    return painter, image


@pytest.mark.parametrize(
    ("style", "name"), [("letter", "Bm7/F♯"), ("german", "Hm7/Fis"), ("solfege", "Sim7/Fa♯")]
)
@pytest.mark.slow
def test_a_cell_holds_its_whole_name_or_is_not_drawn(open_window, triad, style, name):
    window = analyzed(open_window(triad, "--view", "roll", "--names", style))
    lane = plots(window).chords
    window.timer.stop()
    left_s, right_s = (x + lane.origin_s for x in lane.viewRange()[0])
    pixel_s, named = (right_s - left_s) / lane.width(), []
    for width_px in range(2, 140, 3):
        # One chord is cut by each edge of the plot, and one lies in the middle.
        length_s, middle_s = width_px * pixel_s, (left_s + right_s) / 2
        lane.chords = np.zeros(3, CHORD)
        lane.chords["start"] = left_s - 9, middle_s, right_s - length_s
        lane.chords["end"] = left_s + length_s, middle_s + length_s, right_s + 9
        lane.chords["chord"] = StoredChord("m7", 5, hz("F#4"))
        painter, image = paint(lane.canvas, lane.draw)
        for cell, (text, left, right) in zip(painter.cells, painter.texts, strict=True):
            assert text == name
            assert 0 <= cell.left() < left < right < cell.right() <= lane.width()
        # Named or not, the chord leaves a mark.
        assert image.pixelColor(0, image.height() - 3) != theme.BACKGROUND
        named.append(len(painter.cells))
    assert (named[0], named[-1]) == (0, 3)
    assert named == sorted(named)


@pytest.mark.slow
def test_pointing_at_a_chord_too_narrow_for_its_name_names_it(open_window):
    sound = np.r_[chord("F#3 A3 C#4", 1.5, 8000), np.zeros(8000 * 99)]
    window = open_window(save("a.wav", sound, 8000), "--view", "roll")
    until(lambda: window.controller.state.is_file)
    click(window.bar.buttons["play"])
    lane = plots(analyzed(window)).chords
    timeline(window).zoom(0.01)
    until(lambda: len(lane.chords) and lane.viewRange()[0][1] > 100)
    assert paint(lane.canvas, lane.draw)[0].texts == []
    QTest.mouseMove(plots(window).view.viewport(), point_in(window, lane, 1))
    until(lambda: paint(lane.side_panel, lane._draw_side)[0].texts[0][0] == "F♯m")


def test_the_menu_chooses_and_shows_the_chord_style(open_window, triad):
    window = open_window(triad, "--view", "roll")
    menu = next(m for m in window.bar.menu.findChildren(QMenu) if m.title() == "Chord names")
    actions = {action.text(): action for action in menu.actions()}

    def checked():
        return [title for title, action in actions.items() if action.isChecked()]

    until(lambda: checked() == ["As a chord chart"])
    for title, style in (("Exact voicings", "exact"), ("Major and minor only", "simple")):
        menu.popup(window.pos())
        QTest.mouseClick(menu, LEFT_BUTTON, pos=menu.actionGeometry(actions[title]).center())
        assert (window.controller.choices.chord_style, checked()) == (style, [title])
    window.controller.choose(chord_style="song")
    until(lambda: checked() == ["As a chord chart"])
    # The menu has no keys, so the list of keys has no heading for it.
    labels = KeySheet(window, window.bar.menu).findChildren(QLabel)
    assert "Chord names" not in [label.text() for label in labels]
