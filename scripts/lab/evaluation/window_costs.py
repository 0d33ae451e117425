"""Measure the window's cost at its first start, in silence, on busy cores and with a long file.

`scripts/soak --costs` runs this. It provides the virtual microphone, whose sink is named "mic".
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from polypitch.music import demo
from polypitch_gui import app
from polypitch_gui.model.controller import Controller

from .restarts import children_of

GUI = [sys.executable, "-m", "polypitch_gui", "--size", "1920x1080"]


@contextlib.contextmanager
def background_process(*command: str) -> Iterator[int]:
    """Run `command` for the length of the `with` block, and yield its process id."""
    process = subprocess.Popen(command)
    try:
        yield process.pid
    finally:
        process.terminate()
        process.wait()


def time_recording(wav: Path, **environment: str) -> str:
    """Describe how long the window takes to start, record 3 s to `wav` and exit."""
    began_s = time.monotonic()
    subprocess.run([*GUI, "--record", wav, "--seconds", "3"], env=os.environ | environment)
    return f"{time.monotonic() - began_s:.1f} s, with {soundfile.info(wav).duration:.2f} s recorded"


def cpu_s(pid: int) -> float:
    """Return the CPU time that a process and its living descendants have used."""
    tasks = Path(f"/proc/{pid}/task").iterdir()
    # The first field of `schedstat` is a thread's CPU time in nanoseconds.
    own_s = sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9
    return own_s + sum(map(cpu_s, children_of(pid)))


def resident_megabytes(pid: int) -> float:
    _total_pages, resident_pages, *_ = Path(f"/proc/{pid}/statm").read_text().split()
    return int(resident_pages) * os.sysconf("SC_PAGESIZE") / 2**20


def idle_cpu_share() -> str:
    """Describe the window's CPU use over 10 s, once it has had 8 s to start."""
    with background_process(*GUI) as pid:
        time.sleep(8)
        before_s = cpu_s(pid)
        time.sleep(10)
        return f"{(cpu_s(pid) - before_s) / 10:.1%} of a core"


def backdrop_settings(folder: Path) -> dict[str, str]:
    """Store settings that turn the roll's backdrop on, and return the environment that uses them."""
    folder.mkdir()
    (folder / "settings.json").write_text(json.dumps({"version": 1, "backdrop": True}))
    return {"POLYPITCH_CONFIG": str(folder)}


def frame_statistics(seconds: int, view: str = "both", **environment: str) -> str:
    """Run the window for `seconds`, and describe its frame rate and lost samples."""
    command = [*GUI, "--view", view, "--stats", "--seconds", str(seconds)]
    stderr = subprocess.run(command, stderr=subprocess.PIPE, env=os.environ | environment).stderr
    found = json.loads(stderr.splitlines()[-1])
    return "{fps} frames a second, {draw_ms} ms each, {lost_samples} samples lost".format(**found)


def analyze_an_hour(path: Path, title: str) -> None:
    """Open a one-hour file, and print the analysis time, scrolling frame rates and peak memory."""
    application = app.start_qt(unattended=False)
    from polypitch_gui.frame_rate import FrameRate
    from polypitch_gui.window import Window

    controller, began_s = (
        Controller(app.request_from([str(path), "--view", "both"])),
        time.monotonic(),
    )
    controller.start()
    window = Window(controller)
    window.resize(1920, 1080)
    window.start()

    def exit_when_analyzed() -> None:
        if controller.histories.analyses and not controller.histories.is_analyzing:
            application.exit()

    window.timer.timeout.connect(exit_when_analyzed)
    application.exec()
    window.timer.timeout.disconnect(exit_when_analyzed)
    print(f"| {title} | {time.monotonic() - began_s:.0f} s |")
    timeline = controller.transport.timeline
    # `step` is the scroll on each tick, as a fraction of the visible span.
    for case, span_s, step in (
        ("whole", 3600, 0),
        ("scrolled, half of it visible", 1800, 0.002),
        ("scrolled, 20 s visible", 20, 0.01),
    ):
        timeline.show(0, span_s)
        window.frame_rate, until_s = FrameRate(), time.monotonic() + 5

        def scroll(step: float = step, until_s: float = until_s) -> None:
            timeline.scroll(step)
            if time.monotonic() > until_s:
                application.exit()

        window.timer.timeout.connect(scroll)
        application.exec()
        window.timer.timeout.disconnect(scroll)
        frame_rate = "{fps} frames a second, {draw_ms} ms each".format(
            **window.frame_rate.summary()
        )
        print(f"| … {case} | {frame_rate} |")
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(f"| … memory | {int(peak_kb) / 1024:.0f} MB at most |", flush=True)
    controller.close()


def report() -> None:
    """Print a Markdown table of all the measurements."""
    with tempfile.TemporaryDirectory() as name:
        os.environ["POLYPITCH_CONFIG"] = name
        folder, piece = Path(name), demo.render()
        print("| Case | Measured |\n|---|---|")
        print(f"| `--record x.wav --seconds 3` | {time_recording(folder / 'warm.wav')} |")
        cold = time_recording(folder / "cold.wav", NUMBA_CACHE_DIR=f"{name}/empty")
        print(f"| … with nothing compiled | {cold} |")
        print(f"| a silent input | {idle_cpu_share()} |")
        hiss = np.random.default_rng(0).normal(0, 2e-4, 20 * demo.RATE)
        soundfile.write(folder / "hiss.wav", hiss, demo.RATE, "FLOAT")
        with background_process("paplay", "-d", "mic", f"{name}/hiss.wav"):
            print(f"| … with hiss at −71 dB | {idle_cpu_share()} |")
        with soundfile.SoundFile(folder / "hour.wav", "w", demo.RATE, 1) as hour:
            while hour.frames < 3600 * demo.RATE:
                hour.write(piece)
        with background_process("paplay", "-d", "mic", f"{name}/hour.wav"):
            print(f"| music | {frame_statistics(20)} |", flush=True)
            with contextlib.ExitStack() as stack:
                for _ in range(os.cpu_count() or 1):
                    stack.enter_context(background_process("sh", "-c", "while :; do :; done"))
                print(f"| … for two minutes, with every core kept busy | {frame_statistics(120)} |")
            print(f"| … in the roll alone | {frame_statistics(20, 'roll')} |")
            backdrop = backdrop_settings(folder / "backdrop")
            print(
                f"| … with its spectrogram | {frame_statistics(20, 'roll', **backdrop)} |",
                flush=True,
            )
        # Each case has a process of its own, so that it has its own peak of memory.
        for title, environment in (
            ("a one-hour file: both pipelines analysed", {}),
            ("the same, with the spectrogram", backdrop),
        ):
            command = [sys.executable, "-m", __name__, f"{name}/hour.wav", title]
            subprocess.run(command, env=os.environ | environment)


if __name__ == "__main__":
    analyze_an_hour(Path(sys.argv[1]), sys.argv[2])
