"""Tests of the LV2 plugin, which is built by its script and run in a small host."""

import ctypes
import subprocess
from collections import Counter

import numpy as np
import pytest

from polypitch import Engine, NoteTracker, analyze
from polypitch.dsp.synth import tone
from polypitch.music import demo
from polypitch.music.names import hz_to_key
from support.lv2_host import Host
from support.signals import RATE, chord, hz, noise, silence, string, track

pytestmark = pytest.mark.slow

OFF, ON, CONTROL, BEND = 0x80, 0x90, 0xB0, 0xE0
TRIAD = chord("A3 C4 E4", 0.4)


@pytest.fixture
def bundle(plugins):
    return plugins / "polypitch.lv2"


def keys(events, kind=ON):
    """Return the sorted keys of all the messages of one kind."""
    return sorted(key for _, status, key, _ in events if status & 0xF0 == kind)


def left_on(events):
    """Return the keys that still sound, and check that note-ons and note-offs alternate."""
    held = Counter()
    for _, status, key, _ in events:
        held[status & 15, key] += {ON: 1, OFF: -1}.get(status & 0xF0, 0)
        assert held[status & 15, key] in (0, 1)
    return sorted(key for _, key in +held)


def test_the_description_is_valid_and_the_core_is_not_exported(bundle):
    checked = subprocess.run(
        ["lv2_validate", *bundle.glob("*.ttl")], capture_output=True, text=True
    )
    assert "Found 0 errors" in checked.stdout + checked.stderr
    assert not hasattr(ctypes.CDLL(bundle / "polypitch.so"), "pp_stream_create")
    with pytest.raises(ValueError, match="refuses"):
        Host(bundle, 4000)


def test_audio_passes_untouched(bundle):
    host, samples = (
        Host(bundle, RATE),
        np.r_[noise(0.01, level=3), np.nan, 1e-42].astype(np.float32),
    )
    for enabled in (1, 0):
        host.set(enabled=enabled).ports["out"][:] = 0
        host.play(samples, 8192)
        assert host.ports["out"][: len(samples)].tobytes() == samples.tobytes()


@pytest.mark.parametrize(
    ("controls", "settings"),
    [
        ({}, {}),
        ({"method": 1}, {"method": "learned"}),
        ({"low_latency": 1}, {"frame_ms": 46, "hop_ms": 5.8}),
        ({"method": 1, "low_latency": 1}, {"method": "learned", "low_latency": True}),
    ],
)
def test_the_plugin_gives_the_notes_of_the_library(bundle, controls, settings):
    music = np.r_[demo.render()[: 5 * RATE], silence(0.5)]
    events = Host(bundle, RATE).set(**controls).play(music, 1000)
    notes = track(analyze(music, RATE, **settings))
    assert len(notes) > 10
    assert keys(events) == sorted(round(hz_to_key(note.hz)) for note in notes)
    assert left_on(events) == []


def test_a_note_on_is_sent_at_the_same_sample_for_any_block_size(bundle):
    sound = np.r_[silence(0.03), chord("A3", 0.12)]
    engine, tracker, at = Engine(RATE), NoteTracker(), -1
    while not tracker.sounding:
        at += 1
        for frame in engine.process(sound[at : at + 1]):
            tracker.process(frame)
    # The velocity runs from 1 at -66 dB to 127 at -6 dB.
    expected = [(at, ON, 57, round(1 + 126 * (tracker.sounding[0].level_db + 66) / 60))]
    for block in (1, 64, 333, 8192):
        assert Host(bundle, RATE).play(sound, block) == expected


def test_the_readouts_show_the_loudest_note_its_cents_and_the_delay(bundle):
    host = Host(bundle, RATE)
    host.play(
        chord("C3", 0.4, gain=0.05)
        + 0.2 * tone(hz("F#4", cents=14), 0.4, RATE)[: round(0.4 * RATE)]
    )
    assert (host.ports["note"][0], host.ports["cents"][0]) == (66, pytest.approx(14, abs=1))
    assert host.ports["delay"][0] == pytest.approx(1000 * Engine(RATE).latency)
    host.play(silence(0.4))
    assert host.ports["note"][0] == -1


@pytest.mark.parametrize(
    ("controls", "expected"),
    [
        ({"transpose": -12}, [45, 48, 52]), ({"a4": 415}, [58, 61, 65]), ({"lowest": 60}, [60, 64]),
        ({"highest": 60}, [57, 60]), ({"gate": -10}, []), ({"enabled": 0}, []),
    ],
)  # fmt: skip
def test_the_controls_choose_the_notes(bundle, controls, expected):
    assert keys(Host(bundle, RATE).set(**controls).play(TRIAD)) == expected


