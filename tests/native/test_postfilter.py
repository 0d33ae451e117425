"""Compares the post-filter's C classifier with a NumPy version and with the PyTorch model."""

import numpy as np
import pytest

from lab.training.feature_log import FEATURES, UNITS, start_feature_log
from polypitch.methods import spectral
from polypitch.methods.klapuri import direct
from polypitch.methods.settings import resolve_settings
from support.kernels import INSTRUCTION_SETS, using_kernels
from support.processes import ROOT
from support.reference_kernels import memory_step
from support.signals import RATE, chord, silence


def run_one_note():
    """Return the features of a note's track in each frame, and the reported probabilities.

    The probabilities are that the note sounds (`confidence`) and that it has just begun (`attack`).
    Both are NaN in a frame where the note is not reported.
    """
    method = direct.Estimator(resolve_settings(RATE, method="direct", polyphony=16))
    log = start_feature_log(method.postfilter.pointer)
    logged_frames, frames = [], []
    for piece in method.framer.split_block(np.r_[silence(0.1), chord("A3", 0.4)]):
        count = method.framer.push(piece)
        frames += method.analyze(count)
        logged_frames += list(log[:count].copy())
    # A logged row holds a candidate's Hz, its track's id, and then its features.
    track_id = logged_frames[-1][0, 1]
    features, reported = [], []
    for logged, pitches in zip(logged_frames, frames, strict=True):
        rows = logged[(logged[:, 1] == track_id) & (logged[:, 0] > 0)]
        if len(rows):
            pitch = min(pitches, key=lambda p: abs(p.hz - 220))
            is_the_note = abs(pitch.hz - 220) < 1
            features.append(rows[0, 2:])
            reported.append((pitch.confidence, pitch.attack) if is_the_note else (np.nan, np.nan))
    return np.array(features), np.array(reported)


def assert_matches_logits(reported, logits):
    known = np.isfinite(reported[:, 0])
    assert known.any()
    expected = 1 / (1 + np.exp(-np.array(logits)[known]))
    np.testing.assert_allclose(reported[known], expected, atol=1e-4)


@pytest.mark.parametrize("kernels", INSTRUCTION_SETS)
def test_the_c_classifier_equals_a_numpy_version(kernels, monkeypatch):
    weights = np.load(ROOT / "native/core/weights/postfilter-iterative-93.npz")["weights"]
    monkeypatch.setattr(spectral, "postfilter_weights", lambda *_: weights)
    first, cells, last = UNITS
    # Each layer has one more input, a constant 1, for its bias.
    shapes = (FEATURES + 1, first), (first + 1, 2 * cells), (first + cells + 1, last), (2, last + 1)
    parts = np.split(weights, np.cumsum(np.prod(shapes, axis=1))[:-1])
    to_first, to_memory, to_last, to_out = map(np.reshape, parts, shapes)
    with using_kernels(kernels):
        features, reported = run_one_note()
    memory, logits = np.zeros(cells), []
    for row in features:
        hidden = (np.r_[row, 1] @ to_first).clip(0)
        memory = memory_step(memory, np.r_[hidden, 1] @ to_memory)
        logits.append(to_out @ np.r_[(np.r_[hidden, memory, 1] @ to_last).clip(0), 1])
    assert_matches_logits(reported, logits)


@pytest.mark.slow
def test_the_c_classifier_equals_the_pytorch_model(torch, monkeypatch):
    from lab.training.fit_postfilter import Classifier

    model = Classifier(torch.rand(FEATURES), 0.5 + torch.rand(FEATURES))
    monkeypatch.setattr(spectral, "postfilter_weights", lambda *_: model.packed())
    features, reported = run_one_note()
    logits = model(torch.tensor(features[None]), torch.ones(1, len(features)))[0]
    assert_matches_logits(reported, logits.detach().numpy())
