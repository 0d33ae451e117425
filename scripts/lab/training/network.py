"""The learned method's network in PyTorch. network.c runs the same layers frame by frame."""

import numba
import numpy as np
import torch
from torch import nn

from polypitch_native.front_end import AXIS_BINS, AXIS_LOWEST, PLANES, SPECTRA

from .gated_memory import Memory

KEYS, LOWEST_KEY = 88, 21
# multiple of a key's frequency: how many bins it reads there, in the short, brief and long
# spectrum, the short one's rise and the brief one's rise
WIDTHS = {
    1 / 3: (1, 0, 3, 0, 0), 1 / 2: (3, 1, 3, 1, 0), 2 / 3: (1, 0, 1, 0, 0), 1: (7, 3, 9, 3, 1),
    1.5: (1, 1, 3, 1, 1), 2: (5, 1, 5, 3, 1), 2.5: (1, 1, 1, 0, 0), 3: (5, 1, 5, 1, 1),
    4: (3, 1, 3, 1, 1), 5: (3, 1, 3, 1, 1), 6: (3, 1, 3, 1, 0), 7: (3, 0, 1, 1, 1),
    8: (3, 0, 1, 1, 0), 9: (1, 0, 1, 1, 0), 10: (1, 0, 1, 0, 1), 11: (1, 0, 1, 0, 0),
    12: (1, 0, 1, 0, 0),
}  # fmt: skip
# (plane, bins above the key's own)
TAPS = np.array([
    (plane, round(36 * np.log2(multiple)) + side - width // 2)
    for multiple, widths in WIDTHS.items()
    for plane, width in enumerate(widths)
    for side in range(width)
])  # fmt: skip
NEIGHBOURS = np.array([-31, -28, -24, -19, -12, -7, -5, -2, -1, 1, 2, 5, 7, 12, 19, 24])
FIRST, MESSAGE, SECOND, EARLY, THIRD, LATE, LAST = 48, 8, 56, 32, 48, 24, 24
SOUNDS, OFFSET, ATTACK = range(3)  # the outputs
MARGIN = 32
State = tuple[torch.Tensor | None, torch.Tensor | None]


@numba.njit(fastmath=True, cache=True)
def _gather(
    features: np.ndarray, rows: np.ndarray, scales: np.ndarray, place: np.ndarray
) -> np.ndarray:
    """Each key's inputs about zero, as (key, time, input): its taps, its place, and 1 for the bias."""
    taps, frames = rows.shape[1], features.shape[1]
    out = np.empty((KEYS, frames, taps + place.shape[1]), np.float32)
    line = np.zeros(len(features) + 1, np.float32)
    for t in range(frames):
        line[:-1] = features[:, t]
        for key in range(KEYS):
            inputs, own = out[key, t], rows[key]
            for tap in range(taps):
                inputs[tap] = scales[tap] * (line[own[tap]] - np.float32(0.5))
            for i in range(place.shape[1]):
                inputs[taps + i] = place[key, i]
    return out


class Network(nn.Module):
    """One set of weights serves all 88 keys. Outputs are two logits and an offset in semitones."""

    def __init__(self) -> None:
        super().__init__()
        bins = 3 * (np.arange(KEYS)[:, None] + LOWEST_KEY - AXIS_LOWEST) + 1 + TAPS[:, 1]
        inside = (bins >= 0) & (bins < AXIS_BINS)
        self._rows = np.where(inside, bins + AXIS_BINS * TAPS[:, 0], PLANES * AXIS_BINS).astype(
            np.uint32
        )
        self._scales = np.where(TAPS[:, 0] < SPECTRA, 4, 5).astype(np.float32)
        height = np.linspace(-1, 1, KEYS, dtype=np.float32)
        self._place = np.stack(
            [height, height**2, (-height - 0.4).clip(0), (height - 0.5).clip(0)], 1
        )
        self.first = nn.Linear(len(TAPS) + 4, FIRST)
        self.tell = nn.Linear(FIRST, MESSAGE)
        self.second = nn.Linear(FIRST + MESSAGE * len(NEIGHBOURS), SECOND)
        self.early = Memory(SECOND, EARLY)
        self.third = nn.Linear(SECOND + EARLY, THIRD)
        self.late = Memory(THIRD, LATE)
        self.last = nn.Linear(THIRD + LATE, LAST)
        self.out = nn.Linear(LAST, 3)
        self.out.bias.data[:] = torch.tensor([-3, 0, -5])

    def forward(
        self, features: np.ndarray, keys: torch.Tensor, state: State = (None, None)
    ) -> tuple[torch.Tensor, State]:
        """Map one scene's (PLANES * AXIS_BINS, time) to (key, time, output) for the chosen `keys`.

        Training asks for a sample of the keys, which more than halves its cost.
        """
        heard = torch.from_numpy(_gather(features, self._rows, self._scales, self._place))
        own = self.first(heard).relu_()
        told = nn.functional.pad(self.tell(own).relu_(), (0, 0, 0, 0, MARGIN, MARGIN))
        around = (keys + MARGIN)[:, None] + torch.tensor(NEIGHBOURS)
        told = told.index_select(0, around.flatten()).unflatten(0, around.shape).transpose(1, 2)
        now = self.second(torch.cat([own.index_select(0, keys), told.flatten(2)], 2)).relu_()
        early = self.early(now, state[0])
        now = self.third(torch.cat([now, early], 2)).relu_()
        late = self.late(now, state[1])
        result = self.out(self.last(torch.cat([now, late], 2)).relu_())
        return result, (early[:, -1].detach(), late[:, -1].detach())

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as network.c takes them: each layer a matrix and a bias."""
        arrays = {"taps": TAPS, "neighbours": NEIGHBOURS, "place": self._place.T}
        for name, layer in self.named_children():
            matrix, bias = (part.detach().numpy().copy() for part in (layer.weight, layer.bias))
            if layer is self.first:  # the inputs' scaling folds into it
                matrix[:, : len(TAPS)] *= self._scales
                bias -= 0.5 * matrix[:, : len(TAPS)].sum(1)
            spare = (0, -len(bias) % 4)
            arrays |= {name: np.pad(matrix, (spare, (0, 0))), f"{name}_bias": np.pad(bias, spare)}
        return arrays
