"""Tests the choice of a MIDI port, and the advice given when there is none, on each platform."""

from types import SimpleNamespace

import pytest

from polypitch.errors import PolypitchError
from polypitch.outputs import midi_port

WINDOWS = {"winmm": ["Microsoft GS Wavetable Synth 0", "loopMIDI Port 1"]}


def choose(monkeypatch, platform, systems, wanted):
    monkeypatch.setattr(midi_port, "sys", SimpleNamespace(platform=platform))
    return midi_port._choose_port(systems, wanted)


@pytest.mark.parametrize(
    ("platform", "systems", "wanted", "remedy"),
    [
        ("win32", WINDOWS, "", "no virtual MIDI ports. Make a port with loopMIDI"),
        ("win32", {"winmm": []}, "organ", "Use a port made with loopMIDI"),
        ("win32", {}, "", "loopMIDI"),
        ("darwin", {}, "", "Audio MIDI Setup"),
        ("darwin", {"core": []}, "organ", "Use --midi alone"),
        ("linux", {}, "", "modprobe snd-seq"),
    ],
)
def test_the_remedy_suits_the_platform(monkeypatch, platform, systems, wanted, remedy):
    with pytest.raises(PolypitchError, match=remedy):
        choose(monkeypatch, platform, systems, wanted)


def test_windows_opens_a_named_port_and_macos_a_virtual_one(monkeypatch):
    assert choose(monkeypatch, "win32", WINDOWS, "loop") == ("winmm", "loopMIDI Port 1")
    assert choose(monkeypatch, "darwin", {"core": []}, "") == ("core", None)
