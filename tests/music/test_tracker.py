"""Tests the note tracker on constructed frames, so that no method's errors affect the result."""

import copy
from dataclasses import astuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polypitch import Frame, NoteTracker, Pitch, analyze
from polypitch.music import demo
from support.reference_tracker import ReferenceTracker
from support.signals import RATE, track

HOP_S = 0.0116
# The value of `Pitch.attack`, the probability that a note has just begun, for each mark.
ATTACKS = {"!": 0.95, "?": 0.3, "x": 0.0}


def frames_of(marks, hz=440.0, confidence=0.98):
    """Return a frame per mark: "!" is a clear attack, "?" a faint one, "x" none, "." no pitch."""
    return [
        Frame(
            HOP_S * i,
            (Pitch(hz, confidence=confidence, level_db=-20, attack=ATTACKS[mark]),)
            if mark != "."
            else (),
        )
        for i, mark in enumerate(marks)
    ]


def starts(frames):
    """Return the index of the frame at which each note starts."""
    return [round(note.start / HOP_S) for note in track(frames)]


def first_sounding(frames, **settings):
    """Return the index of the first frame after which the tracker reports a note, or None."""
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
        ("!!!!xxx!!!!xxx!!!!xxx", [0, 7, 14]),  # an attack of several frames counts once
        ("!!!!xxxxxx?xxxxxx", [0]),
        ("!!!xxxxxxx?!!!xxxx", [0, 10]),  # the note starts where the attack rises
        ("!!!xxxxx........xxxxxxxx", [0]),  # masked for a moment
        ("!!!xxxxx........!!!xxxxx", [0, 16]),
        ("!!!xxxxx" + "." * 20 + "xxxxxxxx", [0]),  # an echo of the note
        ("..xxx.....", []),  # no attack, and too short to be a note
        ("." * 10 + "x" * 30, [6]),  # faded in, so it began before its first frame
        (".." + "x" * 30, [0]),  # but not before the stream did
    ],
)
def test_attacks_start_notes(marks, expected):
    assert starts(frames_of(marks)) == expected


def test_a_peak_that_splits_at_an_onset_starts_only_one_note():
    frames = frames_of("!!!xxxxxxxxx!!!xxxxx")
    frames[12].pitches = tuple(
        Pitch(hz, confidence=0.9, level_db=-23, attack=0.95) for hz in (431, 451)
    )
    assert starts(frames) == [0, 12]


def test_a_clear_attack_sounds_no_later_than_the_second_frame():
    assert first_sounding(frames_of("..!!!xxx")) <= 3


def test_a_low_confidence_pitch_without_an_attack_starts_no_note():
    assert starts(frames_of("x" * 100, confidence=0.45)) == []


@pytest.mark.parametrize(("min_note_ms", "lengths"), [(0, [5, 20]), (100, [20]), (300, [])])
def test_notes_shorter_than_the_minimum_are_dropped_and_the_others_keep_their_start(
    min_note_ms, lengths
):
    tracker = NoteTracker(min_note_ms)
    frames = frames_of("!!xxx" + "." * 20 + "!!" + "x" * 18 + "." * 20)
    notes = [note for frame in frames for note in tracker.process(frame)]
    assert [round((note.end - note.start) / HOP_S) for note in notes] == lengths


@pytest.mark.parametrize(
    ("marks", "count"), [("..x...", 0), ("xxxxxx.xxxxx", 1), ("xxxxx......xxxxx", 2)]
)
def test_without_attacks_one_stray_frame_is_no_note_and_one_missing_frame_no_gap(marks, count):
    frames = [
        Frame(HOP_S * i, (Pitch(440, confidence=1, level_db=-20),) if mark == "x" else ())
        for i, mark in enumerate(marks)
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
def test_without_attacks_a_repeated_note_is_found_from_its_levels(levels_db, expected):
    frames = [
        Frame(HOP_S * i, (Pitch(440, confidence=1, level_db=level),))
        for i, level in enumerate(levels_db)
    ]
    assert starts(frames) == expected


def test_a_pitch_that_passes_to_the_other_voice_is_another_note():
    frames = [
        Frame(HOP_S * i, (Pitch(440, confidence=1, level_db=-20, voice=i // 20),))
        for i in range(40)
    ]
    assert [(note.voice, round(note.start / HOP_S)) for note in track(frames)] == [(0, 0), (1, 20)]


probabilities = st.floats(0, 1)
pitches = st.builds(
    Pitch, st.floats(400, 500), probabilities, st.floats(-60, 0), attack=st.none() | probabilities
)


@given(st.lists(st.lists(pitches, max_size=3), max_size=60), st.sampled_from([0.005, 0.016, 0.093]))
def test_every_note_that_sounds_ends_once_and_after_its_start(pitch_lists, hop_s):
    tracker, sounded, ended = NoteTracker(), set(), []
    for number, frame in enumerate(pitch_lists):
        ended += tracker.process(Frame(number * hop_s, tuple(frame)))
        sounded |= {(note.id, note.start) for note in tracker.sounding}
    ended += tracker.flush()
    assert sorted((note.id, note.start) for note in ended) == sorted(sounded)
    assert all(note.end >= note.start for note in ended)


def assert_matches_reference(frames, min_note_ms=0):
    tracker, reference = NoteTracker(min_note_ms), ReferenceTracker(min_note_ms)
    for frame in frames:
        # None separates the ended notes from the sounding ones.
        found, expected = (
            [*one.process(frame), None, *one.sounding] for one in (tracker, reference)
        )
        assert [n and n.latest for n in found] == [n and n.latest for n in expected]
        for note, other in zip(filter(None, found), filter(None, expected), strict=True):
            # The first six fields are those before `latest`, which is compared above.
            assert astuple(note)[:6] == pytest.approx(astuple(other)[:6])
            assert note.glided == other.glided


@given(st.lists(st.lists(pitches, max_size=3), max_size=60), st.sampled_from([0, 40]))
def test_the_c_tracker_matches_the_reference_on_any_frames(pitch_lists, min_note_ms):
    assert_matches_reference(
        [Frame(i / 64, tuple(f)) for i, f in enumerate(pitch_lists)], min_note_ms
    )


@pytest.mark.parametrize("attacks", [True, False])
@pytest.mark.slow
def test_the_c_tracker_matches_the_reference_on_music(attacks):
    frames = analyze(demo.render(), RATE, sensitivity=0.9)
    for pitch in (pitch for frame in frames for pitch in frame.pitches if not attacks):
        pitch.attack = None
    assert_matches_reference(frames)


def test_a_copied_tracker_is_independent_of_the_original():
    tracker = NoteTracker()
    for frame in frames_of("!!xxx"):
        tracker.process(frame)
    copied = copy.deepcopy(tracker)
    assert tracker.flush() == list(copied.sounding) != []
