"""Tests the VST3 and the LV2 in an independent host, which is JUCE's."""

import re
import struct

import numpy as np
import pytest

from support import c_build
from support.lv2_host import Host
from support.signals import RATE, chord, noise, silence

pytest.importorskip("minihost")
from support.juce_host import JuceHost

pytestmark = pytest.mark.slow

OFF, ON = 0x80, 0x90
MUSIC = np.r_[silence(0.05), chord("C3 G3 E4", 0.4), silence(0.3)]


@pytest.fixture
def vst3(plugins):
    return lambda channels=1: JuceHost(plugins / "polypitch.vst3", RATE, channels)


def keys(events, kind=ON):
    return sorted(key for _, status, key, _ in events if status & 0xF0 == kind)


def texts(plugin):
    """Return what the host's panel shows for each parameter."""
    indices = range(plugin.num_params)
    return {
        plugin.get_param_info(i)["name"]: plugin.param_to_text(i, plugin.get_param(i))
        for i in indices
    }


@pytest.mark.parametrize("mpe", [0, 1])
@pytest.mark.parametrize("kind", ["lv2", "vst3"])
def test_each_format_sends_a_chord_with_the_same_messages_at_the_same_samples(plugins, kind, mpe):
    host = JuceHost(plugins / f"polypitch.{kind}", RATE)
    host.plugin.set_param_by_name("Method", 1)
    host.plugin.set_param_by_name("MPE", mpe)
    events = host.play(MUSIC)
    assert keys(events) == keys(events, OFF) == [48, 55, 64]
    assert events == Host(plugins / "polypitch.lv2", RATE).set(method=1, mpe=mpe).play(MUSIC)


def test_the_vst3_has_the_ports_of_the_lv2_with_their_ranges(vst3, plugins):
    plugin = vst3().plugin
    ports = (plugins / "polypitch.lv2/polypitch.ttl").read_text().split("lv2:index ")[4:]
    assert list(texts(plugin)) == [*(re.search('name "(.+)"', port)[1] for port in ports), "Bypass"]
    for index, port in enumerate(ports):
        low, high = (re.search(rf"{end} (\S+)", port)[1] for end in ("minimum", "maximum"))
        assert (plugin.param_from_text(index, low), plugin.param_from_text(index, high)) == (0, 1)
        if default := re.search(r"lv2:default (\S+)", port):
            expected = (float(default[1]) - float(low)) / (float(high) - float(low))
            assert plugin.get_param(index) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "typed", "shown"),
    [
        ("Method", "Learned", "learned"), ("MPE", "on", "On"), ("A4", "442,5", "442.5"),
        ("Gate", "-40 dB", "-40.0"), ("Gate", "off", "Off"), ("Lowest note", "40", "40 (E2)"),
        ("Transpose", "-99", "-36"),
    ],
)  # fmt: skip
def test_a_typed_value_is_read(vst3, name, typed, shown):
    plugin = vst3().plugin
    index = plugin.find_param(name)
    assert plugin.param_to_text(index, plugin.param_from_text(index, typed)) == shown


@pytest.mark.parametrize("side", [0, 1])
def test_stereo_passes_untouched_and_either_side_gives_notes(vst3, side):
    host, rows = vst3(channels=2), np.tile(noise(1, level=1e-4)[: len(MUSIC)], (2, 1))
    rows[side] += MUSIC
    assert keys(host.play(rows)) == [48, 55, 64]
    assert host.output.tobytes() == rows.astype(np.float32).tobytes()


@pytest.mark.parametrize(("name", "value"), [("Bypass", 1), ("Enabled", 0)])
def test_bypass_ends_the_notes_and_passes_the_audio(vst3, name, value):
    host, sound = vst3(), chord("A3", 0.6).astype(np.float32)
    assert keys(host.play(sound[: RATE // 4])) == [57]
    assert texts(host.plugin)["Loudest note"] == "57 (A3)"
    host.plugin.set_param_by_name(name, value)
    assert [event[1:3] for event in host.play(sound[RATE // 4 :])] == [(OFF, 57)]
    assert host.output.tobytes() == sound[RATE // 4 :].tobytes()


def test_a_saved_state_restores_every_control(vst3):
    saved, restored = vst3(), vst3()
    for name, value in {"Method": 1, "Transpose": 48 / 72, "A4": 0.5, "Sensitivity": 0.25}.items():
        saved.plugin.set_param_by_name(name, value)
    events = saved.play(MUSIC)
    restored.plugin.set_state(saved.plugin.get_state())
    assert restored.play(MUSIC) == events
    assert keys(events) == [60, 67, 76]
    assert texts(restored.plugin) == texts(saved.plugin)


def juce_state(data):
    """Wrap a VST3's own state as JUCE does: in XML, in its own variant of base 64."""
    digits = ".ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+"
    bits = int.from_bytes(data, "little")
    text = "".join(digits[bits >> at & 63] for at in range(0, 8 * len(data), 6))
    xml = f"<VST3PluginState><IComponent>{len(data)}.{text}</IComponent></VST3PluginState>".encode()
    return b"VC2!" + struct.pack("<I", len(xml)) + xml + b"\0"


def test_a_state_of_version_1_opens_and_a_newer_one_changes_nothing(vst3):
    plugin = vst3().plugin
    # The entries are A4, an unknown parameter, and a sensitivity that is out of range.
    entries = struct.pack("<IfIfIf", 6, 415, 77, 1, 2, 9)
    with pytest.raises(RuntimeError, match="Failed to set plugin state"):
        plugin.set_state(juce_state(b"ppvs" + struct.pack("<II", 2, 3) + entries))
    assert texts(plugin)["A4"] == "440.0"
    plugin.set_state(juce_state(b"ppvs" + struct.pack("<II", 1, 3) + entries))
    assert (texts(plugin)["A4"], texts(plugin)["Sensitivity"]) == ("415.0", "1.00")


def test_the_lv2_is_built_without_the_headers_of_vst3(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("POLYPITCH_DPF", str(tmp_path / "nowhere"))
    # Without optimization, the plugin compiles sooner.
    monkeypatch.setitem(c_build.build_plugins.__globals__, "FLAGS", ["-O0"])
    assert c_build.build_plugins(tmp_path) == [tmp_path / "polypitch.lv2"]
    assert (tmp_path / "polypitch.lv2/polypitch.so").exists()
    assert "Install Debian's dpf-source" in capsys.readouterr().err
