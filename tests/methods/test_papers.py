"""Checks the parts of `direct`, `joint`, `yeh` and `pertusa` against independently known values.

`polyphony` is a fixed number of pitches to find, or 0 to let the method estimate the number.
"""

import itertools

import numpy as np
import pytest

from polypitch import Pitch
from polypitch.dsp.peaks import AMPLITUDE, HZ, NO_PEAK
from polypitch.methods.candidates import SearchLimits
from polypitch.methods.klapuri import direct, joint
from polypitch.methods.pertusa import combinations, context
from polypitch.methods.pertusa.cleanup import Cleanup
from polypitch.methods.yeh import hypotheses, peaks, score

# The methods use a 2048-point FFT at 11,025 Hz, and keep its lowest 798 bins.
BIN_HZ = 11_025 / 2048


def harmonic_series(f0_hz, amplitudes):
    return [(f0_hz * m, amplitude) for m, amplitude in enumerate(amplitudes, 1)]


def peak_rows(pairs, *more):
    """Return peaks from (Hz, amplitude) pairs, with the values `more` as further columns.

    For `yeh`, these are the correlation with an ideal peak and the mean time. For `pertusa`, there
    is only the noise floor.
    """
    return np.array([(*pair, *more) for pair in sorted(pairs)], float)


def test_direct_takes_the_highest_local_maxima():
    salience = np.array([1, 5, 4, 4.5, 2, 9, 8], np.float32)
    assert list(direct.highest_maxima(salience, 3)) == [5, 1, 3]


@pytest.mark.parametrize("seed", range(4))
def test_joint_beam_search_finds_the_same_set_as_brute_force(seed):
    random = np.random.default_rng(seed)
    y = (random.random(798) ** 6).astype(np.float32)
    f0_hz = random.permutation(np.geomspace(80, 900, 9))
    params = joint.Parameters(alpha_hz=52.0, beta_hz=320.0, d=0.89, bin_hz=BIN_HZ, polyphony=3)
    z = np.zeros((798, joint.MAX_CANDIDATES), np.float32)
    # 1.0036 is half a step of the F0 grid, as a ratio.
    bins, terms = joint.candidate_spectra(y, f0_hz, 1.0036, params, z)

    def goodness(members):  # eq. 9
        return sum(
            terms[i] @ np.prod([1 - z[bins[i, :-1], j] for j in members if j != i], axis=0)
            for i in members
        )

    inhibition = joint.mutual_inhibition(f0_hz, bins, terms, z)
    best = max(itertools.combinations(range(9), 3), key=goodness)
    members = joint.best_set(bins, terms, z, inhibition, 3)
    assert sorted(members) == list(best)
    assert joint.goodness(members, bins, terms, z) == pytest.approx(goodness(best), rel=1e-4)
    inhibited = sum(inhibition[pair] for pair in itertools.combinations(best, 2))
    bound = terms[list(best)].sum() - inhibited
    assert bound <= goodness(best) * 1.0001  # eq. 10


def observed(samples):
    """Return the peaks that `yeh` finds in a frame of 1024 samples."""
    # The window gives a unit sine a peak of 1, and `centre` refers phases to the frame's middle.
    window, centre = np.hanning(1025)[:-1] / 256, 1j ** np.arange(1025)
    plain, ramped = (
        (np.fft.rfft(samples * window * ramp, 2048) * centre).astype(np.complex64)
        for ramp in (1, np.linspace(-1, 1, 1024, endpoint=False))
    )
    return peaks.observed_peaks(plain, ramped, np.abs(plain[:798]), BIN_HZ)


def test_yeh_extracts_a_partial_hidden_in_the_main_lobe_of_another():
    time_s = (np.arange(1024) - 512) / 11_025
    lone = np.cos(2 * np.pi * 1000 * time_s)
    assert observed(lone)[:, HZ] == pytest.approx([1000], abs=0.1)
    found = observed(lone + 0.2 * np.cos(2 * np.pi * 1018 * time_s))
    assert found[:, HZ] == pytest.approx([1000, 1018], abs=4)


def test_yehs_mean_time_is_the_centre_of_the_energy():
    time = np.linspace(-1, 1, 1024, endpoint=False)
    envelope = np.exp(-time)
    power = (envelope * np.hanning(1025)[:-1]) ** 2
    found = observed(envelope * np.cos(2 * np.pi * 90 * time))
    mean_time = found[found[:, AMPLITUDE].argmax(), peaks.MEAN_TIME]
    assert mean_time == pytest.approx(time @ power / power.sum(), abs=0.02)


def test_yehs_harmonicity_is_the_fraction_left_unexplained():
    rows = peak_rows([*harmonic_series(203, [1, 1, 1]), (1500, 1)], 1, 0)
    limits = SearchLimits(min_hz=150.0, max_hz=260.0, polyphony=0)
    f0_hz, sequences, deviations = hypotheses.find_candidates(
        rows, limits, alpha=0.015, attenuation=1.0, lobe_hz=21.5
    )
    assert f0_hz[0] == pytest.approx(203)
    har = score.harmonicity(rows, sequences, deviations, np.array([0]), np.empty(5))
    # Of the four equal peaks, only the one at 1500 Hz is no harmonic of 203 Hz.
    assert har == pytest.approx(0.25)


