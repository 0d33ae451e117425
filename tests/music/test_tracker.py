"""The note tracker on frames made by hand, so that no method's errors enter."""

import copy
from dataclasses import astuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polypitch import Frame, NoteTracker, Pitch, analyze
from polypitch.music import demo
from support.reference_tracker import PlainTracker
from support.signals import RATE, track

HOP_S = 0.0116
ATTACKS = {"!": 0.95, "?": 0.3, "x": 0.0}


def frames_of(marks, hz=440.0, confidence=0.98):
    """A frame for each mark: a clear attack, a faint one, none, or with "." no pitch."""
    return [
        Frame(HOP_S * i, (Pitch(hz, confidence, -20, attack=ATTACKS[mark]),) if mark != "." else ())
        for i, mark in enumerate(marks)
    ]


def starts(frames):
    return [round(note.start / HOP_S) for note in track(frames)]


def first_sounding(frames, **settings):
    tracker = NoteTracker(**settings)
    for number, frame in enumerate(frames):
        tracker.process(frame)
        if tracker.sounding:
            return number
    return None


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("..!xxxxxxxxx!xxxxxxx", [2, 12]),  # with no gap and no change of level
        ("!!!!xxx!!!!xxx!!!!xxx", [0, 7, 14]),  # an attack that lasts is one
        ("!!!!xxxxxx?xxxxxx", [0]),
        ("!!!xxxxxxx?!!!xxxx", [0, 10]),  # it starts where the attack rises
        ("!!!xxxxx........xxxxxxxx", [0]),  # masked for a moment
        ("!!!xxxxx........!!!xxxxx", [0, 16]),
        ("!!!xxxxx" + "." * 20 + "xxxxxxxx", [0]),  # its echo
        ("..xxx.....", []),  # never struck, and too short to believe
        (".." + "x" * 30, [2]),  # faded in
    ],
)
def test_attacks_start_notes(marks, expected):
    assert starts(frames_of(marks)) == expected


def test_a_peak_that_splits_at_a_new_stroke_is_one_note():
    frames = frames_of("!!!xxxxxxxxx!!!xxxxx")
    frames[12].pitches = tuple(Pitch(hz, 0.9, -23, attack=0.95) for hz in (431, 451))
    assert starts(frames) == [0, 12]


def test_a_clear_attack_sounds_no_later_than_the_second_frame():
    assert first_sounding(frames_of("..!!!xxx")) <= 3


def test_a_doubtful_pitch_without_an_attack_is_no_note():
    assert starts(frames_of("x" * 100, confidence=0.45)) == []


@pytest.mark.parametrize(("min_note_ms", "lengths"), [(0, [5, 20]), (100, [20]), (300, [])])
def test_notes_under_the_shortest_are_dropped_and_the_others_keep_their_start(min_note_ms, lengths):
    tracker = NoteTracker(min_note_ms)
    frames = frames_of("!!xxx" + "." * 20 + "!!" + "x" * 18 + "." * 20)
    notes = [note for frame in frames for note in tracker.process(frame)]
    assert [round((note.end - note.start) / HOP_S) for note in notes] == lengths


@pytest.mark.parametrize(
    ("heard", "count"), [("..x...", 0), ("xxxxxx.xxxxx", 1), ("xxxxx......xxxxx", 2)]
)
def test_without_attacks_one_stray_frame_is_no_note_and_one_missing_frame_no_gap(heard, count):
    frames = [
        Frame(HOP_S * i, (Pitch(440, 1, -20),) * (mark == "x")) for i, mark in enumerate(heard)
    ]
    assert len(track(frames)) == count


@pytest.mark.parametrize(
    ("levels_db", "expected"),
    [
        ([-20] * 20 + [-26, -34, -26] + [-20] * 20, [0, 21]),  # tongued
        ([-20] * 20 + [-23, -26, -23] + [-20] * 20, [0]),  # beating
        ([-20 - i / 3 for i in range(40)] + [-20] * 10, [0, 39]),  # plucked again
    ],
)
def test_without_attacks_levels_tell_a_repeat(levels_db, expected):
    frames = [Frame(HOP_S * i, (Pitch(440, 1, level),)) for i, level in enumerate(levels_db)]
    assert starts(frames) == expected


def test_a_pitch_that_passes_to_the_other_voice_is_another_note():
    frames = [Frame(HOP_S * i, (Pitch(440, 1, -20, voice=i // 20),)) for i in range(40)]
    assert [(note.voice, round(note.start / HOP_S)) for note in track(frames)] == [(0, 0), (1, 20)]


shares = st.floats(0, 1)
pitches = st.builds(
    Pitch, st.floats(400, 500), shares, st.floats(-60, 0), attack=st.none() | shares
)


@given(st.lists(st.lists(pitches, max_size=3), max_size=60), st.sampled_from([0.005, 0.016, 0.093]))
def test_every_note_that_sounds_ends_once_and_after_its_start(heard, hop_s):
    tracker, sounded, ended = NoteTracker(), set(), []
    for number, frame in enumerate(heard):
        ended += tracker.process(Frame(number * hop_s, tuple(frame)))
        sounded |= {(note.id, note.start) for note in tracker.sounding}
    ended += tracker.flush()
    assert sorted((note.id, note.start) for note in ended) == sorted(sounded)
    assert all(note.end >= note.start for note in ended)


def assert_equals_the_plain_twin(frames, min_note_ms=0):
    tracker, twin = NoteTracker(min_note_ms), PlainTracker(min_note_ms)
    for frame in frames:
        found, expected = ([*one.process(frame), None, *one.sounding] for one in (tracker, twin))
        assert [n and n.latest for n in found] == [n and n.latest for n in expected]
        for note, other in zip(filter(None, found), filter(None, expected), strict=True):
            assert astuple(note)[:6] == pytest.approx(astuple(other)[:6])


@given(st.lists(st.lists(pitches, max_size=3), max_size=60), st.sampled_from([0, 40]))
def test_the_c_tracker_equals_its_plain_twin_on_any_frames(heard, min_note_ms):
    assert_equals_the_plain_twin(
        [Frame(i / 64, tuple(f)) for i, f in enumerate(heard)], min_note_ms
    )


@pytest.mark.parametrize("attacks", [True, False])
def test_the_c_tracker_equals_its_plain_twin_on_music(attacks):
    frames = analyze(demo.render(), RATE, sensitivity=0.9)
    for pitch in (pitch for frame in frames for pitch in frame.pitches if not attacks):
        pitch.attack = None
    assert_equals_the_plain_twin(frames)


def test_a_copied_tracker_goes_on_by_itself():
    tracker = NoteTracker()
    for frame in frames_of("!!xxx"):
        tracker.process(frame)
    twin = copy.deepcopy(tracker)
    assert tracker.flush() == list(twin.sounding) != []
