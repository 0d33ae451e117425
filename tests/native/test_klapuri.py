"""Compares the C code for Klapuri (2006) with plain NumPy versions of the paper's equations.

The C code searches a logarithmic grid of F0s, whose steps are called leaves. It divides the
spectrum into cells of the same width, so partial m of any leaf lies a fixed number of cells above.

`polyphony` is a fixed number of pitches to find, or 0 to let the method estimate the number.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polypitch import Tuning, analyze
from polypitch.methods.klapuri import reference
from polypitch.music.names import ascii_name
from polypitch_native.binding import SharedArray, ffi, lib
from polypitch_native.klapuri import Iterative, Salience, Whitener, salience_config
from polypitch_native.postfilter import Candidates
from support.kernels import using_kernels
from support.signals import RATE, chord, hz, noise

# The spectrum's size and resolution, and the parameters under their names in the paper.
BINS, BIN_HZ, ALPHA, BETA, D, GAMMA = 798, 11_025 / 2048, 52, 320, 0.89, 0.7
# F0s are searched for from 40 to 2100 Hz.
CONFIG = salience_config(BINS, BIN_HZ, 40, 2100, ALPHA, BETA)
LEAF_HZ = Salience(CONFIG).leaf_hz
LEAF_RATIO = (2100 / 40) ** (1 / len(LEAF_HZ))


def whiten(x):
    """Return the whitened spectrum (eq. 2, and the text after it)."""
    # The paper has 30 critical bands, and compresses their levels with the exponent 0.33.
    centres, bins_hz = 229 * (10 ** ((np.arange(32) + 1) / 21.4) - 1), np.arange(BINS) * BIN_HZ
    triangles = np.array(
        [np.interp(bins_hz, centres[b - 1 : b + 2], [0, 1, 0]) for b in range(1, 31)]
    )
    sigma = np.sqrt(triangles @ x**2 + (1e-3 * x.max()) ** 2)
    inside = centres[1:31] <= bins_hz[-1]
    return x * np.interp(bins_hz, centres[1:31][inside], sigma[inside] ** (0.33 - 1))


def salience(y):
    """Return the salience of every leaf (eq. 3 and 4)."""
    values = np.zeros(len(LEAF_HZ))
    for leaf, f0_hz in enumerate(LEAF_HZ):
        for m in range(1, 21):
            cell = leaf + round(np.log(m) / np.log(LEAF_RATIO))
            low, high = 40 * LEAF_RATIO**cell, 40 * LEAF_RATIO ** (cell + 1)
            if (first := int(low / BIN_HZ + 0.5)) < BINS:
                values[leaf] += (
                    (f0_hz + ALPHA)
                    / (m * f0_hz + BETA)
                    * y[first : int(high / BIN_HZ + 0.5) + 1].max()
                )
    return values


def cancel(y, f0_hz):
    """Return the residual spectrum once the partials of `f0_hz` have been subtracted from `y`."""

    def lobe(bins):
        return np.sinc(bins / 2) / (1 - (bins / 2) ** 2 + 1e-12) * (abs(bins) < 4)

    for m in range(1, 21):
        if (k := int(m * f0_hz / BIN_HZ + 0.5)) + 2 < BINS:
            k += np.argmax(y[k - 1 : k + 2]) - 1
            below, top, above = y[k - 1 : k + 2]
            offset = (
                (above - below) / (2 * (2 * top - below - above)) if top > max(below, above) else 0
            )
            height = D * (f0_hz + ALPHA) / (m * f0_hz + BETA) * top / lobe(offset + 1e-4)
            y = np.maximum(y - height * lobe(np.arange(BINS) - k - offset + 1e-4), 0)
    return y


def search_in_c(c_salience, spectrum, reuse_bounds=False):
    """Return the best leaf and its salience. `reuse_bounds` keeps the last spectrum's bounds."""
    pointer, value = c_salience.pointer, ffi.new("float *")
    lib.pp_salience_buffer(pointer)[0:BINS] = spectrum.tolist()
    prepare = lib.pp_salience_update if reuse_bounds else lib.pp_salience_start
    prepare(pointer)
    return lib.pp_salience_search(pointer, 0, value), value[0]


def spectrum_of(notes):
    """Return one 93 ms frame's magnitudes for a chord with a little noise."""
    samples = (chord(notes, 1, 11_025) + noise(1, level=1e-3, rate=11_025))[4000:5024]
    rows = SharedArray(1, BINS)
    rows.array[0] = np.abs(np.fft.rfft(samples * np.hanning(1025)[:-1], 2048))[:BINS] / 256
    return rows


@given(st.integers(0, 2**32), st.floats(1, 12))
@pytest.mark.slow
def test_algorithm_1_finds_what_brute_force_finds(seed, peakiness):
    random, c_salience = np.random.default_rng(seed), Salience(CONFIG)
    y = random.random(BINS) ** peakiness
    for reuse_bounds in (False, True):
        leaf, value = search_in_c(c_salience, y, reuse_bounds)
        truth = salience(y)
        assert value == pytest.approx(truth.max(), rel=5e-5)
        assert truth[leaf] == pytest.approx(truth.max(), rel=5e-5)
        y = y * random.random(BINS)


