"""What the stage and the terminal show for chords and melodies that are known exactly."""

import io
import itertools
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from rich.console import Console

from polypitch import Tuning
from polypitch.cli.terminal import notes_screen
from polypitch.dsp.synth import tone
from polypitch.live.updates import MAIN, Update
from polypitch.monitor.levels import Meter
from polypitch.music.song_key import SongKey
from polypitch.readouts.level import input_meter
from polypitch.readouts.stage import StageReadout
from polypitch.readouts.stage_display import stage_display
from support.signals import RATE, chord, hz, results, silence
from support.stage import Performance, named_chord

E_FLAT_MAJOR = SongKey(3, is_minor=False)


class Stage(Performance):
    """Keeps the display of one layout after every frame, in `displays`."""

    def __init__(self, layout, **tuning):
        super().__init__(self._show)
        self.layout, self.tuning, self.displays = layout, Tuning(**tuning), []
        self.readout = StageReadout(self.tuning)

    def _show(self, update):
        self.readout.feed(update.results[MAIN], update.time_s)
        self.display = stage_display(self.readout.snapshot(self.layout, update.time_s), self.tuning)
        self.displays.append(self.display)

    @property
    def titles(self):
        """Each name that has been shown, in order."""
        names = (text(display.symbol) for display in self.displays if display.symbol)
        return [name for name, _ in itertools.groupby(names)]

    @property
    def past(self):
        return [text(symbol) for symbol in self.display.past]

    @property
    def lit(self):
        """The label of each lit key and whether it is bright, by its semitones above C."""
        keys = enumerate(self.display.keyboard)
        return {step: (key.label, key.is_sounding) for step, key in keys if key.label}


def text(symbol):
    return "".join(span.text for span in symbol)


def updates(samples):
    """Analyse audio, and yield an update for each result."""
    for result in results(samples):
        if result.frames:
            yield Update({MAIN: result}, samples[:0, None], RATE, result.frames[-1].time)


def terminal_text(screen, now_s):
    console = Console(file=io.StringIO(), width=100)
    console.print(*screen._draw(now_s, console.size), sep="\n")
    return console.file.getvalue()


def test_a_played_chord_is_spelt_like_its_keys_and_outlasts_the_sound():
    stage = Stage("chords")
    for update in updates(np.r_[chord("C3 Eb3 G3 C4", 1.5), silence(5)]):
        stage.feed(update)
        if 1 < update.time_s < 1.4:
            assert stage.lit == {0: ("C", True), 3: ("E♭", True), 7: ("G", True)}
        if 1 < update.time_s < 2:
            assert (stage.display.chord, stage.display.opacity) == ("Cm", 1)
    assert (stage.display.symbol, stage.lit, stage.past[-1]) == ((), {}, "Cm")


@pytest.mark.slow
def test_the_earlier_chords_leave_out_refinements_and_brief_mistakes():
    stage = Stage("chords")
    song = [("D", "", 1), ("C", "", 1), ("A", "5", 1), ("A", "m", 1), ("F", "", 0.1)]
    song += [("A", "m7", 0.1), ("A", "7", 1), ("E", "m", 0.1), ("G", "", 1), ("E", "", 1)]
    for root, quality, seconds in song:
        stage.play(seconds, chord=named_chord(root, quality))
    assert (stage.past, stage.display.chord) == (["C", "Am7", "A7", "G"], "E")
    assert all(display.opacity == 1 for display in stage.displays)
    stage.play(21)
    assert (stage.past, stage.display.hint) == ([""] * 4, "Play a chord.")


def test_the_keys_are_the_chords_own_at_the_bands_pitch_and_as_written():
    stage = Stage("chords", transpose="Bb")
    # The band is 60 cents sharp, so by A4 = 440 Hz its notes would be D♭, E♭ and A.
    given = {"chord": named_chord("Ab", "", "C", E_FLAT_MAJOR), "song_key": E_FLAT_MAJOR}
    stage.play(1, "C3 D4 Ab4", cents=60, a4_hz=455.5, **given)
    assert (stage.display.chord, stage.display.song_key) == ("B♭/D", "Key of F")
    assert stage.lit == {2: ("D", True), 5: ("F", False), 10: ("B♭", True)}
    assert stage.display.a4_message == "The band plays at A4 = 456 Hz"


def test_a_power_chord_and_a_lone_note_of_the_same_name_look_different():
    stage = Stage("chords")
    stage.play(1, "D3 A3", chord=named_chord("D", "5"))
    assert stage.display.symbol == (("D", "letter"), ("5", "raised"), ("power chord", "remark"))
    assert stage.display.cents is None
    stage.play(2, "D5")
    assert stage.display.symbol == (("D", "letter"), ("5", "octave"))
    assert (stage.display.cents, stage.display.keyboard) == (0, ())


