"""The memory of the network and of the judges: cells that let in as much as their gate says.

A gate sees only the present input, as in the minimal GRU (Feng and others, 2024). So all frames
pass through one matrix product, and the state cannot leave the range of the inputs.
"""

import numba
import numpy as np
import torch
from torch import nn


@numba.njit(fastmath=True, inline="always")
def _squash(x: float) -> float:
    return x / (np.float32(1) + abs(x))


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def _forward(drive: np.ndarray, state: np.ndarray, kept: np.ndarray) -> np.ndarray:
    runs, frames, cells = drive.shape[0], drive.shape[1], state.shape[1]
    out = np.empty((runs, frames, cells), np.float32)
    for run in range(runs):
        for t in range(frames):
            past, now, keep = out[run, t - 1] if t else state[run], out[run, t], kept[run, t]
            gates, news = drive[run, t, :cells], drive[run, t, cells:]
            for i in range(cells):
                root = np.float32(0.5) + np.float32(0.5) * _squash(gates[i])
                now[i] = keep * past[i] + root * root * (_squash(news[i]) - keep * past[i])
    return out


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def _backward(
    drive: np.ndarray, state: np.ndarray, kept: np.ndarray, out: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    result, cells, one = np.empty_like(drive), state.shape[1], np.float32(1)
    for run in range(len(drive)):
        later = np.zeros(cells, np.float32)
        for t in range(drive.shape[1] - 1, -1, -1):
            past, own, keep = out[run, t - 1] if t else state[run], slope[run, t], kept[run, t]
            gates, news = drive[run, t, :cells], drive[run, t, cells:]
            of_gates, of_news = result[run, t, :cells], result[run, t, cells:]
            for i in range(cells):
                total = later[i] + own[i]
                flat, soft = one / (one + abs(gates[i])), one / (one + abs(news[i]))
                root = np.float32(0.5) + np.float32(0.5) * gates[i] * flat
                of_gates[i] = total * (news[i] * soft - keep * past[i]) * root * flat * flat
                of_news[i] = total * root * root * soft * soft
                later[i] = total * (one - root * root) * keep
    return result


class _Scan(torch.autograd.Function):
    @staticmethod
    def forward(context, drive, state, kept):
        arrays = [part.detach().contiguous().numpy() for part in (drive, state, kept)]
        out = torch.from_numpy(_forward(*arrays))
        context.arrays = arrays
        context.save_for_backward(out)
        return out

    @staticmethod
    def backward(context, slope):
        out = context.saved_tensors[0].detach().numpy()
        return (
            torch.from_numpy(_backward(*context.arrays, out, slope.contiguous().numpy())),
            None,
            None,
        )


class Memory(nn.Linear):
    def __init__(self, inputs: int, cells: int) -> None:
        super().__init__(inputs, 2 * cells)
        self.cells = cells
        self.bias.data[:cells] = torch.linspace(-2, 2, cells)  # from 36 frames long to hardly any

    def forward(
        self, inputs: torch.Tensor, state: torch.Tensor | None, kept: torch.Tensor | None = None
    ) -> torch.Tensor:
        """Map (run, time, input) to (run, time, cell). Where `kept` is 0, the past is forgotten."""
        state = torch.zeros(len(inputs), self.cells) if state is None else state
        kept = torch.ones(inputs.shape[:2]) if kept is None else kept
        return _Scan.apply(super().forward(inputs), state, kept)