@pytest.mark.parametrize(
    "change",
    [
        "method=1",
        "low_latency=1",
        "sensitivity=0",
        "gate=0",
        "lowest=90",
        "a4=415",
        "transpose=3",
        "mpe=1",
    ],
)
def test_a_change_in_the_middle_of_a_chord_leaves_no_note_on(bundle, change):
    host, (symbol, value), sound = Host(bundle, RATE), change.split("="), chord("A3 C4 E4")
    events = host.play(sound[: RATE // 2])
    assert left_on(events) == [57, 60, 64]
    events += host.set(**{symbol: float(value)}).play(np.r_[sound[RATE // 2 :], silence(0.4)])
    assert left_on(events) == []


@pytest.mark.parametrize("midi_bytes", [8192, 48], ids=["at once", "as the buffer allows"])
@pytest.mark.parametrize("how", ["bypass", "deactivation"])
def test_stopping_ends_every_note(bundle, how, midi_bytes):
    host = Host(bundle, RATE, midi_bytes=midi_bytes)
    events = host.play(TRIAD[:-1000])
    assert left_on(events) == [57, 60, 64]
    if how == "bypass":
        host.set(enabled=0)
    else:
        host.plugin.activate(host.handle)
    # The small buffer holds one message, so the three note-offs take three blocks.
    assert left_on(events + host.play(np.zeros(1 if midi_bytes > 48 else 3), 1)) == []


def test_mpe_gives_each_note_a_channel_and_a_bend_and_frees_it(bundle):
    pair = 0.1 * (tone(hz("A3", cents=30), 0.3, RATE) + tone(hz("C#5", cents=-20), 0.3, RATE))
    events = Host(bundle, RATE).set(mpe=1).play(np.tile(np.r_[pair, silence(0.2)], 9))
    # First comes the MPE configuration message (RPN 6), which claims 15 channels.
    assert [event[1:] for event in events[:3]] == [
        (CONTROL, 101, 0),
        (CONTROL, 100, 6),
        (CONTROL, 6, 15),
    ]
    assert (keys(events), left_on(events)) == ([57] * 9 + [73] * 9, [])
    first = [event for event in events if event[0] < RATE // 4]
    channels = {key: status & 15 for _, status, key, _ in first if status & 0xF0 == ON}
    bends = {
        status & 15: low | high << 7 for _, status, low, high in first if status & 0xF0 == BEND
    }
    # A 14-bit bend is centred on 8192, and its range in MPE is 48 semitones each way.
    cents = {key: (bends[channel] / 8192 - 1) * 4800 for key, channel in channels.items()}
    assert cents == pytest.approx({57: 30, 73: -20}, abs=2)


def plucked_and_bent(semitones):
    """Return a B3 that is bent up after 0.4 s, and let down again after 1.2 s."""
    time_s = np.arange(2 * RATE) / RATE
    bend = np.interp(time_s, [0.4, 0.6, 1.2, 1.4], [0, semitones, semitones, 0])
    return np.r_[silence(0.1), 0.1 * np.exp(-time_s) * tone(hz("B3") * 2 ** (bend / 12), 2, RATE)]


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize(("controls", "bend_range"), [({"mpe": 1}, 48), ({"bend_range": 3}, 3)])
def test_a_bent_string_is_one_note_whose_bend_follows_it(bundle, method, controls, bend_range):
    events = Host(bundle, RATE).set(method=method, **controls).play(plucked_and_bent(2))
    assert keys(events) == [59]
    bends = [
        (at, (low | high << 7) / 8192 - 1)
        for at, status, low, high in events
        if status & 0xF0 == BEND
    ]

    def semitones_at(time_s):
        return bend_range * [bend for at, bend in bends if at < time_s * RATE][-1]

    # The bend is half way at 0.6 s, and reaches the port about 50 ms later.
    assert [semitones_at(at_s) for at_s in (0.4, 0.65, 1.1, 1.9)] == pytest.approx(
        [0, 1, 2, 0], abs=0.2
    )


@pytest.mark.parametrize("low_latency", [0, 1])
@pytest.mark.parametrize("method", [0, 1])
def test_copies_of_one_stroke_get_the_same_velocity(bundle, method, low_latency):
    stroke = np.r_[string(hz("C4"), 0.25), silence(0.2013)]  # each falls elsewhere among the frames
    host = Host(bundle, RATE).set(method=method, low_latency=low_latency)
    events = host.play(np.r_[silence(0.1), np.tile(stroke, 8)])
    velocities = [velocity for _, status, key, velocity in events if (status, key) == (ON, 60)]
    assert len(velocities) == 8
    # Two steps are 1 dB. With low latency, `learned` decides on as little as 7 ms of the note.
    assert max(velocities) - min(velocities) <= (9 if method and low_latency else 6)
