"""The judge's network in C, against a numpy twin and the model that is fitted."""

import numpy as np
import pytest

from polypitch.methods import spectral
from polypitch.methods.klapuri import direct
from polypitch.methods.settings import resolve
from polypitch_native.binding import use_avx2
from polypitch_native.postfilter import FEATURES, UNITS, start_feature_log
from support.processes import ROOT
from support.reference_kernels import remember
from support.signals import RATE, chord, silence


def first_track():
    """The cues of a note's track, and the confidence and attack that the judge reports for it."""
    method = direct.Estimator(resolve(RATE, method="direct", polyphony=16))
    log, rows, pitches = start_feature_log(method.postfilter.pointer), [], []
    for piece in method.framer.pieces(np.r_[silence(0.1), chord("A3", 0.4)]):
        count = method.framer.push(piece)
        pitches += method.analyze(count)
        rows += list(log[:count].copy())
    track = rows[-1][0, 1]
    own = [
        (row[(row[:, 1] == track) & (row[:, 0] > 0)], heard)
        for row, heard in zip(rows, pitches, strict=True)
    ]
    own = [(row[0], min(heard, key=lambda p: abs(p.hz - 220))) for row, heard in own if len(row)]
    said = [(p.confidence, p.attack) if abs(p.hz - 220) < 1 else (np.nan,) * 2 for _, p in own]
    return np.array([row[2:] for row, _ in own]), np.array(said)


def assert_reported(said, logits):
    reported = np.isfinite(said[:, 0])
    assert reported.any()
    np.testing.assert_allclose(
        said[reported], 1 / (1 + np.exp(-np.array(logits)[reported])), atol=1e-4
    )


@pytest.mark.parametrize("avx2", [True, False])
def test_the_c_judge_equals_a_numpy_twin(avx2, monkeypatch):
    weights = np.load(ROOT / "native/core/weights/postfilter-iterative-93.npz")["weights"]
    monkeypatch.setattr(spectral, "postfilter_weights", lambda *_: weights)
    first, cells, last = UNITS
    shapes = (FEATURES + 1, first), (first + 1, 2 * cells), (first + cells + 1, last), (2, last + 1)
    parts = np.split(weights, np.cumsum(np.prod(shapes, axis=1))[:-1])
    to_first, to_memory, to_last, to_out = map(np.reshape, parts, shapes)
    use_avx2(avx2)
    try:
        features, said = first_track()
    finally:
        use_avx2(True)
    memory, logits = np.zeros(cells), []
    for row in features:
        now = (np.r_[row, 1] @ to_first).clip(0)
        memory = remember(memory, np.r_[now, 1] @ to_memory)
        logits.append(to_out @ np.r_[(np.r_[now, memory, 1] @ to_last).clip(0), 1])
    assert_reported(said, logits)


def test_the_c_judge_equals_the_model_that_is_fitted(torch, monkeypatch):
    from lab.training.fit_postfilter import Classifier

    model = Classifier(torch.rand(FEATURES), 0.5 + torch.rand(FEATURES))
    monkeypatch.setattr(spectral, "postfilter_weights", lambda *_: model.packed())
    features, said = first_track()
    assert_reported(
        said, model(torch.tensor(features[None]), torch.ones(1, len(features)))[0].detach()
    )
