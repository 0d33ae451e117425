import numpy as np
import pytest

from polypitch import Engine
from polypitch.methods.learned import weights
from polypitch.methods.spectral import DATA
from polypitch_native.binding import Rows
from polypitch_native.judge import Candidates
from polypitch_native.log_axis import AXIS_BINS, AXIS_LOWEST
from polypitch_native.network import Network


def run_in_c(arrays, features):
    network = Network(arrays, (27, 4300), 0)
    outputs, row = [], Rows(1, 2, AXIS_BINS)
    for row.array[0] in features:
        network.run(row, 1, Candidates())
        outputs.append(network.outputs.array[0].copy())
    return np.array(outputs)


@pytest.fixture
def features():
    return np.random.default_rng(0).random((12, 2, AXIS_BINS), np.float32) ** 2


def test_the_c_network_equals_a_numpy_twin(features):
    w = weights()

    def layer(name, *inputs):
        return w[name] @ np.concatenate(inputs) + w[f"{name}_bias"][:, None]

    def sigmoid(x):
        return 1 / (1 + np.exp(-x))

    bins = 3 * (np.arange(88) + 21 - AXIS_LOWEST) + 1 + w["taps"][:, 1:]
    cell = hidden = np.zeros((len(w["memory"]) // 4, 88))
    expected = []
    for frame in features:
        heard = np.pad(frame, ((0, 0), (200, 200)))[w["taps"][:, :1], bins + 200]
        own = layer("first", heard, w["place"]).clip(0)
        told = np.pad(layer("tell", own).clip(0), ((0, 0), (40, 40)))
        now = layer(
            "second", own, *(told[:, 40 + step :][:, :88] for step in w["neighbours"])
        ).clip(0)
        admit, keep, new, show = np.split(layer("memory", now, hidden), 4)
        cell = sigmoid(keep) * cell + sigmoid(admit) * np.tanh(new)
        hidden = sigmoid(show) * np.tanh(cell)
        expected.append(layer("out", layer("last", now, hidden).clip(0))[:2])
    np.testing.assert_allclose(run_in_c(w, features), expected, atol=5e-3)


def test_the_c_network_equals_the_model_that_is_trained(features, monkeypatch):
    torch = pytest.importorskip("torch", reason="PyTorch is only in the `train` extra")
    monkeypatch.syspath_prepend(DATA.parents[3] / "lab")
    from polypitch_lab.network import Network as Model

    torch.manual_seed(0)
    model = Model()
    result, _ = model(torch.tensor(features.reshape(12, -1).T[None]), torch.arange(88)[None])
    expected = result.detach().numpy()[:, 0].transpose(0, 2, 1)
    np.testing.assert_allclose(run_in_c(model.arrays(), features), expected, atol=1e-4)


def test_it_is_small_and_looks_little_ahead():
    assert (DATA / "learned.npz").stat().st_size < 1e6
    assert Engine(8000, method="learned").latency <= 0.05
