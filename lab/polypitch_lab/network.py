"""The learned method's network in PyTorch. network.c runs the same layers frame by frame."""

import numpy as np
import torch
from torch import nn

from polypitch_native.log_axis import AXIS_BINS, AXIS_LOWEST

KEYS, LOWEST_KEY = 88, 21
# multiple of a key's frequency: how many bins on either side it reads, in (short, long) spectra
REACH = {
    1 / 3: (0, 1), 1 / 2: (1, 1), 2 / 3: (0, 0), 1: (3, 4), 1.5: (0, 1), 2: (2, 2), 2.5: (0, 0),
    3: (2, 2), 4: (1, 1), 5: (1, 1), 6: (1, 1), 7: (1, 1), 8: (1, 1), 9: (1, 0), 10: (0, 0),
    11: (0, 0), 12: (0, 0),
}  # fmt: skip
# (spectrum, bins above the key's own)
TAPS = np.array([
    (spectrum, round(36 * np.log2(multiple)) + side)
    for multiple, reaches in REACH.items()
    for spectrum, reach in enumerate(reaches)
    for side in range(-reach, reach + 1)
])  # fmt: skip
NEIGHBOURS = np.array([-31, -28, -24, -19, -12, -7, -5, -2, -1, 1, 2, 5, 7, 12, 19, 24])
FIRST, MESSAGE, SECOND, MEMORY, LAST = 48, 8, 56, 32, 24
MARGIN = 32


class Network(nn.Module):
    """One set of weights serves all 88 keys. Outputs are a logit and an offset in semitones."""

    def __init__(self) -> None:
        super().__init__()
        bins = 3 * (np.arange(KEYS)[:, None] + LOWEST_KEY - AXIS_LOWEST) + 1 + TAPS[:, 1]
        inside = (bins >= 0) & (bins < AXIS_BINS)
        taps = np.where(inside, bins + AXIS_BINS * TAPS[:, 0], 2 * AXIS_BINS)
        self.register_buffer("taps", torch.tensor(taps.ravel()), persistent=False)
        height = torch.linspace(-1, 1, KEYS)
        bends = [(-height - 0.4).relu(), (height - 0.5).relu()]
        self.register_buffer("place", torch.stack([height, height**2, *bends], 1), persistent=False)
        self.first = nn.Linear(len(TAPS), FIRST, bias=False)
        self.register = nn.Linear(4, FIRST)
        self.tell = nn.Linear(FIRST, MESSAGE)
        self.second = nn.Linear(FIRST + MESSAGE * len(NEIGHBOURS), SECOND)
        self.memory = nn.LSTM(SECOND, MEMORY)
        self.last = nn.Linear(SECOND + MEMORY, LAST)
        self.out = nn.Linear(LAST, 2)
        self.out.bias.data[0] = -3

    def forward(
        self,
        features: torch.Tensor,
        keys: torch.Tensor,
        state: tuple[torch.Tensor, torch.Tensor] | None = None,
    ) -> tuple[torch.Tensor, tuple[torch.Tensor, torch.Tensor]]:
        """Map (scene, 2 * AXIS_BINS, time) to (time, scene, key, 2) for each scene's chosen `keys`.

        Training asks for a sample of the keys, which more than halves its cost.
        """
        scenes, _, frames = features.shape
        heard = (4 * nn.functional.pad(features, (0, 0, 0, 1)) - 2).index_select(1, self.taps)
        heard = heard.view(scenes * KEYS, len(TAPS), frames).transpose(1, 2)
        own = torch.bmm(heard, self.first.weight.T.expand(scenes * KEYS, -1, -1))
        own = (own.view(scenes, KEYS, frames, FIRST) + self.register(self.place)[:, None]).relu_()
        told = nn.functional.pad(self.tell(own).relu_(), (0, 0, 0, 0, MARGIN, MARGIN))

        scene = torch.arange(scenes)[:, None]
        around = (scene * (KEYS + 2 * MARGIN) + keys + MARGIN)[..., None] + torch.tensor(NEIGHBOURS)
        told = told.flatten(0, 1).index_select(0, around.flatten())
        told = told.view(keys.numel(), len(NEIGHBOURS), frames, MESSAGE).permute(2, 0, 1, 3)
        own = own.flatten(0, 1).index_select(0, (scene * KEYS + keys).flatten()).transpose(0, 1)
        now = self.second(torch.cat([own, told.flatten(2)], 2)).relu_()
        remembered, state = self.memory(now, state)
        result = self.out(self.last(torch.cat([now, remembered], 2)).relu_())
        return result.view(frames, *keys.shape, 2), state

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as network.c takes them: each layer a matrix and a bias."""
        weights = {name: value.detach().numpy() for name, value in self.state_dict().items()}
        # The input's scaling and the register term fold into the first layer.
        first = np.c_[4 * weights["first.weight"], weights["register.weight"]]
        layers = {
            "first": (first, weights["register.bias"] - 2 * weights["first.weight"].sum(1)),
            "memory": (
                np.c_[weights["memory.weight_ih_l0"], weights["memory.weight_hh_l0"]],
                weights["memory.bias_ih_l0"] + weights["memory.bias_hh_l0"],
            ),
            "out": (
                np.pad(weights["out.weight"], ((0, 2), (0, 0))),
                np.pad(weights["out.bias"], (0, 2)),
            ),
        }
        for name in ("tell", "second", "last"):
            layers[name] = weights[f"{name}.weight"], weights[f"{name}.bias"]
        arrays = {"taps": TAPS, "neighbours": NEIGHBOURS, "place": self.place.numpy().T}
        for name, (matrix, bias) in layers.items():
            arrays |= {name: matrix, f"{name}_bias": bias}
        return arrays
