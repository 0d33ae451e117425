"""What the piano roll and the duet plot put on the screen.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import numpy as np
import pytest
from PIL import ImageColor
from PySide6.QtGui import QImage

from polypitch.dsp.synth import tone
from polypitch.history.history import NOTE
from polypitch.live.updates import MAIN
from polypitch.outputs import palette
from support.signals import RATE, chord, hz, save, silence
from support.window_driver import analyzed, plots, point_in, timeline, until


def set_backdrop(window, is_on):
    window.controller.set_preferences(backdrop=is_on)


def pixels(window):
    """Return the red, green and blue of each pixel of the plots, by row and column."""
    image = plots(window).grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), -1, 4)[..., :3].astype(int)


def around(window, plot, time_s, key, radius_px=3):
    at = point_in(window, plot, time_s, key)
    return pixels(window)[at.y() - radius_px : at.y() + radius_px + 1, at.x()]


def is_backdrop(rgb):
    """Return which pixels have the violet of a loud part of the backdrop."""
    return (rgb[..., 2] > 150) & (rgb[..., 2] > rgb[..., 1] + 60)


def paused(window):
    until(lambda: window.controller.state.is_file)
    window.controller.transport.pause(True)
    return analyzed(window)


def test_the_backdrop_shows_a_missed_note_where_its_bar_would_be(open_window):
    # With A4 at 415 Hz, the key 69 is a semitone lower. The gate hides the sine from the method.
    sound = np.r_[silence(1), 0.02 * tone(415, 1, RATE, (1,)), silence(2)]
    window = paused(open_window(save("a.wav", sound), "--view", "roll", "--a4", 415, "--gate", -20))
    roll, histories = plots(window).roll, window.controller.histories
    assert not is_backdrop(pixels(window)).any() and histories.spectrogram is None
    set_backdrop(window, True)
    until(lambda: histories.file_spectrogram and histories.file_spectrogram.done.is_set())
    plots(window).advance(10)
    rows, columns = np.nonzero(is_backdrop(pixels(window)))
    middle = point_in(window, roll, 1.5, 69)
    assert not len(roll.notes)
    assert np.median(rows) == pytest.approx(middle.y(), abs=0.12 * roll.row_px)
    assert columns.mean() == pytest.approx(middle.x(), abs=0.01 * roll.width() / 4)  # 10 ms
    set_backdrop(window, False)
    until(lambda: not is_backdrop(pixels(window)).any())
    assert histories.file_spectrogram is None


def test_live_the_backdrop_scrolls_and_a_chord_is_no_duet(open_window, server):
    server.play(save("a.wav", chord("C3 E3 G3", 30)))
    window = open_window("--view", "both")
    set_backdrop(window, True)
    roll, duet = plots(window).roll, plots(window).duet
    until(lambda: duet.is_crowded)
    # The second partial of G3 is G4, where there is no note.
    until(lambda: is_backdrop(around(window, roll, timeline(window).right_s - 0.3, 67)).any())
    assert duet.interval is None and [name for name, _, _ in duet.readings] == ["–", "–"]


def test_a_pitch_that_belongs_to_no_note_is_drawn_as_a_line(open_window):
    glide_hz = np.geomspace(hz("C4"), hz("G4"), RATE)
    sound = np.r_[silence(0.5), 0.1 * tone(glide_hz, 1, RATE), silence(0.5)]
    window = paused(open_window(save("a.wav", sound), "--view", "roll", "--min-note", 1000))
    roll = plots(window).roll
    plots(window).advance(10)
    assert not len(roll.notes)
    for time_s, key in ((0.75, 61.75), (1.25, 65.25)):
        assert around(window, roll, time_s, key).min(axis=1).max() > 90
        assert around(window, roll, time_s, key + 1).max() < 90


def test_short_quiet_notes_stay_bright_when_ten_minutes_are_shown(open_window):
    window = open_window("--demo", "--view", "roll")
    window.timer.stop()
    notes = np.zeros(600, NOTE)
    notes["start"], notes["hz"], notes["level_db"] = np.arange(600), hz("A3"), -45
    notes["end"] = notes["reported_s"] = notes["start"] + 0.2
    notes["voice"], notes["pan_deg"], notes["level_db"][-1] = np.nan, np.nan, -3
    window.controller.histories.of(MAIN).notes.add(notes)
    timeline(window).zoom(0.001)
    timeline(window).advance(600, 10)
    plots(window).advance(10)
    row = pixels(window)[point_in(window, plots(window).roll, 300, 57).y(), :1000]
    assert np.mean(row[:, 1] > 0.9 * ImageColor.getrgb(palette.NOTE)[1]) > 0.8


@pytest.mark.slow
def test_the_duet_reads_two_players_and_is_dimmed_where_more_notes_sound(open_window):
    """The method `tuner` finds only one note, so another must count them."""
    # An equal-tempered major sixth is 15.64 cents wider than a pure one.
    wide = 0.1 * (tone(hz("D3", -10), 1, RATE) + tone(hz("B4", 10), 1, RATE))
    narrow = 0.1 * (tone(hz("D3", 10), 1, RATE) + tone(hz("B4", -20), 1, RATE))
    sound = np.r_[wide[:-4410], silence(0.1), narrow, chord("D3 A3 F#4 C5", 2)]
    window = paused(open_window(save("a.wav", sound), "--view", "duet", "--method", "tuner"))
    duet, transport = plots(window).duet, window.controller.transport
    transport.seek(3.5)
    until(lambda: duet.is_crowded and duet.interval is None)
    for time_s, cents, deviation in (
        (0.7, ["−10 ¢", "+10 ¢"], "36 ¢ wide"),
        (1.7, ["+10 ¢", "−20 ¢"], "14 ¢ narrow"),
    ):
        transport.seek(time_s)
        plots(window).advance(10)
        assert [reading[:2] for reading in duet.readings] == [
            *zip(("D3", "B4"), cents, strict=True)
        ]
        assert not duet.is_crowded and duet.interval[1] == deviation
    duet.point_at(plots(window).view.mapToScene(point_in(window, duet, 0.5, 50)))
    assert duet.label.toPlainText().split()[:2] == ["D3", "−10"]
    duet.point_at(None)
    blue = ImageColor.getrgb(palette.VOICES[0])[2]
    assert around(window, duet, 1.5, 50)[:, 2].max() > 0.8 * blue
    # Take the plot from 2.5 to 3.5 s, under its label. Both voices' colours reach about 235.
    corner, end = point_in(window, duet, 2.5, duet.high), point_in(window, duet, 3.5, duet.low)
    assert 50 < pixels(window)[corner.y() + 30 : end.y() - 2, corner.x() : end.x()].max() < 90
