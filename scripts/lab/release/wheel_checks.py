"""Try the wheels on an x86-64 Linux: natively, under qemu and under Wine."""

import os
import shutil
import struct
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from polypitch.dsp.synth import tone
from polypitch.music import demo
from polypitch.music.names import key_to_hz
from support.c_build import PROGRAMS, ROOT, TARGETS
from support.lv2_host import Host

from . import dependencies, wine

Checks = Iterator[tuple[str, bool, str]]
MACH_O = 0xFEEDFACF
MACH_CPUS = {"macos-arm64": 0x0100000C, "macos-x86_64": 0x01000007}


def output(*words: object, **options: object) -> bytes:
    return subprocess.run(
        list(map(str, words)), stdout=subprocess.PIPE, check=True, **options
    ).stdout


def core_of(wheel: Path, folder: Path) -> Path:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if "libcore" in name)
        return Path(archive.extract(name, folder))


def agree(notes: np.ndarray, others: np.ndarray) -> tuple[bool, str]:
    """Rows of start, end and Hz. Rounding differs between processors, and may move an edge a frame."""
    if notes.shape != others.shape or not len(notes):
        return False, f"{len(notes)} notes against {len(others)}"
    ours, theirs = (
        rows[np.lexsort((rows[:, 0].round(1), rows[:, 2].round()))] for rows in (notes, others)
    )
    off_ms = 1000 * abs(ours[:, :2] - theirs[:, :2]).max()
    off_cents = 1200 * abs(np.log2(ours[:, 2] / theirs[:, 2])).max()
    detail = f"{len(notes)} notes, within {off_ms:.0f} ms and {off_cents:.2f} cents"
    return off_ms < 17 and off_cents < 1, detail


def natively(wheel: Path, work: Path) -> Checks:
    """With nothing on the path but the new environment."""
    output(sys.executable, "-m", "venv", "--clear", work)
    bare = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CC", "VIRTUAL_ENV")}
    bare |= {
        "PATH": str(work / "bin"),
        "POLYPITCH_CONFIG": str(work),
        "QT_QPA_PLATFORM": "offscreen",
    }
    output(work / "bin/pip", "install", "-q", "--only-binary", ":all:", wheel, env=bare)
    soundfile.write(audio := work / "demo.wav", demo.render(), demo.RATE, "FLOAT")
    for method in ("iterative", "learned", "twm"):
        words = "-m", "polypitch", "analyze", audio, "--format", "notes", "--method", method
        tables = (
            output(work / "bin/python", *words, env=bare, cwd=work),
            output(sys.executable, *words),
        )
        notes = (np.loadtxt(t.splitlines()[1:], delimiter=",", usecols=(0, 1, 2)) for t in tables)
        yield f"Linux x86-64, no compiler: `{method}` against this checkout", *agree(*notes)
    words = (
        "--demo",
        "--view",
        "roll",
        "--web",
        "0",
        "--seconds",
        "2",
        "--screenshot",
        work / "a.png",
    )
    done = subprocess.run(
        [work / "bin/polypitch-gui", *words], env=bare, capture_output=True, text=True
    )
    yield (
        "Linux x86-64, no compiler: the window and the page",
        not done.returncode,
        done.stderr[-200:] * bool(done.returncode),
    )


def as_a_plugin(bundle: Path) -> Checks:
    sound = sum(0.1 * tone(key_to_hz(key), 1, demo.RATE) for key in (60, 64, 67))
    events = Host(bundle, demo.RATE).play(sound.astype(np.float32))
    keys = sorted(key for _, status, key, _ in events if status == 0x90)
    yield "Linux x86-64: the plugin plays a C major chord", keys == [60, 64, 67], f"keys {keys}"


def under_qemu(wheels: dict[str, Path], work: Path) -> Checks:
    found, runners = (
        [],
        {"linux-x86_64": [], "linux-arm64": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]},
    )
    for name, runner in runners.items():
        folder = core_of(wheels[name], work / name).parent
        compiler = sys.executable, "-m", "ziglang", "cc", "-target", TARGETS[name].zig, "-O1"
        linked = f"-L{folder}", "-lcore", f"-Wl,-rpath,{folder}", "-o", folder / "notes"
        output(*compiler, f"-I{ROOT}/native/core", PROGRAMS / "print_notes.c", *linked)
        text = output(*runner, folder / "notes", input=demo.render().astype(np.float32).tobytes())
        found.append(np.loadtxt(text.splitlines()))
    for number, method in enumerate(("iterative", "learned")):
        notes = (rows[rows[:, 0] == number, 1:] for rows in found)
        yield f"Linux arm64 under qemu: `{method}` against x86-64", *agree(*notes)
    lines = output("aarch64-linux-gnu-objdump", "-d", folder / "libcore.so").decode().splitlines()
    count = sum("fmla" in line and ".4s" in line for line in lines)
    yield "Linux arm64: its kernels are NEON", count > 50, f"{count} four-wide multiply-adds"


def only_built(wheels: dict[str, Path], work: Path) -> Checks:
    for name, cpu in MACH_CPUS.items():
        data = core_of(wheels[name], work / name).read_bytes()
        is_right = struct.unpack("<II", data[:8]) == (MACH_O, cpu)
        yield f"{name}: a Mach-O library for that processor", is_right, "built, and not run"


def report(wheels: dict[str, Path], work: Path) -> bool:
    """`work` keeps Wine's Python between runs."""
    shutil.rmtree(work / "cores", ignore_errors=True)
    linux = wheels["linux-x86_64"]
    groups = (
        natively(linux, work / "linux"),
        as_a_plugin(next(linux.parent.glob("*-lv2-manylinux*x86_64/polypitch.lv2"))),
        under_qemu(wheels, work / "cores"),
        only_built(wheels, work / "cores"),
        wine.check(wheels["windows-x86_64"], work / "wine"),
        dependencies.check(wheels.__getitem__, work / "resolve"),
    )
    failures = 0
    for group in groups:
        try:
            for what, holds, detail in group:
                print("pass" if holds else "FAIL", what + f": {detail}" * bool(detail), flush=True)
                failures += not holds
        except (OSError, subprocess.SubprocessError) as error:
            print("FAIL", error, flush=True)
            failures += 1
    return not failures
