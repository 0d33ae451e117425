"""Tests the built wheels on an x86-64 Linux machine: natively, under qemu and under Wine."""

import os
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import soundfile

from polypitch.dsp.synth import tone
from polypitch.music import demo
from polypitch.music.names import key_to_hz
from support.c_build import PROGRAMS, ROOT, TARGETS
from support.lv2_host import Host

from . import dependencies, wine
from .checks import Checks, print_checks

NOTE_ON = 0x90
# A 64-bit Mach-O file starts with this number, and then with the code of its processor.
MACH_O_MAGIC = 0xFEEDFACF
MACH_CPUS = {"macos-arm64": 0x0100000C, "macos-x86_64": 0x01000007}


def output(*arguments: object, **options: object) -> bytes:
    """Run a command and return its standard output."""
    return subprocess.run(
        list(map(str, arguments)), stdout=subprocess.PIPE, check=True, **options
    ).stdout


def extract_core(wheel: Path, folder: Path) -> Path:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if "libcore" in name)
        return Path(archive.extract(name, folder))


def compare_notes(notes: np.ndarray, others: np.ndarray) -> tuple[bool, str]:
    """Return whether two tables of notes agree, and a detail. A row is (start_s, end_s, hz).

    Rounding differs between processors, which may move a note's start or end by one frame.
    """
    if notes.shape != others.shape or not len(notes):
        return False, f"{len(notes)} notes against {len(others)}"
    # Sort by pitch and then by start, both rounded so that tiny differences keep the order.
    ours, theirs = (
        rows[np.lexsort((rows[:, 0].round(1), rows[:, 2].round()))] for rows in (notes, others)
    )
    error_ms = 1000 * abs(ours[:, :2] - theirs[:, :2]).max()
    error_cents = 1200 * abs(np.log2(ours[:, 2] / theirs[:, 2])).max()
    detail = f"{len(notes)} notes, within {error_ms:.0f} ms and {error_cents:.2f} cents"
    return error_ms < 17 and error_cents < 1, detail


def check_native(wheel: Path, work: Path) -> Checks:
    """Install the wheel in a new virtual environment, and run it with only that on PATH."""
    output(sys.executable, "-m", "venv", "--clear", work)
    clean_env = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CC", "VIRTUAL_ENV")
    }
    clean_env |= {
        "PATH": str(work / "bin"),
        "POLYPITCH_CONFIG": str(work),
        "QT_QPA_PLATFORM": "offscreen",
    }
    output(work / "bin/pip", "install", "-q", "--only-binary", ":all:", wheel, env=clean_env)
    soundfile.write(audio := work / "demo.wav", demo.render(), demo.RATE, "FLOAT")
    for method in ("iterative", "learned", "twm"):
        arguments = "-m", "polypitch", "analyze", audio, "--format", "notes", "--method", method
        tables = (
            output(work / "bin/python", *arguments, env=clean_env, cwd=work),
            output(sys.executable, *arguments),
        )
        notes = (np.loadtxt(t.splitlines()[1:], delimiter=",", usecols=(0, 1, 2)) for t in tables)
        yield f"Linux x86-64, no compiler: `{method}` against this checkout", *compare_notes(*notes)
    options = "--demo", "--view", "roll", "--web", "0", "--seconds", "2"
    command = [work / "bin/polypitch-gui", *options, "--screenshot", work / "a.png"]
    done = subprocess.run(command, env=clean_env, capture_output=True, text=True)
    yield (
        "Linux x86-64, no compiler: the window and the page",
        not done.returncode,
        done.stderr[-200:] if done.returncode else "",
    )


def check_plugin(bundle: Path) -> Checks:
    sound = sum(0.1 * tone(key_to_hz(key), 1, demo.RATE) for key in (60, 64, 67))
    events = Host(bundle, demo.RATE).play(sound.astype(np.float32))
    keys = sorted(key for _, status, key, _ in events if status == NOTE_ON)
    yield "Linux x86-64: the plugin plays a C major chord", keys == [60, 64, 67], f"keys {keys}"


def check_under_qemu(wheels: dict[str, Path], work: Path) -> Checks:
    """Compare the arm64 core's notes with the x86-64 core's, and check that it uses NEON."""
    runners = {"linux-x86_64": [], "linux-arm64": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]}
    found = []
    for name, runner in runners.items():
        folder = extract_core(wheels[name], work / name).parent
        compiler = sys.executable, "-m", "ziglang", "cc", "-target", TARGETS[name].zig, "-O1"
        linked = f"-L{folder}", "-lcore", f"-Wl,-rpath,{folder}", "-o", folder / "notes"
        output(*compiler, f"-I{ROOT}/native/core", PROGRAMS / "print_notes.c", *linked)
        text = output(*runner, folder / "notes", input=demo.render().astype(np.float32).tobytes())
        found.append(np.loadtxt(text.splitlines()))
    # print_notes.c prints each note as the method's number, start (s), end (s) and Hz.
    for number, method in enumerate(("iterative", "learned")):
        notes = (rows[rows[:, 0] == number, 1:] for rows in found)
        yield f"Linux arm64 under qemu: `{method}` against x86-64", *compare_notes(*notes)
    arm_core = extract_core(wheels["linux-arm64"], work / "disassembled")
    lines = output("aarch64-linux-gnu-objdump", "-d", arm_core).decode().splitlines()
    # `fmla` on `.4s` registers is NEON's multiply-add of four floats.
    count = sum("fmla" in line and ".4s" in line for line in lines)
    yield "Linux arm64: its kernels are NEON", count > 50, f"{count} four-wide multiply-adds"


def check_macos_headers(wheels: dict[str, Path], work: Path) -> Checks:
    """Check the file headers of the macOS libraries, which cannot be run here."""
    for name, cpu in MACH_CPUS.items():
        data = extract_core(wheels[name], work / name).read_bytes()
        is_right = struct.unpack("<II", data[:8]) == (MACH_O_MAGIC, cpu)
        yield f"{name}: a Mach-O library for that processor", is_right, "built, and not run"


def report(wheels: dict[str, Path], work: Path) -> bool:
    """Run and print every check, and return whether all passed. `work` caches Wine's Python."""
    shutil.rmtree(work / "cores", ignore_errors=True)
    linux = wheels["linux-x86_64"]
    groups = (
        check_native(linux, work / "linux"),
        check_plugin(next(linux.parent.glob("*-plugins-manylinux*x86_64/polypitch.lv2"))),
        check_under_qemu(wheels, work / "cores"),
        check_macos_headers(wheels, work / "cores"),
        wine.check(wheels["windows-x86_64"], work / "wine"),
        dependencies.check(wheels.__getitem__, work / "resolve"),
    )
    failures = 0
    for group in groups:
        try:
            failures += print_checks(group)
        except (OSError, subprocess.SubprocessError) as error:
            print("FAIL", error, flush=True)
            failures += 1
    return not failures
