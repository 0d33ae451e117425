"""Play chords into the plugin in jalv on a JACK server of its own, and count notes and xruns."""

import argparse
import contextlib
import os
import re
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

from polypitch.dsp.synth import tone
from polypitch.music.names import key_to_hz
from support.c_build import build_plugin

RATE, CHORD, EVERY_S = 48_000, (57, 60, 64), 2


def wait_for(port: str) -> None:
    for _ in range(100):
        if port in subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout:
            return
        time.sleep(0.1)
    raise SystemExit(f"JACK never showed the port {port}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/hosted", description=__doc__)
    parser.add_argument("controls", nargs="*", metavar="SYMBOL=VALUE")
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--period", type=int, default=128, help="in frames")
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(contextlib.chdir(folder))
        build_plugin(Path("lv2"))
        # All on one core that never sleeps: a virtual machine may take a whole period to wake one.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        spinner = subprocess.Popen(["chrt", "--idle", "0", "yes"], stdout=subprocess.DEVNULL)
        stack.callback(spinner.kill)
        chord = sum(0.1 * tone(key_to_hz(key), EVERY_S / 2, RATE) for key in CHORD)
        strokes = round(60 * args.minutes / EVERY_S)
        soundfile.write("chords.wav", np.tile(np.pad(chord, EVERY_S * RATE // 4), strokes), RATE)
        os.environ |= {
            "JACK_DEFAULT_SERVER": f"hosted{os.getpid()}", "JACK_NO_START_SERVER": "1",
            "LV2_PATH": f"{folder}/lv2:/usr/lib/lv2",
        }  # fmt: skip

        def start(command: str, port: str) -> subprocess.Popen[bytes]:
            words = command.split()
            log = stack.enter_context(open(f"{words[0]}.log", "wb"))
            process = subprocess.Popen(
                ["stdbuf", "-oL", *words], stdin=subprocess.PIPE, stdout=log, stderr=log
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)
            wait_for(port)
            return process

        start(f"jackd -R -d dummy -r {RATE} -p {args.period}", "system")
        start(
            f"jalv -n notes {' '.join(f'-c {pair}' for pair in args.controls)} urn:polypitch:notes",
            "notes:midi",
        )
        start("jack_midi_dump", "midi-monitor:input")
        subprocess.run(["jack_connect", "notes:midi", "midi-monitor:input"], check=True)
        before = len(Path("jackd.log").read_text())
        start("sndfile-jackplay --autoconnect=notes:in chords.wav", "jackplay").wait()
        said = Path("jackd.log").read_text()[before:]
        messages = re.findall(r": ([89])\w (\w\w) ", Path("jack_midi_dump.log").read_text())
    ons, offs = (Counter(int(key, 16) for kind, key in messages if kind == k) for k in "98")
    print(f"{strokes} chords of {CHORD}: note-ons {dict(ons)}, note-offs {dict(offs)}")
    late, slipped = said.count("Process error"), said.count("XRun =")
    own = said.count("client = notes was not finished, state = Running")
    print(
        f"xruns: {late} late cycles, {own} of them inside jalv; {slipped} slips of the server's clock"
    )


if __name__ == "__main__":
    main()
