"""Checks the C code for memory errors, undefined behaviour and allocation on the audio path.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lab.release import fuzz
from support.c_build import weights_source
from support.processes import ROOT, run

pytestmark = pytest.mark.slow

# Runs extreme signals through extreme settings, in blocks of random length, with each kernel set.
STRESS_PROGRAM = """
import numpy as np, polypitch, polypitch_native
from polypitch.music import demo
from polypitch_native.binding import lib
print(polypitch_native.__file__)
random, music = np.random.default_rng(0), demo.render()[15_000:30_000]
signals = [music, np.sign(music), random.normal(size=9000), np.full(5000, np.nan)]
signals += [1e30 * music, 1e-42 * music]
for kernels in (lib.PP_PORTABLE, lib.PP_AVX2, lib.PP_AVX512):
    lib.pp_select_kernels(kernels)
    for rate, channels, settings in [
        (44_100, 1, {}), (8000, 3, {"polyphony": 16, "hop_ms": 5}), (191_999, 2, {"hop_ms": 93}),
        (48_000, 1, {"frame_ms": 46, "fmin": 25, "fmax": 4200}), (44_100, 1, {"fmin": 3700, "fmax": 4200}),
        (44_100, 1, {"fmin": 25, "fmax": 29, "polyphony": 1}), (44_100, 1, {"method": "direct"}),
        (44_100, 1, {"method": "tuner", "hop_ms": 5}),
        (8000, 1, {"method": "tuner", "targets": [26, 110, 4400]}),
        (22_050, 8, {"method": "learned", "low_latency": True}),
        (44_100, 1, {"method": "learned", "polyphony": 16}),
    ]:
        engine = polypitch.Engine(rate, channels, **settings)
        for block in np.split(np.concatenate(signals), np.sort(random.integers(60_000, size=20))):
            engine.process(np.outer(block, random.normal(size=channels)))
        engine.flush()
    tracker = polypitch.ChordTracker(style="song")
    for time_s in np.cumsum(random.exponential(0.05, 200)):
        values = random.choice([np.nan, np.inf, -1e30, 0, 0.5, 1.5, 8.7, 440, 11_500, 9e4], (40, 4))
        pitches = [polypitch.Pitch(*row[:3], attack=row[3]) for row in values.tolist()]
        tracker.process(polypitch.Frame(time_s, pitches[: random.integers(41)]))
"""


def test_the_c_code_is_clean_under_address_and_undefined_behaviour_sanitizers(tmp_path):
    shutil.copytree(ROOT / "native", "native", ignore=shutil.ignore_patterns("*.so"))
    flags = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    sources = (
        "native/core/*.c native/tuner/*.c native/polypitch_native/src/*.c weights.c -Inative/core"
    )
    Path("weights.c").write_text(weights_source())
    compile_line = (
        f"cc -O1 -shared -fPIC {flags} {sources} -lm -o native/polypitch_native/libcore.so"
    )
    subprocess.run(compile_line, shell=True, check=True)
    environment = os.environ | {
        "LD_PRELOAD": run("-print-file-name=libasan.so", program=["cc"]).stdout.strip(),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONPATH": os.pathsep.join([str(tmp_path / "native"), str(ROOT / "engine")]),
    }
    result = run("-c", STRESS_PROGRAM, program=[sys.executable], env=environment)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(tmp_path))


def test_the_audio_path_never_allocates_whatever_the_settings_blocks_and_samples(tmp_path):
    # The fuzzer tries 60 random inputs. The counts below show that these reach the detector.
    program = fuzz.build(tmp_path / "fuzz", "-DSEEDED=60")
    result = run(program=[program])
    assert result.returncode == 0, result.stderr
    frames, notes = map(int, result.stdout.split())
    assert frames > 1000
    assert notes > 20
    # Given a sample rate, the program allocates on purpose, to show that the check works.
    assert "the audio path allocates" in run("48000", program=[program]).stderr
