"""Tests the chord styles that follow a song, the key, the reference pitch and a file's chart.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import copy
import functools
import itertools
import pickle

import numpy as np
import pytest

from polypitch import ChordTracker, Frame, Pitch, PolypitchError, Tuning, analyze
from polypitch.dsp.synth import tone
from polypitch.history.writer import HistoryWriter
from polypitch.music import demo
from support.processes import assert_refused, run
from support.signals import RATE, chord, hz, noise, results, save, silence, string

BAR_S = 1.6
VOICINGS = {
    "C": "C3 E3 G3 C4 E4", "G": "G2 B2 D3 G3 B3", "Am": "A2 E3 A3 C4 E4", "F": "F2 C3 F3 A3 C4",
    "Am7": "A2 E3 G3 C4 E4", "G7": "G2 B2 D3 F3 B3", "Fmaj7": "F2 C3 E3 A3 C4", "E5": "E2 B2 E3",
    "Dsus4": "D3 A3 D4 G4", "Bdim": "B2 F3 B3 D4", "G/B": "B2 D3 G3 B3 D4", "Dm": "D3 A3 D4 F4",
    "E": "E2 B2 E3 G#3 B3", "Cadd9": "C3 E3 G3 D4",
}  # fmt: skip
POP = ["C", "G", "Am", "F"]


def frames_of(notes, seconds, hop_s=0.02, semitones=0.0):
    """Return frames, as a user might make them, for notes of the form (name, start, length)."""
    notes = [
        (hz(name, cents=100 * semitones), start, start + length) for name, start, length in notes
    ]
    return [
        Frame(time, tuple(Pitch(f0, 0.9, -20.0) for f0, start, end in notes if start <= time < end))
        for time in np.arange(0, seconds, hop_s).tolist()
    ]


def strums(chords, duty=0.8):
    """Return the notes of four strokes to each chord. Each sounds for the fraction `duty`."""
    return [
        (name, BAR_S * (bar + beat / 4), duty * BAR_S / 4)
        for bar, symbol in enumerate(chords)
        for beat in range(4)
        for name in VOICINGS[symbol].split()
    ]


def line(names, note_s):
    return [(name, n * note_s, note_s) for n, name in enumerate(names.split())]


def follow(frames, style="song", tuning=None):
    """Return the tracker, and each name that it shows in turn. None stands for no chord."""
    tracker = ChordTracker(tuning, style)
    names = (found and found.name for found in map(tracker.process, frames))
    return tracker, [name for name, _ in itertools.groupby([None, *names])][1:]


def names_of(notes, seconds, style="song", **options):
    return follow(frames_of(notes, seconds, **options), style)[1]


@functools.cache
def sung_over_guitar(cents=0):
    """Return audio of POP, strummed twice a bar, under a melody with passing notes."""
    stroke = round(BAR_S / 2 * RATE)
    guitar = [
        sum(
            np.r_[silence(0.008 * n), string(hz(name, cents), BAR_S / 2, decay=2, seed=n)][:stroke]
            for n, name in enumerate(VOICINGS[symbol].split())
        )
        for symbol in POP
        for _ in range(2)
    ]
    melody = "E4 D4 C4 D4 D4 E4 D4 C4 C4 D4 E4 D4 F4 G4 A4 G4"
    voice = [0.15 * tone(hz(name, cents), BAR_S / 4, RATE) for name in melody.split()]
    return 0.5 * (np.concatenate(guitar) + np.concatenate(voice))


def exported(*words):
    """Return the starts and the labels that `analyze` exports for a.wav, and its messages."""
    result = run("analyze", "a.wav", "--format", "chords", *words)
    starts, _, labels = zip(*map(str.split, result.stdout.splitlines()), strict=True)
    return list(map(float, starts)), list(labels), result.stderr


@pytest.mark.parametrize("hop_s", [0.005, 0.046, 0.093])
@pytest.mark.parametrize("duty", [0.35, 0.9])
def test_each_chord_is_named_once_and_holds_between_strokes(hop_s, duty):
    assert names_of(strums(POP, duty), 4 * BAR_S, hop_s=hop_s) == POP


def test_a_change_shows_within_half_a_second_and_since_gives_its_start():
    tracker = ChordTracker(style="song")
    for frame in frames_of(strums(POP), 2 * BAR_S + 0.5):
        found = tracker.process(frame)
    assert (found.name, found.root, found.quality, found.keys) == (
        "Am",
        9,
        "m",
        (45, 52, 57, 60, 64),
    )
    assert tracker.since == pytest.approx(2 * BAR_S, abs=0.13)


def test_an_arpeggio_is_named_as_its_chord():
    notes = [
        (name, BAR_S * bar + 0.2 * n, min(0.6, BAR_S - 0.2 * n))
        for bar, symbol in enumerate(POP)
        for n, name in enumerate((VOICINGS[symbol].split() * 2)[:8])
    ]
    assert names_of(notes, 4 * BAR_S) == POP


@pytest.mark.parametrize("method", ["iterative", "learned", "direct"])
@pytest.mark.slow
def test_a_singers_passing_notes_do_not_rename_the_chords(method):
    assert follow(analyze(sung_over_guitar(), RATE, method=method))[1] == POP


@pytest.mark.parametrize("symbol", ["Am7", "G7", "Fmaj7", "E5", "Dsus4", "Bdim", "G/B"])
def test_a_quality_or_a_bass_that_lasts_is_named(symbol):
    assert names_of(strums([symbol] * 3), 3 * BAR_S)[-1] == symbol


@pytest.mark.parametrize("passing", ["Bb4", "B4", "E2"])
def test_a_passing_seventh_or_bass_note_is_not_named(passing):
    assert names_of([*strums(["C"] * 3), (passing, 2.0, 0.4)], 3 * BAR_S) == ["C"]


def test_the_simple_style_has_only_major_and_minor_chords():
    chords = ["Am7", "G/B", "Fmaj7", "Bdim", "G7"]
    held = [(name, 5 * BAR_S, 2) for name in VOICINGS["Cadd9"].split()]
    assert names_of(strums(chords) + held, 10, "simple") == ["Am", "G", "F", "Bm", "G", "C"]


@pytest.mark.parametrize(
    ("notes", "name"),
    [
        ("C3 E3 G3 D4", "Cadd9"),
        ("G2 F3 B3 E4", "G13"),
        ("F#2 C4 E4 G4", "C/F♯"),
        ("C3 E3 G#3", "Caug"),
    ],
)
def test_a_chord_that_is_held_alone_for_a_second_gets_its_exact_name(notes, name):
    assert names_of([(note, 0.5, 1) for note in notes.split()], 1.5)[-1] == name
    assert names_of([(note, 0.5, 1) for note in notes.split()], 5)[-2:] == [name, None]


def test_an_exact_name_is_followed_at_once_by_the_next_chords():
    notes = [(n, 2 * bar, 2) for bar, c in enumerate(["Cadd9", "G"]) for n in VOICINGS[c].split()]
    assert names_of(notes, 4)[-2:] == ["Cadd9", "G"]


@pytest.mark.parametrize("note_s", [0.2, 0.4])
def test_a_melody_does_not_join_the_name_of_a_songs_first_chord(note_s):
    ringing = [(name, 0, 3) for name in VOICINGS["C"].split()]
    assert names_of(ringing + line("E5 D5 C5 D5 A4 B4 D5", note_s), 3) == ["C"]


def test_a_long_sung_note_does_not_join_a_held_chords_name():
    assert names_of([*((name, 0, 4) for name in VOICINGS["C"].split()), ("D5", 1.5, 2)], 4) == ["C"]


@pytest.mark.parametrize("duty", [0.5, 0.95])
def test_an_exact_name_gives_way_when_the_song_goes_on(duty):
    held = [(name, 0, 1.5) for name in VOICINGS["Cadd9"].split()]
    strummed = [(name, start + BAR_S, length) for name, start, length in strums(["C", "G"], duty)]
    assert names_of(held + strummed, 3 * BAR_S)[-3:] == ["Cadd9", "C", "G"]


def test_an_exact_name_gives_way_to_an_arpeggio_of_some_of_its_notes():
    held = [(name, 0, 1.5) for name in ("C3", "E3", "G3", "A3")]
    arpeggio = [(name, 1.5 + 0.25 * n, 0.7) for n, name in enumerate(VOICINGS["Am"].split() * 3)]
    names = names_of(held + arpeggio, 5)
    assert ("C6" in names, names[-1].split("/")[0].removesuffix("7")) == (True, "Am")


def test_a_chord_with_one_new_note_does_not_take_over_the_start_of_a_held_one():
    notes = [(name, 0, 2) for name in ("C3", "E3", "G3", "A3")]
    notes += [(name, 2, 2) for name in VOICINGS["Fmaj7"].split()]
    tracker, names = follow(frames_of(notes, 4))
    assert (names[-1][0], tracker.since) == ("F", pytest.approx(2, abs=0.3))


def test_a_gap_between_frames_is_silence():
    tracker, _ = follow(frames_of(strums(["G"] * 2), 3))
    later = [Frame(60 + f.time, f.pitches) for f in frames_of(strums(["Am"]), 1)]
    names = [found and found.name for found in map(tracker.process, later)]
    assert (names[0], names[-1], tracker.since) == (None, "Am", pytest.approx(60, abs=0.15))


@pytest.mark.parametrize("time_s", [np.nan, np.inf])
def test_a_frame_with_no_real_time_is_refused(time_s):
    with pytest.raises(PolypitchError, match="time"):
        ChordTracker().process(Frame(time_s, (Pitch(440, 0.9, -20),)))


def test_a_chord_holds_through_a_rest_and_then_clears():
    assert names_of(strums(["C", "G"]), 2 * BAR_S + 1) == ["C", "G"]
    assert names_of(strums(["C", "G"]), 2 * BAR_S + 3) == ["C", "G", None]


@pytest.mark.parametrize(
    "notes",
    [
        [],
        line("C4 E4 G4 C5 G4 E4 D4 F4 A4 G4 B3 D4 C4", 0.45),
        line("E2 E2 G2 A2 E2 E2 B2 A2 " * 3, 0.25),
        line("E5 D5 C5 B4 C5 D5 E5 G5 F5 E5 D5 C5", 0.5) + line("C3 E3 G3 E3 F3 G3", 1),
        [("C4", 0, 4), ("E4", 0, 4)],
    ],
    ids=["silence", "melody", "bass", "duet", "third"],
)
def test_there_is_no_chord_in(notes):
    assert names_of(notes, 6) == []


def test_a_duet_that_follows_chords_is_left_without_any():
    """The demo is a hymn that ends on G at 6.6 s, and then a duet from 7.3 s."""
    writer = HistoryWriter()
    for result in results(demo.render()):
        writer.write(result, Tuning())
    _, end_s, last = writer.history.chords.all[-1]
    assert (last.name(Tuning()), end_s < 7.6, len(writer.history.held_chord)) == ("G", True, 0)


def test_there_is_no_chord_in_drums_or_in_the_glides_of_speech():
    time_s = np.arange(RATE // 4) / RATE
    drum = (np.sin(2 * np.pi * 110 * time_s) + noise(0.25, 0.5)) * np.exp(-25 * time_s)
    random = np.random.default_rng(0)
    syllables = [
        tone(np.geomspace(*random.uniform(100, 190, 2), len(time_s)), 0.25, RATE) for _ in range(12)
    ]
    assert follow(analyze(0.2 * np.concatenate([drum] * 12 + syllables), RATE))[1] == []


@pytest.mark.parametrize("style", ["song", "simple", "exact"])
@pytest.mark.parametrize("a4_hz", [430, 440, 452])
def test_chords_follow_the_players_own_reference_pitch(style, a4_hz):
    random = np.random.default_rng(0)
    frames = frames_of(strums(POP, 0.9), 4 * BAR_S, semitones=12 * np.log2(a4_hz / 440))
    for pitch in (pitch for frame in frames for pitch in frame.pitches):
        pitch.hz *= 2 ** (random.normal(0, 6) / 1200)  # at 452 Hz, this often passes 50 cents
    tracker, names = follow(frames, style)
    assert (names, tracker.a4_hz) == (POP, pytest.approx(a4_hz, abs=0.3))


def test_the_reference_pitch_stays_true_when_the_tuning_is_replaced():
    frames = frames_of(strums(POP), 4 * BAR_S, semitones=0.4)
    tracker, _ = follow(frames[:-5])
    tracker.tuning = Tuning(a4_hz=450)
    assert [tracker.process(frame).name for frame in frames[-5:]] == ["F"] * 5
    assert tracker.a4_hz == pytest.approx(450.3, abs=0.2)


def test_a_lone_singer_or_a_single_chord_gives_no_key_and_a_singer_no_reference_pitch():
    singer, _ = follow(frames_of(line("C4 D4 E4 F4 G4 " * 6, 0.5), 15, semitones=0.3))
    assert (singer.key, singer.a4_hz) == (None, None)
    assert follow(frames_of(strums(["C"] * 4), 4 * BAR_S))[0].key is None


@pytest.mark.parametrize(
    ("chords", "semitones", "tuning", "key", "last_names"),
    [
        ("C F G C Am F G C", 3, {}, "E♭", "Cm A♭ B♭ E♭"),
        ("C F G C Am F G C", 4, {}, "E", "C♯m A B E"),
        ("C F G C Am F G C", 6, {}, "F♯", "D♯m B C♯ F♯"),  # without a key: E♭m and D♭
        ("C F G C Am F G C", 1, {}, "D♭", "B♭m G♭ A♭ D♭"),  # without a key: F♯
        ("Am Dm E Am F Dm E Am", -3, {}, "F♯m", "D Bm C♯ F♯m"),
        ("Am Dm E Am F Dm E Am", 6, {}, "E♭m", "C♭ A♭m B♭ E♭m"),
        ("C F G C Am F G C", 3, {"transpose": "Bb"}, "F", "Dm B♭ C F"),
        ("C F G C Am F G C", -1, {"names": "german"}, "H", "Gism E Fis H"),
        ("C F G C Am F G C", 3, {"flats": False}, "D♯", "Cm G♯ A♯ D♯"),
    ],
)
def test_the_key_is_found_and_chords_are_spelt_to_suit_it(
    chords, semitones, tuning, key, last_names
):
    frames = frames_of(strums(chords.split()), 8 * BAR_S, 0.05, semitones)
    tracker, names = follow(frames, tuning=Tuning(**tuning))
    assert (tracker.key, names[-4:]) == (key, last_names.split())


def test_the_key_follows_a_modulation_and_is_forgotten_after_a_long_pause():
    verse, length_s = strums(["C", "F", "G", "C"] * 3), 12 * BAR_S
    tracker, _ = follow(frames_of(verse, length_s, 0.064))
    assert tracker.key == "C"
    for frame in frames_of(verse, length_s, 0.064, semitones=2):
        tracker.process(Frame(length_s + frame.time, frame.pitches))
    assert tracker.key == "D"
    for second in range(20):
        tracker.process(Frame(2 * length_s + second, ()))
    assert (tracker.key, tracker.a4_hz) == (None, None)


@pytest.mark.parametrize("style", ["song", "exact"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_a_tracker_carries_on_as_the_original_does(style, clone):
    frames = frames_of(strums(POP), 4 * BAR_S)
    tracker, _ = follow(frames[:100], style)
    twin = clone(tracker)
    assert list(map(twin.process, frames[100:])) == list(map(tracker.process, frames[100:]))


@pytest.mark.parametrize("style", ["song", "exact"])
def test_nonsense_in_a_users_frames_does_not_spoil_the_chords_that_follow(style):
    values = [np.nan, np.inf, -np.inf, 0, -1, 1e300]
    odd = [
        Pitch(a, b, c, attack=c) for a, b, c in itertools.product([*values, 440], values, values)
    ]
    frames = [Frame(-9 + n / 100, (pitch,) * 40) for n, pitch in enumerate(odd)]
    frames += [Frame(-6.4, ()), *frames_of(strums(POP), 4 * BAR_S)]
    assert follow(frames, style)[1][-3:] == POP[1:]


def test_an_unknown_style_is_refused_with_the_known_ones(triad):
    with pytest.raises(PolypitchError, match="song, simple"):
        ChordTracker(style="jazz")
    assert_refused(run("analyze", triad, "--chords", "simple"), "--format chords")


@pytest.mark.slow
def test_a_files_chords_start_on_their_strokes_and_a_band_off_pitch_is_told_its_a4():
    save("a.wav", np.r_[silence(1), sung_over_guitar(cents=46.6), silence(1)])  # A4 = 452 Hz
    starts, labels, message = exported()
    assert labels == ["N", "C:maj", "G:maj", "A:min", "F:maj", "N"]
    assert starts[1:] == pytest.approx(1 + BAR_S * np.arange(5), abs=0.08)
    assert "--a4 452" in message
    assert exported("--a4", "452")[1:] == (labels, "")


@pytest.mark.slow
def test_a_files_chart_has_no_remnant_after_a_rest_and_no_chord_for_an_interval():
    strummed = np.tile(np.r_[chord(VOICINGS["G"], 0.35), silence(0.05)], 6)
    sounds = chord("C4 E4", 2), silence(3), chord(VOICINGS["C"], 1.5), silence(1.5), strummed
    save("a.wav", np.concatenate(sounds))
    assert exported()[1][:4] == ["N", "C:maj", "N", "G:maj"]


@pytest.mark.slow
def test_single_chords_are_exported_as_the_exact_style_exports_them():
    voicings = ["C3 E3 G3 D4", "A2 E3 G3 C4", "B2 D4 G4", "C3 E3 G3", "C3 E3 G3 A3"]
    gaps_s = [0.7, 0, 0.7, 0, 0.7]
    save(
        "a.wav",
        np.concatenate(
            [np.r_[chord(v, 1.5), silence(s)] for v, s in zip(voicings, gaps_s, strict=True)]
        ),
    )
    starts, labels, _ = exported()
    assert labels == ["C:maj(9)", "N", "A:min7", "G:maj/3", "N", "C:maj", "C:maj6", "N"]
    assert starts == pytest.approx([0, 1.5, 2.2, 3.7, 5.2, 5.9, 7.4, 8.9], abs=0.08)
    assert exported("--chords", "exact")[1][-8:] == labels
    assert exported("--chords", "simple")[1][:3] == ["C:maj", "A:min", "G:maj"]