def test_whitening_and_salience_equal_the_numpy_versions():
    magnitudes = spectrum_of("A2 E4")
    whitened, values = SharedArray(1, BINS), SharedArray(1, len(LEAF_HZ))
    Whitener(BINS, BIN_HZ).run(magnitudes, 1, whitened)
    np.testing.assert_allclose(whitened.array[0], whiten(magnitudes.array[0]), rtol=1e-3)
    Salience(CONFIG).compute_all(whitened, 1, values)
    np.testing.assert_allclose(values.array[0], salience(whitened.array[0]), rtol=1e-4)


@pytest.mark.parametrize("notes", ["C4 E4 G4", "A2 F#3 D#5", "G1 C#4 A#4 E5"])
def test_estimation_and_cancellation_equal_the_numpy_version(notes):
    magnitudes, candidates, count = spectrum_of(notes), Candidates(), len(notes.split())
    Iterative(CONFIG, frame_ms=93, polyphony=0).run(magnitudes, 1, candidates.pointer)
    y, found = whiten(magnitudes.array[0]), []
    while len(found) < count:
        f0_hz = LEAF_HZ[(values := salience(y)).argmax()]
        # An F0 within 3.5% of an earlier one is the same sound.
        if all(abs(f0_hz / other - 1) > 0.035 for other, _ in found):
            found.append((f0_hz, values.max()))
        y = cancel(y, f0_hz)
    # A candidate's first columns are its Hz, its salience and whether it is chosen.
    np.testing.assert_allclose(candidates.array[0, :count, :2], found, rtol=3e-3)
    np.testing.assert_allclose(
        sorted(f for f, _ in found), [hz(n) for n in notes.split()], rtol=0.02
    )
    scores = np.cumsum([value for _, value in found]) / np.arange(1, count + 1) ** GAMMA  # eq. 8
    assert list(candidates.array[0, :count, 2]) == list(np.cumprod(np.diff(scores, prepend=0) > 0))


PAPER = reference.Parameters()
TAU_RANGE = PAPER.f_s / 2100, PAPER.f_s / 40


def assert_same_pitch_within_resolution(reference_hz, tuned_hz):
    """Allow for the paper's half a sample of the period, the C code's one leaf, and whole bins."""
    resolution = PAPER.tau_prec * reference_hz / PAPER.f_s + (LEAF_RATIO - 1)
    assert tuned_hz == pytest.approx(reference_hz, rel=resolution, abs=BIN_HZ / 8)


@given(st.integers(0, 2**32), st.floats(1, 12))
def test_the_papers_algorithm_1_finds_the_best_of_all_its_narrowest_blocks(seed, peakiness):
    y = np.random.default_rng(seed).random(BINS) ** peakiness
    edges = np.linspace(50, 306, 513)  # Nine splits give blocks of half a sample.
    saliences = [reference.s_max(y, low, up, PAPER) for low, up in itertools.pairwise(edges)]
    tau, value = reference.algorithm_1(y, 50.0, 306.0, PAPER)
    assert value == pytest.approx(max(saliences))
    assert tau == pytest.approx(edges[np.argmax(saliences)] + 0.25)


@pytest.mark.parametrize("key", range(33, 94, 4))
def test_the_tuned_c_finds_the_maximum_of_the_papers_algorithm_1(key):
    y = whiten(spectrum_of(ascii_name(Tuning().name(key))).array[0])
    tau, expected = reference.algorithm_1(y, *TAU_RANGE, PAPER)
    leaf, value = search_in_c(Salience(CONFIG), y)
    assert_same_pitch_within_resolution(PAPER.f_s / tau, LEAF_HZ[leaf])
    assert value == pytest.approx(expected, rel=0.1)  # The blocks differ in width.


@pytest.mark.parametrize("notes", ["A3", "C4 E4 G4", "A2 F#3 D#5", "D3 G#3 B4 F5", "E2 G3 C#5"])
def test_the_tuned_c_finds_the_sounds_of_the_papers_loop(notes):
    magnitudes, candidates = spectrum_of(notes), Candidates()
    Iterative(CONFIG, frame_ms=93, polyphony=0).run(magnitudes, 1, candidates.pointer)
    # Keep the Hz and the salience of each chosen candidate.
    tuned = sorted((row[0], row[1]) for row in candidates.array[0] if row[2])
    found = reference.estimate_and_cancel(whiten(magnitudes.array[0]), *TAU_RANGE, PAPER)
    # The paper's loop may find a sound twice. The C counts it once, with its first salience.
    plain = sorted(dict(reversed(found)).items())
    np.testing.assert_allclose([f for f, _ in plain], list(map(hz, notes.split())), rtol=0.01)
    for (plain_hz, plain_salience), (tuned_hz, tuned_salience) in zip(plain, tuned, strict=True):
        assert_same_pitch_within_resolution(plain_hz, tuned_hz)
        assert tuned_salience == pytest.approx(plain_salience, rel=0.1)


# The vector kernels of `learned` round its activations, so its results differ a little more.
@pytest.mark.parametrize(("method", "tolerance"), [("iterative", 2e-3), ("learned", 0.02)])
def test_portable_kernels_equal_the_vector_ones(method, tolerance):
    def pitches():
        frames = analyze(chord("C3 G3 E4") + noise(1, level=1e-3), RATE, method=method)
        return [
            (p.hz, p.confidence, p.level_db)
            for frame in frames
            for p in sorted(frame.pitches, key=lambda p: p.hz)
        ]

    with using_kernels("avx2"):
        vector = pitches()
    with using_kernels("portable"):
        np.testing.assert_allclose(pitches(), vector, rtol=1e-4, atol=tolerance)
