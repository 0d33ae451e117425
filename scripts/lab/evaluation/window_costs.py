"""What the window costs: a first start, silence, busy cores, and a one-hour file."""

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

GUI = [sys.executable, "-m", "polypitch_gui", "--size", "1920x1080"]


@contextlib.contextmanager
def beside(*words: str) -> Iterator[int]:
    process = subprocess.Popen(words)
    try:
        yield process.pid
    finally:
        process.terminate()
        process.wait()


def start_s(wav: Path, **environment: str) -> str:
    began_s = time.monotonic()
    subprocess.run([*GUI, "--record", wav, "--seconds", "3"], env=os.environ | environment)
    return f"{time.monotonic() - began_s:.1f} s, with {soundfile.info(wav).duration:.2f} s recorded"


def cpu_s(pid: int) -> float:
    """With its children's."""
    tasks = list(Path(f"/proc/{pid}/task").iterdir())
    children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
    own_s = sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9
    return own_s + sum(map(cpu_s, children))


def idle_share() -> str:
    with beside(*GUI) as pid:
        time.sleep(8)
        before_s = cpu_s(pid)
        time.sleep(10)
        return f"{(cpu_s(pid) - before_s) / 10:.1%} of a core"


def stats(seconds: int) -> str:
    words = [*GUI, "--stats", "--seconds", str(seconds)]
    found = json.loads(subprocess.run(words, stderr=subprocess.PIPE).stderr.splitlines()[-1])
    return "{fps} frames a second, {draw_ms} ms each, {lost_samples} samples lost".format(**found)


def analyze_an_hour(path: Path) -> None:
    application = app.start_qt(unattended=False)
    from polypitch_gui.frame_rate import FrameRate
    from polypitch_gui.window import Window

    controller, began_s = Controller(app.request_from([str(path)])), time.monotonic()
    controller.start()
    window = Window(controller)
    window.resize(1920, 1080)
    window.start()

    def tick() -> None:
        if controller.histories.analyses and not controller.histories.is_analyzing:
            application.exit()

    window.timer.timeout.connect(tick)
    application.exec()
    window.timer.timeout.disconnect(tick)
    print(f"| a one-hour file: both lanes analysed | {time.monotonic() - began_s:.0f} s |")
    time.sleep(2)  # for the tuner's warming to end
    timeline = controller.transport.timeline
    for title, span_s, step in (
        ("whole", 3600, 0),
        ("scrolled, half on show", 1800, 0.002),
        ("scrolled, 20 s on show", 20, 0.01),
    ):
        timeline.show(0, span_s)
        window.pace, until_s = FrameRate(), time.monotonic() + 5

        def scroll(step: float = step, until_s: float = until_s) -> None:
            timeline.scroll(step)
            if time.monotonic() > until_s:
                application.exit()

        window.timer.timeout.connect(scroll)
        application.exec()
        window.timer.timeout.disconnect(scroll)
        print(
            f"| … {title} | "
            + "{fps} frames a second, {draw_ms} ms each |".format(**window.pace.summary())
        )
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(f"| … memory | {int(peak_kb) / 1024:.0f} MB at most |", flush=True)
    controller.close()


def report() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, os.environ["POLYPITCH_CONFIG"], piece = Path(name), name, demo.render()
        print("| Case | Measured |\n|---|---|")
        print(f"| `--record x.wav --seconds 3` | {start_s(folder / 'warm.wav')} |")
        cold = start_s(folder / "cold.wav", NUMBA_CACHE_DIR=f"{name}/empty")
        print(f"| … with nothing compiled | {cold} |")
        print(f"| a silent input | {idle_share()} |")
        hiss = np.random.default_rng(0).normal(0, 2e-4, 20 * demo.RATE)
        soundfile.write(folder / "hiss.wav", hiss, demo.RATE, "FLOAT")
        with beside("paplay", "-d", "mic", f"{name}/hiss.wav"):
            print(f"| … with hiss at −71 dB | {idle_share()} |")
        with soundfile.SoundFile(folder / "hour.wav", "w", demo.RATE, 1) as hour:
            while hour.frames < 3600 * demo.RATE:
                hour.write(piece)
        with beside("paplay", "-d", "mic", f"{name}/hour.wav"):
            print(f"| music | {stats(20)} |", flush=True)
            with contextlib.ExitStack() as stack:
                for _ in range(os.cpu_count() or 1):
                    stack.enter_context(beside("sh", "-c", "while :; do :; done"))
                print(f"| … for two minutes, with every core kept busy | {stats(120)} |")
        analyze_an_hour(folder / "hour.wav")
