"""The parts of `joint`, `yeh` and `pertusa`, each against a value known independently."""

import itertools

import numpy as np
import pytest

from polypitch import Pitch
from polypitch.methods.klapuri.config import direct, joint
from polypitch.methods.pertusa import combinations, context
from polypitch.methods.pertusa.cleanup import Cleanup
from polypitch.methods.yeh import hypotheses, peaks, score

BIN_HZ = 11_025 / 2048


def series(f0_hz, amplitudes):
    return [(f0_hz * m, amplitude) for m, amplitude in enumerate(amplitudes, 1)]


def peak_rows(pairs, *more):
    return np.array([(*pair, *more) for pair in sorted(pairs)], float)


def test_direct_takes_the_highest_local_maxima():
    assert list(direct.highest_maxima(np.array([1, 5, 4, 4.5, 2, 9, 8], np.float32), 3)) == [
        5,
        1,
        3,
    ]


@pytest.mark.parametrize("seed", range(4))
def test_joints_beam_finds_the_set_that_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    y, f0_hz = (
        (random.random(798) ** 6).astype(np.float32),
        random.permutation(np.geomspace(80, 900, 9)),
    )
    z = np.zeros((798, joint.CANDIDATES), np.float32)
    bins, terms = joint.describe(y, f0_hz, 1.0036, BIN_HZ, np.array([52, 320, 0.89]), z)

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
    bound = terms[list(best)].sum() - sum(
        inhibition[pair] for pair in itertools.combinations(best, 2)
    )
    assert bound <= goodness(best) * 1.0001  # eq. 10


def observed(samples):
    window, centre = np.hanning(1025)[:-1] / 256, 1j ** np.arange(1025)
    plain, ramped = (
        (np.fft.rfft(samples * window * ramp, 2048) * centre).astype(np.complex64)
        for ramp in (1, np.linspace(-1, 1, 1024, endpoint=False))
    )
    return peaks.observe(plain, ramped, np.abs(plain[:798]), BIN_HZ)


def test_yeh_extracts_a_partial_hidden_in_anothers_lobe():
    time_s = (np.arange(1024) - 512) / 11_025
    lone = np.cos(2 * np.pi * 1000 * time_s)
    assert observed(lone)[:, 0] == pytest.approx([1000], abs=0.1)
    found = observed(lone + 0.2 * np.cos(2 * np.pi * 1018 * time_s))
    assert found[:, 0] == pytest.approx([1000, 1018], abs=4)


def test_yehs_mean_time_is_the_centre_of_the_energy():
    time = np.linspace(-1, 1, 1024, endpoint=False)
    envelope = np.exp(-time)
    power = (envelope * np.hanning(1025)[:-1]) ** 2
    found = observed(envelope * np.cos(2 * np.pi * 90 * time))
    assert found[found[:, 1].argmax(), peaks.MEAN_TIME] == pytest.approx(
        time @ power / power.sum(), abs=0.02
    )


def test_yehs_harmonicity_is_the_share_left_unexplained():
    rows = peak_rows([*series(203, [1, 1, 1]), (1500, 1)], 1, 0)
    f0_hz, sequences, deviations = hypotheses.candidates(rows, 150.0, 260.0, 0.015, 1.0, 21.5, 20)
    assert f0_hz[0] == pytest.approx(203)
    assert score.harmonicity(
        rows, sequences, deviations, np.array([0]), np.empty(5)
    ) == pytest.approx(0.25)


def test_yeh_gives_a_shared_peak_to_the_hypothesis_that_expects_more():
    rows = peak_rows([(200, 1), (300, 0.2), (400, 0.8), (600, 0.9), (800, 0.6), (900, 0.1)], 1, 0)
    sequences, out = np.full((2, hypotheses.PARTIALS), -1), np.empty((2, hypotheses.PARTIALS))
    sequences[0, :4], sequences[1, :3] = [0, 2, 3, 4], [1, 3, 5]
    score.treat_overlaps(rows, sequences, np.array([0, 1]), np.zeros((7, 3)), out)
    assert out[:, :4].tolist() == [[1, 0.8, 0.9, 0.6], [0.2, score.UNSPECIFIED, 0.1, 0]]


