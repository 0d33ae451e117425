import numpy as np
import pytest

from polypitch import Engine
from polypitch_native.front_end import AXIS_BINS, AXIS_LOWEST, PLANES
from polypitch_native.network import Network
from support.processes import ROOT
from support.reference_kernels import remember

WEIGHTS = ROOT / "native/core/weights/learned.npz"


def run_in_c(arrays, features):
    network = Network(arrays)
    return np.array([network.step(frame) for frame in features])


@pytest.fixture
def features():
    return np.random.default_rng(0).random((12, PLANES, AXIS_BINS), np.float32) ** 2


def test_the_built_in_network_equals_a_numpy_twin(features):
    w = dict(np.load(WEIGHTS))

    def layer(name, *inputs):
        return w[name] @ np.concatenate(inputs) + w[f"{name}_bias"][:, None]

    bins = 3 * (np.arange(88) + 21 - AXIS_LOWEST) + 1 + w["taps"][:, 1:]
    early, late = (np.zeros((len(w[name]) // 2, 88)) for name in ("early", "late"))
    expected = []
    for frame in features:
        heard = np.pad(frame, ((0, 0), (200, 200)))[w["taps"][:, :1], bins + 200]
        own = layer("first", heard, w["place"]).clip(0)
        told = np.pad(layer("tell", own).clip(0), ((0, 0), (40, 40)))
        now = layer(
            "second", own, *(told[:, 40 + step :][:, :88] for step in w["neighbours"])
        ).clip(0)
        early = remember(early, layer("early", now))
        now = layer("third", now, early).clip(0)
        late = remember(late, layer("late", now))
        expected.append(layer("out", layer("last", now, late).clip(0))[:3])
    np.testing.assert_allclose(run_in_c(None, features), expected, atol=5e-3)


def test_the_c_network_equals_the_model_that_is_trained(features, torch):
    from lab.training.network import Network as Model

    model = Model()
    result, _ = model(features.reshape(12, -1).T.copy(), torch.arange(88))
    expected = result.detach().numpy().transpose(1, 2, 0)
    np.testing.assert_allclose(run_in_c(model.arrays(), features), expected, atol=1e-4)


def test_the_memorys_own_gradient_is_the_one_that_autograd_finds(torch):
    from lab.training.gated_memory import Memory

    memory, inputs = Memory(3, 4), torch.randn(2, 9, 3, requires_grad=True)
    state, kept, slope = torch.rand(2, 4), (torch.rand(2, 9) > 0.2).float(), torch.randn(2, 9, 4)
    (found,) = torch.autograd.grad(memory(inputs, state, kept), inputs, slope)
    drives, states = torch.nn.Linear.forward(memory, inputs), []
    for t in range(9):
        state = remember((state * kept[:, t, None]).T, drives[:, t].T).T
        states.append(state)
    (expected,) = torch.autograd.grad(torch.stack(states, 1), inputs, slope)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_it_is_small_and_looks_little_ahead():
    assert WEIGHTS.stat().st_size < 1e6
    assert Engine(8000, method="learned").latency <= 0.05
