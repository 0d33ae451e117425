"""Try the plugins in Ardour, and the Windows VST3 in JUCE's host under Wine."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mido
import numpy as np

from polypitch.music import demo
from support.c_build import ROOT, build_lv2, build_vst3
from support.lv2_host import Host

from .checks import Checks, cache_folder, print_checks
from .wine import Wine

SCRIPTS = Path(__file__).parent / "ardour"
CHORD = [48, 55, 64]  # the keys that chord.lua plays
NOTE_ON = 0x90
# This runs under Wine, in a folder with the VST3, the music and juce_host.py.
WINDOWS_PROGRAM = """
import json, os, sys, numpy
sys.path.insert(0, ".")
from juce_host import JuceHost
host = JuceHost(os.path.abspath("polypitch.vst3"), int(sys.argv[1]))
host.plugin.set_param_by_name("Method", int(sys.argv[2]))
print(json.dumps(host.play(numpy.load("music.npy"))))
"""


def check_ardour(home: Path) -> Checks:
    """Record a chord from each format. `home` stands in for the user's, to leave that alone."""
    build_lv2(home / ".lv2")
    build_vst3(home / ".vst3")
    environment = os.environ | {
        "HOME": str(home),
        "XDG_CONFIG_HOME": str(home / "config"),
        "XDG_CACHE_HOME": str(home / "cache"),
    }
    environment["LV2_PATH"] = f"{home}/.lv2:/usr/lib/lv2"
    program = next(Path("/usr/bin").glob("ardour*-lua"))
    scripts = home / "config" / program.name.removesuffix("-lua") / "scripts"
    scripts.mkdir(parents=True)
    shutil.copy(SCRIPTS / "chord.lua", scripts)
    # Ardour's Lua program finds only the VST3s that have been scanned before.
    # It trusts a scan only if that is newer than the plugin, counted in whole seconds.
    time.sleep(1.1)
    libraries = Path("/usr/lib") / program.name.removesuffix("-lua")
    subprocess.run(
        [libraries / "ardour-vst3-scanner", "-q", home / ".vst3/polypitch.vst3"],
        env=environment | {"LD_LIBRARY_PATH": str(libraries)},
        check=True,
    )
    for name in ("LV2", "VST3"):
        for mpe in (0, 1):
            session = home / f"{name}-{mpe}"
            command = [program, SCRIPTS / "record.lua", name, session, str(mpe)]
            done = subprocess.run(
                command, env=environment, capture_output=True, text=True, timeout=120
            )
            messages = [m for path in session.rglob("*.mid") for m in mido.MidiFile(path)]
            keys = sorted(m.note for m in messages if m.type == "note_on" and m.velocity)
            ranges = sum(m.is_cc(6) and m.value == 48 for m in messages)
            detail = (
                f"keys {keys}, and the bend range of {ranges} channels"
                if keys
                else (done.stdout + done.stderr)[-300:]
            )
            yield (
                f"Ardour records the {name}{' with MPE' * mpe}",
                keys == CHORD and ranges == 15 * mpe,
                detail,
            )


def check_wine(folder: Path) -> Checks:
    """Compare the Windows VST3's notes with those of this machine's LV2."""
    wine = Wine(cache_folder() / "wine-vst3")
    wine.set_up_python(["minihost", "numpy==2.1.3"])
    build_vst3(folder, "windows-x86_64")
    shutil.copy(ROOT / "tests/support/juce_host.py", folder)
    np.save(folder / "music.npy", music := demo.render().astype(np.float32))
    linux = build_lv2(folder)
    for number, method in enumerate(("iterative", "learned")):
        printed = wine.python("-c", WINDOWS_PROGRAM, demo.RATE, number, cwd=folder)
        found, expected = (
            [(at, key) for at, status, key, _ in events if status == NOTE_ON]
            for events in (
                json.loads(printed),
                Host(linux, demo.RATE).set(method=number).play(music),
            )
        )
        detail = f"{len(set(found) & set(expected))} of {len(expected)} at the same sample"
        is_same = sorted(key for _, key in found) == sorted(key for _, key in expected)
        yield f"The Windows VST3 gives Linux's notes with {method}", is_same and bool(found), detail


def main() -> None:
    failures = 0
    for check in (check_ardour, check_wine):
        with tempfile.TemporaryDirectory() as folder:
            failures += print_checks(check(Path(folder)))
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
