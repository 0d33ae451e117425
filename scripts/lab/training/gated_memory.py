"""The recurrent layer of the learned method's network, the post-filters and the chord network.

A cell is one number of the recurrent state, and a run is one sequence of a batch. In each frame,
each cell moves towards a candidate value by the fraction that its gate gives:

    gate = (0.5 + 0.5 * softsign(gate_input)) ** 2
    state += gate * (softsign(candidate_input) - state)

A gate depends only on the present input, as in the minimal GRU (Feng and others, 2024). So all
frames pass through one matrix product, and the state cannot leave the range of the candidates. The
loop over time is compiled with numba, and so needs an explicit backward pass.
"""

import numba
import numpy as np
import torch
from torch import nn


@numba.njit(fastmath=True, inline="always")
def _softsign(x: float) -> float:
    return x / (np.float32(1) + abs(x))


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def _forward(projected: np.ndarray, state: np.ndarray, keep_mask: np.ndarray) -> np.ndarray:
    """Return the cells' values as (run, time, cell), starting from `state` (run, cell).

    `projected` is (run, time, 2 * cells): the gate inputs, then the candidate inputs. `keep_mask`
    is (run, time), and multiplies the previous state.
    """
    runs, frames, cells = projected.shape[0], projected.shape[1], state.shape[1]
    out = np.empty((runs, frames, cells), np.float32)
    for run in range(runs):
        for t in range(frames):
            previous = out[run, t - 1] if t else state[run]
            current, keep = out[run, t], keep_mask[run, t]
            gates, candidates = projected[run, t, :cells], projected[run, t, cells:]
            for i in range(cells):
                gate_root = np.float32(0.5) + np.float32(0.5) * _softsign(gates[i])
                kept = keep * previous[i]
                current[i] = kept + gate_root * gate_root * (_softsign(candidates[i]) - kept)
    return out


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def _backward(
    projected: np.ndarray,
    state: np.ndarray,
    keep_mask: np.ndarray,
    out: np.ndarray,
    out_grad: np.ndarray,
) -> np.ndarray:
    """Return the loss's gradient for `projected`, given its gradient `out_grad` for `out`."""
    result = np.empty_like(projected)
    cells = state.shape[1]
    one = np.float32(1)
    for run in range(len(projected)):
        future_grad = np.zeros(cells, np.float32)
        for t in range(projected.shape[1] - 1, -1, -1):
            previous = out[run, t - 1] if t else state[run]
            direct_grad, keep = out_grad[run, t], keep_mask[run, t]
            gates, candidates = projected[run, t, :cells], projected[run, t, cells:]
            gate_grad, candidate_grad = result[run, t, :cells], result[run, t, cells:]
            for i in range(cells):
                state_grad = future_grad[i] + direct_grad[i]
                # softsign(x) is x times this scale, and its derivative is the scale squared.
                gate_scale = one / (one + abs(gates[i]))
                candidate_scale = one / (one + abs(candidates[i]))
                gate_root = np.float32(0.5) + np.float32(0.5) * gates[i] * gate_scale
                change = candidates[i] * candidate_scale - keep * previous[i]
                gate_grad[i] = state_grad * change * gate_root * gate_scale * gate_scale
                candidate_grad[i] = (
                    state_grad * gate_root * gate_root * candidate_scale * candidate_scale
                )
                future_grad[i] = state_grad * (one - gate_root * gate_root) * keep
    return result


class _Scan(torch.autograd.Function):
    """The recurrence as a PyTorch operation. No gradient flows into the initial state."""

    @staticmethod
    def forward(context, projected, state, keep_mask):
        arrays = [part.detach().contiguous().numpy() for part in (projected, state, keep_mask)]
        out = torch.from_numpy(_forward(*arrays))
        context.arrays = arrays
        context.save_for_backward(out)
        return out

    @staticmethod
    def backward(context, out_grad):
        out = context.saved_tensors[0].detach().numpy()
        projected_grad = _backward(*context.arrays, out, out_grad.contiguous().numpy())
        return torch.from_numpy(projected_grad), None, None


class GatedMemory(nn.Linear):
    """A linear layer whose outputs are the gate and candidate inputs of recurrent cells."""

    def __init__(self, inputs: int, cells: int) -> None:
        super().__init__(inputs, 2 * cells)
        self.cells = cells
        # The cells start with time constants that range from 36 frames to about one.
        self.bias.data[:cells] = torch.linspace(-2, 2, cells)

    def forward(
        self,
        inputs: torch.Tensor,
        state: torch.Tensor | None,
        keep_mask: torch.Tensor | None = None,
    ) -> torch.Tensor:
        """Map (run, time, input) to (run, time, cell).

        `state` is the cells' initial values, or None for zeros. The cells are cleared before each
        frame at which `keep_mask` (run, time) is 0.
        """
        state = torch.zeros(len(inputs), self.cells) if state is None else state
        keep_mask = torch.ones(inputs.shape[:2]) if keep_mask is None else keep_mask
        return _Scan.apply(super().forward(inputs).float(), state, keep_mask)