def test_yehs_bandwidth_and_duration_equal_their_formulas():
    smooth = 1 / np.arange(1.0, 25)
    gapped = smooth * (np.arange(24) % 2)  # as the octave below would see it
    for amplitudes in (smooth, gapped):
        power = np.abs(np.fft.fft(np.r_[amplitudes[::-1], amplitudes], 64)[:32]) ** 2
        bandwidth = np.sqrt(2 * np.arange(1, 33) @ power / power.sum() / 64)
        assert score.mean_bandwidth(amplitudes, np.empty(32, np.float32)) == pytest.approx(
            bandwidth, rel=1e-4
        )
    assert score.duration(np.array([0.0, 3, 0, 3]), 6.0) == pytest.approx(1)


def test_pertusas_smoothness_is_the_distance_from_a_gaussian_smoothing():
    pattern = np.array([1, 0.3, 0.8, 0.2, 0.1])
    roughness = np.abs(np.convolve(pattern, (0.21, 0.58, 0.21), "same") - pattern).sum()
    assert combinations.smoothness(3 * pattern) == pytest.approx(1 - roughness / 0.42 / 5)


def test_pertusas_triangle_prefers_a_near_peak_to_a_larger_far_one():
    out = np.empty(combinations.PARTIALS, np.int64)
    combinations.find_partials(peak_rows([(200, 1), (401, 0.3), (409, 1), (620, 1)], 0), 0, out)
    assert list(out[:3]) == [0, 1, -1]


def test_pertusa_shares_partials_between_octaves_by_interpolation():
    lower, upper = np.linspace(1, 0.45, 12), np.linspace(0.9, 0.4, 6)
    rows = peak_rows(series(200, np.hypot(lower, np.repeat(upper, 2) * (np.arange(12) % 2))), 0)
    partials = np.array([range(12), [*range(1, 12, 2), *[-1] * 6]])
    saliences, loudness = combinations.evaluate(rows, partials, 0)
    assert saliences.argmax() == 0b11
    assert loudness[0b11, :2] == pytest.approx([lower.sum(), upper.sum()], abs=0.25)


def test_pertusas_context_outvotes_one_odd_frame():
    rings = context.empty_rings()
    for frame in range(5):
        extra = series(311, [0.9, 0.7, 0.5]) if frame == 2 else []
        context.store(
            rings, frame, peak_rows(series(200, [1, 0.8, 0.6, 0.4]) + extra, 0), (100.0, 350.0), 0
        )
    assert rings.saliences[2].argmax() == 0b11
    assert context.summed_saliences(rings, 2).argmax() == 0b01


def test_pertusas_path_does_not_swerve_for_a_slightly_better_frame():
    rings = context.empty_rings()
    rings.keys[:, :2], rings.loudness[:, 1, 0], rings.loudness[:, 2, 1] = (60, 67), 1, 1
    for frame in range(6):
        saliences = np.zeros(1024)
        saliences[1:3] = (1, 1.2) if frame == 3 else (1, 0.3)
        context.add_layer(rings, frame, saliences)
    assert rings.nodes[3, context.trace_back(rings, 5)] == 1


def test_pertusas_cleanup_joins_short_gaps_and_drops_short_notes():
    cleanup, heard = Cleanup(0.0116), "..xx......xxx...xxxxxxxx......"
    frames = [(Pitch(440, 1, -20),) * (mark == "x") for mark in heard + "." * cleanup.delay]
    settled = "".join(".x"[len(pitches)] for frame in frames for pitches in cleanup.process(frame))
    assert settled == "..........xxxxxxxxxxxxxx......"
