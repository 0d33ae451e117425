"""Tests the behaviour specific to Windows and macOS, as far as it can be run on any platform.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from polypitch.devices.host_apis import preferred_devices
from polypitch.devices.inputs import choose_input, scan_inputs
from polypitch.files import decoders
from polypitch.files.audio import open_audio
from polypitch.files.safe_write import atomic_write, remove_unfinished
from polypitch.parsing.flags import expand_wildcards
from polypitch.system.remedies import remedies_for
from polypitch.system.win32 import invalid_name_reason
from support.processes import CLI, assert_refused, run
from support.signals import RATE, chord, save

MME, DIRECT, WASAPI, KS = "MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"
LINE = "Line (Scarlett 18i20 USB Audio Device)"
# PortAudio's device list for a Windows laptop with an audio interface. Each row has the host API,
# the name, the number of inputs, and whether the device is that host API's default.
LAPTOP = [
    (MME, "Microsoft Sound Mapper - Input", 2, False),
    (MME, LINE[:31], 2, True),  # MME cuts names off at 31 characters
    (DIRECT, "Primary Sound Capture Driver", 2, True),
    (DIRECT, LINE, 2, False),
    (WASAPI, "Speakers (Realtek)", 0, False),
    (WASAPI, "Microphone (Realtek)", 2, False),
    (WASAPI, LINE, 2, True),
    (WASAPI, "Speakers (Realtek) [Loopback]", 2, False),
    (KS, "Mic in (HD Audio)", 2, True),
    (KS, "Analogue 1-18 (wave)", 18, False),
]


class FakeDriver:
    """Stands in for the audio driver, and reports these rows as PortAudio's devices."""

    def __init__(self, rows):
        # `server_alias` names the PulseAudio source behind an ALSA device, so it is None here.
        self.found = [
            {
                "index": index, "host": host, "name": name, "server_alias": None,
                "input_channels": inputs,
                "max_input_channels": inputs, "max_output_channels": 0 if inputs else 2,
                "default_samplerate": 48e3, "default_input": default and host == MME,
                "host_default_input": default, "default_output": False, "host_default_output": True,
            }
            for index, (host, name, inputs, default) in enumerate(rows)
        ]  # fmt: skip

    def ask(self, function):
        return self.found if function == "portaudio.devices" else None


def test_a_device_is_listed_once_and_through_wasapi():
    inputs = scan_inputs(FakeDriver(LAPTOP))
    # An index is a row of LAPTOP. Rows 5 to 7 are the WASAPI inputs. Row 9 is kept because WDM-KS
    # offers more channels there than any WASAPI input has.
    assert [device.index for device in inputs] == [5, 6, 7, 9]
    assert [device.name for device in inputs if device.default] == [LINE]
    assert [choose_input(inputs, name).index for name in (None, "scarlett", "realtek")] == [6, 6, 5]
    outputs = preferred_devices(FakeDriver(LAPTOP).found, "output")
    assert [device["index"] for device in outputs if device["default_output"]] == [4]


def test_loopback_inputs_of_one_name_are_numbered():
    inputs = scan_inputs(FakeDriver([(WASAPI, "TV [Loopback]", 2, False)] * 2))
    assert [device.name for device in inputs] == ["TV [Loopback]", "TV [Loopback] #2"]


def test_older_host_apis_are_used_without_wasapi():
    # Without the WASAPI rows, the default is that of MME, in row 1.
    assert choose_input(scan_inputs(FakeDriver(LAPTOP[:4])), None).index == 1


@pytest.mark.parametrize(
    ("platform", "own", "foreign"),
    [
        ("linux", "apt-get", ("brew", "winget", "Settings")),
        ("darwin", "System Settings", ("apt-get", "Debian", "sound server", "winget")),
        ("win32", "desktop apps", ("sudo", "Debian", "sound server", "brew", "macOS")),
    ],
)
def test_each_platform_gets_its_own_remedies(platform, own, foreign):
    text = " ".join(remedies_for(platform))
    assert own in text
    assert [word for word in foreign if word in text] == []


def test_file_names_that_are_invalid_on_windows_are_recognized():
    # Windows reserves device names such as AUX, CON and COM1, even with a suffix or as a folder.
    # NUL alone and a named pipe are valid, because output can be written to them.
    valid = r"C:\takes\flûte ♯.csv", "NUL", r"\\.\pipe\notes", r"\\host\share\a.csv", "console.csv"
    invalid = (
        "take 12:30.csv",
        "aux.csv",
        r"out\Con.notes.csv",
        'my out"',
        r"com1\a.csv",
        "why?.mid",
    )
    assert [name for name in valid if invalid_name_reason(name)] == []
    assert [name for name in invalid if not invalid_name_reason(name)] == []


def test_patterns_are_expanded_where_the_shell_does_not():
    for name in ("b.wav", "a.wav", "a[1].flac", "a1.flac"):
        Path(name).touch()
    # A name that exists is not a pattern, and a pattern that matches nothing is kept as it is.
    given = list(map(Path, ["*.wav", "a[1].flac", "*.mp3", "-"]))
    assert list(map(str, expand_wildcards(given, "win32"))) == [
        "a.wav",
        "b.wav",
        "a[1].flac",
        "*.mp3",
        "-",
    ]
    assert expand_wildcards(given, "linux") == given


@pytest.mark.parametrize("name", ["flûte.flac", "flac.raw"])
def test_a_file_opened_by_name_is_decoded_by_its_content(name, monkeypatch):
    monkeypatch.setattr(decoders, "OPEN_BY_NAME", True)
    with open_audio(save(name, chord("A3"), format="FLAC")) as audio:
        assert sum(map(len, audio.blocks())) == RATE


def test_a_killed_workers_unfinished_file_is_removed_and_no_other(tmp_path):
    # An unfinished file's name holds the ID of its process. This one belongs to process 1.
    (other := tmp_path / ".polypitch-1-00.part").touch()
    # `os._exit` skips the clean-up of `atomic_write`, as being killed would.
    program = f"""
import os, pathlib, {atomic_write.__module__} as output
with output.atomic_write(pathlib.Path("a.csv")):
    print(os.getpid(), flush=True)
    os._exit(1)
"""
    pid = int(run("-c", program, program=[sys.executable]).stdout)
    assert len(list(tmp_path.iterdir())) == 2
    remove_unfinished([Path("a.csv")], pid)
    assert list(tmp_path.iterdir()) == [other]


def test_a_file_redirected_to_the_standard_input_is_never_overwritten(triad):
    with open(triad.rename("a.csv"), "rb") as file:
        assert_refused(run("analyze", "-", "-o", "a.csv", stdin=file), "is an input")


@pytest.mark.slow
def test_spawned_workers_fill_a_folder_with_no_standard_streams(triad):
    """pythonw has no standard streams, and Windows and macOS spawn their workers."""
    program = """
import multiprocessing, os, sys
from polypitch.cli import main
multiprocessing.set_start_method("spawn")
os.closerange(0, 3)
sys.stdin = sys.stdout = sys.stderr = None
main()
"""
    words = "analyze", str(triad), save("b.flac", chord("A3")), "-o", f"out{os.sep}"
    assert subprocess.run([CLI[0], "-c", program, *words]).returncode == 0
    assert ",A3," in Path("out/b.csv").read_text()
    assert ",E4," in Path("out/triad.csv").read_text()
