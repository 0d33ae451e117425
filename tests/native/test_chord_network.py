"""The C chord network gives the same outputs in any key, with each kernel set, and as PyTorch."""

import numpy as np
import pytest

from polypitch_native import chords
from support.kernels import using_kernels
from support.processes import ROOT

# Sparse random features, as (step, pitch class, feature).
_random = np.random.default_rng(0)
FEATURES = np.float32(
    _random.random((40, 12, chords.FEATURES)) * (_random.random((40, 12, 1)) < 0.3)
)
USED = slice(0, chords.NO_CHORD + 1)  # the columns of the outputs that mean something


def outputs_of(features, is_backward=False):
    network = chords.Network(is_backward)
    return np.array([network.step(np.ascontiguousarray(row))[:, USED].copy() for row in features])


def test_transposing_the_features_transposes_the_outputs():
    transposed = outputs_of(np.roll(FEATURES, 5, axis=1))
    assert transposed == pytest.approx(np.roll(outputs_of(FEATURES), 5, axis=1), abs=1e-3)


@pytest.mark.parametrize("kernels", ["portable", "avx2"])
def test_the_kernel_sets_agree(kernels):
    expected = outputs_of(FEATURES)
    with using_kernels(kernels):
        assert outputs_of(FEATURES) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("is_backward", [False, True])
@pytest.mark.slow
def test_the_c_network_computes_what_the_trained_one_does(torch, is_backward):
    from lab.training.fit_chords import ChordNetwork

    model, weights = ChordNetwork(), np.load(ROOT / "native/core/weights/chords.npz")["weights"]
    for layer in model.children():
        size = (layer.in_features + 1) * layer.out_features
        matrix, weights = torch.tensor(weights[:size]).view(-1, layer.out_features), weights[size:]
        layer.weight.data, layer.bias.data = matrix[:-1].T, matrix[-1]
    logits = model(torch.tensor(FEATURES)[None], torch.tensor([is_backward]))[0].transpose(0, 1)
    parts = [
        logits[..., part].log_softmax(2) for part in (chords.TRIADS, chords.SEVENTHS, chords.BASSES)
    ]
    roots = torch.cat([logits[..., chords.ROOT], logits[..., chords.NO_CHORD].mean(1, True)], 1)
    roots = roots.log_softmax(1)[..., None]
    expected = torch.cat([*parts, roots[:, :12], roots[:, 12:].expand(-1, 12, 1)], 2).detach()
    assert outputs_of(FEATURES, is_backward) == pytest.approx(expected.numpy(), abs=1e-3)