def test_the_letter_follows_a_slow_glide_and_the_cents_stay_near_it():
    stage = Stage("voice")
    stage.play(4, "C4", cents=lambda time_s: 100 * time_s, song_key=E_FLAT_MAJOR)
    assert stage.titles == ["C4", "D♭4", "D4", "E♭4", "E4"]
    assert 30 < max(abs(display.cents or 0) for display in stage.displays) <= 60
    (stroke,) = stage.display.strokes
    rows = {line.label: line.y for line in stage.display.grid}
    assert [stroke[0][1], stroke[-1][1]] == pytest.approx([rows["C4"], rows["E4"]], abs=0.005)
    assert [stroke[0][0], stroke[-1][0]] == pytest.approx([1 - 4 / 6, 1], abs=0.01)


@pytest.mark.parametrize("rate_hz", [4.5, 5.5, 7])
def test_a_wide_vibrato_gives_one_letter_and_steady_cents(rate_hz):
    stage = Stage("voice")
    stage.play(3, "A3", cents=lambda time_s: -20 - 70 * math.cos(2 * math.pi * rate_hz * time_s))
    later = stage.displays[80:]
    assert {text(display.symbol) for display in later} == {"A3"}
    assert all(abs(display.cents + 20) <= 6 for display in later)
    assert len(list(itertools.groupby(display.cents for display in later))) <= 12


def test_a_pitch_between_two_notes_keeps_its_letter_and_a_leap_shows_none_between():
    stage = Stage("voice")
    for cents in (40, 55, 45, 57, 700):
        stage.play(0.5, "C4", cents)
    assert stage.titles == ["C4", "G4"]


@pytest.mark.parametrize("side", [-1, 1])
def test_the_needle_stops_at_the_end_of_its_scale(side):
    stage = Stage("voice")
    stage.play(0.5, "A3", cents=side * 25)
    assert stage.display.needle == side * 0.5
    stage.play(1, "A3", cents=side * 57)
    assert (stage.display.cents, stage.display.needle) == (side * 57, side)


@pytest.mark.parametrize(
    ("channel", "shown"), [(None, (0, -9, True)), (1, (-30, -40, False)), (3, (-12, -20, False))]
)
def test_the_meter_shows_the_chosen_channel_or_else_the_loudest(channel, shown):
    meters = (
        Meter(-30, -40, clipped=False),
        Meter(0, -9, clipped=True),
        Meter(-12, -20, clipped=False),
    )
    meter = input_meter(SimpleNamespace(channel=channel, report=SimpleNamespace(meters=meters)))
    assert (meter.peak_db, meter.rms_db, meter.clipped) == shown


def test_the_range_glides_to_a_distant_note():
    stage = Stage("voice")
    stage.play(2, "C4")
    stage.play(2, "A4")
    rows = [{line.label: line.y for line in display.grid} for display in stage.displays[100:]]
    steps = np.abs(np.diff([row["C4"] for row in rows]))
    assert steps.sum() > 0.3 and steps.max() < 0.03
    assert 0.05 < rows[-1]["A4"] < rows[-1]["C4"] < 0.95


def test_the_line_stays_with_the_singer():
    stage = Stage("voice")
    stage.play(1, "E2 B2", levels_db=(-32, -34))  # a guitar alone
    stage.play(1, "G4 E2 B2", levels_db=(-20, -32, -34))
    stage.play(0.5, "G5 G4 E2", levels_db=(-17, -20, -32))  # a louder ghost octave
    stage.play(0.02, "C6 G4", levels_db=(-10, -20))  # stray frames
    stage.play(0.4, "E2 B2", levels_db=(-32, -34))  # a breath
    stage.play(1, "A4 E2", levels_db=(-20, -32))
    assert stage.titles == ["E2", "G4", "A4"]


def test_the_voice_follows_the_temperament_and_the_note_names():
    stage = Stage("voice", temperament="just", root="A", names="german", transpose=2)
    stage.play(1, "C#5")  # the just major third is 13.7 cents below the equal one
    assert (stage.titles, stage.display.cents) == (["Dis5"], 14)


def test_the_terminal_reads_a_slide_from_the_nearest_note():
    semitones = np.clip(np.arange(3 * RATE) / RATE * 2 - 3, 0, 1.7)
    screen, readings = notes_screen(Tuning()), []
    for update in updates(0.1 * tone(hz("A3") * 2 ** (semitones / 12), 3, RATE)):
        screen._feed(update)
        shown = terminal_text(screen, update.time_s)
        readings += re.findall(r"Note +(\S+) .* ([-+]\d+) cents", shown)
    assert max(abs(int(cents)) for _, cents in readings) <= 60
    assert (readings[0][0], readings[-1][0]) == ("A3", "B3")
    assert int(readings[-1][1]) == pytest.approx(-30, abs=3)


@pytest.mark.parametrize("has_keymap", [False, True])
def test_the_terminal_marks_a_chord_and_offers_the_bands_pitch(has_keymap):
    screen = notes_screen(Tuning(), has_keymap)
    given = {"chord": named_chord("D", "5"), "song_key": SongKey(7, True), "a4_hz": 452.2}
    Performance(screen._feed).play(0.5, "D3 A3", **given)
    shown = " ".join(terminal_text(screen, 0.5).split())
    assert "Key of Gm Chord D5 power chord The band plays at A4 = 452 Hz." in shown
    assert ("--a4 452" in shown) != has_keymap
