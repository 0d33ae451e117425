"""The `learned` method's neural network in C, compared with NumPy and with the PyTorch model.

native/core/network.h explains the names of the layers and of the tables.
"""

import numpy as np
import pytest

from lab.training.front_end import AXIS_BINS, AXIS_LOWEST, PLANES
from polypitch import Engine
from support.c_network import Network
from support.kernels import INSTRUCTION_SETS, using_kernels
from support.processes import ROOT
from support.reference_kernels import memory_step

WEIGHTS = ROOT / "native/core/weights"
KEYS, LOWEST_KEY = 88, 21
# Zeros at both ends, for the taps and the neighbours that lie beyond the axis or the keyboard.
BIN_PADDING, KEY_PADDING = 200, 40


def run_in_c(arrays, features, frame_ms=80):
    """Return the C network's (frame, output, key). With `arrays` None, use the built-in weights."""
    network = Network(arrays, frame_ms)
    return np.array([network.step(frame) for frame in features])


@pytest.fixture
def features():
    return np.random.default_rng(0).random((12, PLANES, AXIS_BINS), np.float32) ** 2


@pytest.mark.parametrize("kernels", INSTRUCTION_SETS)
@pytest.mark.parametrize("frame_ms", [64, 80])
def test_the_built_in_network_equals_a_numpy_reference(features, frame_ms, kernels):
    weights = dict(np.load(WEIGHTS / f"learned-{frame_ms}.npz"))

    def layer(name, *inputs):
        return weights[name] @ np.concatenate(inputs) + weights[f"{name}_bias"][:, None]

    # The axis has 3 bins for each key. A tap is an input plane and an offset from the middle bin.
    bins = 3 * (np.arange(KEYS) + LOWEST_KEY - AXIS_LOWEST) + 1 + weights["taps"][:, 1:]
    early, late = (np.zeros((len(weights[name]) // 2, KEYS)) for name in ("early", "late"))
    expected = []
    for frame in features:
        padded = np.pad(frame, ((0, 0), (BIN_PADDING, BIN_PADDING)))
        taps = padded[weights["taps"][:, :1], bins + BIN_PADDING]
        encoded = layer("first", taps, weights["place"]).clip(0)
        messages = np.pad(layer("tell", encoded).clip(0), ((0, 0), (KEY_PADDING, KEY_PADDING)))
        received = [messages[:, KEY_PADDING + step :][:, :KEYS] for step in weights["neighbours"]]
        hidden = layer("second", encoded, *received).clip(0)
        early = memory_step(early, layer("early", hidden))
        hidden = layer("third", hidden, early).clip(0)
        late = memory_step(late, layer("late", hidden))
        expected.append(layer("out", layer("last", hidden, late).clip(0))[:3])
    with using_kernels(kernels):
        found = run_in_c(None, features, frame_ms)
    # The vector kernels work in fixed point. A logit that is 0.1 off moves a probability by 0.025.
    np.testing.assert_allclose(found, expected, atol=5e-3 if kernels == "portable" else 0.1)


@pytest.mark.slow
def test_the_c_network_equals_the_pytorch_model(features, torch):
    from lab.training.network import Network as Model

    model = Model()
    result, _ = model(features.reshape(12, -1).T.copy(), torch.arange(KEYS))
    expected = result.detach().numpy().transpose(1, 2, 0)
    with using_kernels("portable"):
        np.testing.assert_allclose(run_in_c(model.arrays(), features), expected, atol=1e-4)


@pytest.mark.slow
def test_the_recurrent_layers_explicit_gradient_equals_autograds(torch):
    from lab.training.gated_memory import GatedMemory

    memory, inputs = GatedMemory(3, 4), torch.randn(2, 9, 3, requires_grad=True)
    state = torch.rand(2, 4)
    keep_mask = (torch.rand(2, 9) > 0.2).float()
    out_grad = torch.randn(2, 9, 4)
    (found,) = torch.autograd.grad(memory(inputs, state, keep_mask), inputs, out_grad)
    projected, states = torch.nn.Linear.forward(memory, inputs), []
    for t in range(9):
        state = memory_step((state * keep_mask[:, t, None]).T, projected[:, t].T).T
        states.append(state)
    (expected,) = torch.autograd.grad(torch.stack(states, 1), inputs, out_grad)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_weights_are_under_1_mb_and_the_latency_is_at_most_50_ms():
    assert sum(path.stat().st_size for path in WEIGHTS.glob("learned-*")) < 1e6
    assert Engine(8000, method="learned").latency <= 0.05
