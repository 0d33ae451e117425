"""Tests of the C library through its public header, and of its FFT.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import numpy as np
import pytest
from scipy.signal import lfilter

from polypitch import Engine, NoteTracker, analyze
from polypitch.dsp.spectrum import Spectrum, hann
from polypitch.methods.settings import resolve_settings
from polypitch_native.binding import ffi, floats, lib
from polypitch_native.detector import METHODS as IN_CORE
from polypitch_native.framer import Framer
from support.kernels import using_kernels
from support.signals import RATE, chord, noise


@pytest.mark.parametrize("kernels", ["portable", "avx2"])
@pytest.mark.parametrize(
    ("length", "size"),
    [(128, 128), (200, 240), (512, 1024), (1280, 2560), (3072, 4096), (9216, 18_432)],
)
def test_the_fft_equals_numpys(length, size, kernels):
    samples, window = noise(1, level=0.3, rate=16_000), hann(length)
    framer = Framer(16_000, 1, rate=16_000, hop_s=1, before=0, after=length)
    spectrum = Spectrum(framer, window, size, 8000)
    framer.push(samples)
    with using_kernels(kernels):
        spectrum.update(1)
    dc_gain = 2 * np.pi * 8 / 16_000  # of the framer's DC blocker, whose corner is at 8 Hz
    framed = lfilter([1, -1], [1, dc_gain - 1], samples[:length])
    expected = np.fft.rfft(framed * window, size) * 2 / window.sum()
    np.testing.assert_allclose(spectrum.complex[0], expected, atol=2e-5 * abs(expected).max())
    np.testing.assert_allclose(
        spectrum.magnitudes.array[0],
        abs(expected[: spectrum.bins]),
        atol=2e-5 * abs(expected).max(),
    )


@pytest.mark.parametrize(
    ("method", "expected"), [("iterative", (93, 11.6, 30, 4200)), ("learned", (80, 16, 27, 4400))]
)
def test_c_and_python_have_the_documented_defaults(method, expected):
    c, python = (
        lib.pp_default_settings(IN_CORE[method], RATE),
        resolve_settings(RATE, method=method),
    )
    assert (c.frame_ms, c.hop_ms, c.fmin_hz, c.fmax_hz) == expected
    assert (python.frame_ms, python.hop_ms, python.fmin, python.fmax) == expected


@pytest.mark.parametrize("method", IN_CORE)
@pytest.mark.parametrize(("rate", "channels"), [(44_100, 1), (8000, 2), (96_000, 3)])
def test_a_stream_gives_the_frames_and_notes_of_engine_and_tracker(method, rate, channels):
    sound = np.r_[
        chord("C4 E4", 0.3, rate), chord("A3", 0.3, rate, gain=0.01), chord("G3 B4", 0.3, rate)
    ]
    sound = np.outer(sound, np.ones(channels)).astype(np.float32)
    settings = ffi.new("pp_settings *", lib.pp_default_settings(IN_CORE[method], rate))
    settings.channels = channels
    stream = ffi.gc(lib.pp_stream_create(settings), lib.pp_stream_destroy)
    frames, notes = [], []
    settings.gate_db, settings.sensitivity = -30, 0.75
    settings.fmin_hz, settings.fmax_hz = 100, 1000
    assert lib.pp_stream_adjust(stream, settings)

    @ffi.callback("pp_listener")
    def listen(_, frame):
        frames.append(
            (frame.time_s, [(p.hz, p.attack) for p in frame.pitches[0 : frame.pitch_count]])
        )
        notes.extend((n.id, n.start_s, n.end_s) for n in frame.ended[0 : frame.ended_count])

    for block in np.array_split(sound, 7):
        lib.pp_stream_process(stream, floats(block), len(block), listen, ffi.NULL)
    lib.pp_stream_finish(stream, listen, ffi.NULL)
    expected = analyze(
        sound, rate, method=method, gate_db=-30, sensitivity=0.75, fmin=100, fmax=1000
    )
    # The stream's extra last frame comes from `pp_stream_finish`.
    assert frames[:-1] == [(f.time, [(p.hz, p.attack) for p in f.pitches]) for f in expected]
    tracker = NoteTracker()
    tracked = [note for frame in expected for note in tracker.process(frame)] + tracker.flush()
    assert len(notes) >= 4
    assert sorted(notes) == sorted((note.id, note.start, note.end) for note in tracked)


def test_invalid_settings_are_explained_and_refused():
    settings = ffi.new("pp_settings *", lib.pp_default_settings(lib.PP_LEARNED, RATE))
    settings.fmin_hz = float("nan")
    assert b"range" in ffi.string(lib.pp_settings_fault(settings))
    assert lib.pp_stream_create(settings) == ffi.NULL


def test_the_callers_handling_of_denormals_is_restored():
    Engine(RATE).process(chord("A3"))
    # The quotient is a denormal, which would be 0 if the CPU were still flushing denormals.
    assert np.float32(1e-38) / np.float32(100) > 0