def test_yeh_gives_a_shared_peak_to_the_hypothesis_that_expects_more():
    rows = peak_rows([(200, 1), (300, 0.2), (400, 0.8), (600, 0.9), (800, 0.6), (900, 0.1)], 1, 0)
    sequences, out = np.full((2, hypotheses.PARTIALS), NO_PEAK), np.empty((2, hypotheses.PARTIALS))
    # These are the rows of the partials of 200 Hz and of 300 Hz. Both claim row 3, at 600 Hz.
    sequences[0, :4], sequences[1, :3] = [0, 2, 3, 4], [1, 3, 5]
    score.treat_overlaps(rows, sequences, np.array([0, 1]), np.zeros((7, 3)), out)
    assert out[:, :4].tolist() == [[1, 0.8, 0.9, 0.6], [0.2, score.UNSPECIFIED, 0.1, 0]]


def test_yehs_bandwidth_and_duration_equal_their_formulas():
    smooth = 1 / np.arange(1.0, 25)
    gapped = smooth * (np.arange(24) % 2)  # the sequence of an F0 one octave too low
    for amplitudes in (smooth, gapped):
        power = np.abs(np.fft.fft(np.r_[amplitudes[::-1], amplitudes], 64)[:32]) ** 2
        bandwidth = np.sqrt(2 * np.arange(1, 33) @ power / power.sum() / 64)
        found = score.mean_bandwidth(amplitudes, np.empty(32, np.float32))
        assert found == pytest.approx(bandwidth, rel=1e-4)
    assert score.duration(np.array([0.0, 3, 0, 3]), 6.0) == pytest.approx(1)


def test_pertusas_smoothness_is_the_distance_from_a_gaussian_smoothing():
    pattern = np.array([1, 0.3, 0.8, 0.2, 0.1])
    roughness = np.abs(np.convolve(pattern, (0.21, 0.58, 0.21), "same") - pattern).sum()
    # The roughness is divided by 1 minus the window's centre (0.58), and by the 5 partials.
    assert combinations.smoothness(3 * pattern) == pytest.approx(1 - roughness / 0.42 / 5)


def test_pertusas_triangle_prefers_a_near_peak_to_a_larger_far_one():
    out = np.empty(combinations.PARTIALS, np.int64)
    combinations.find_partials(
        peak_rows([(200, 1), (401, 0.3), (409, 1), (620, 1)], 0), fundamental=0, out=out
    )
    assert list(out[:3]) == [0, 1, NO_PEAK]


def test_pertusa_shares_partials_between_octaves_by_interpolation():
    lower, upper = np.linspace(1, 0.45, 12), np.linspace(0.9, 0.4, 6)
    rows = peak_rows(
        harmonic_series(200, np.hypot(lower, np.repeat(upper, 2) * (np.arange(12) % 2))), 0
    )
    partials = np.array([range(12), [*range(1, 12, 2), *[NO_PEAK] * 6]])
    saliences, loudness = combinations.evaluate_combinations(rows, partials, polyphony=0)
    # A combination is indexed by a bit mask of its candidates, so 0b11 has both notes.
    assert saliences.argmax() == 0b11
    assert loudness[0b11, :2] == pytest.approx([lower.sum(), upper.sum()], abs=0.25)


def test_pertusa_rejects_a_note_that_appears_in_only_one_frame():
    history = context.empty_history()
    for frame in range(5):
        extra = harmonic_series(311, [0.9, 0.7, 0.5]) if frame == 2 else []
        rows = peak_rows(harmonic_series(200, [1, 0.8, 0.6, 0.4]) + extra, 0)
        context.store_frame(
            history, frame, rows, SearchLimits(min_hz=100.0, max_hz=350.0, polyphony=0)
        )
    # The index is a bit mask of candidates: frame 2 alone has both notes, but not in context.
    assert history.saliences[2].argmax() == 0b11
    assert context.summed_saliences(history, 2).argmax() == 0b01


def test_pertusas_path_keeps_its_note_when_another_is_slightly_better_for_one_frame():
    history = context.empty_history()
    history.keys[:, :2] = 60, 67
    history.loudness[:, 0b01, 0] = history.loudness[:, 0b10, 1] = 1
    for frame in range(6):
        saliences = np.zeros(1024)
        saliences[1:3] = (1, 1.2) if frame == 3 else (1, 0.3)
        context.add_layer(history, frame, saliences)
    assert history.nodes[3, context.trace_back(history, 5)] == 1


def test_pertusas_cleanup_joins_short_gaps_and_drops_short_notes():
    # Each character is one frame, and "x" marks a frame with a pitch.
    # At this hop, the shortest note (56 ms) is about 5 frames, and the longest gap (35 ms) is 3.
    cleanup, marks = Cleanup(hop_s=0.0116), "..xx......xxx...xxxxxxxx......"
    padded = marks + "." * cleanup.delay
    frames = [(Pitch(440, confidence=1, level_db=-20),) if mark == "x" else () for mark in padded]
    settled = "".join(".x"[len(pitches)] for frame in frames for pitches in cleanup.process(frame))
    assert settled == "..........xxxxxxxxxxxxxx......"
