"""The optimizer that the network and the judges share."""

from collections.abc import Iterable

import torch

WARM_UP = 200
MOMENTUM, WEIGHT_DECAY = 0.95, 0.02


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Newton-Schulz iteration. PyTorch's Muon runs it in bfloat16, which most CPUs only emulate."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if tall else x


class Descent:
    """Muon (Jordan and others, 2024) for the matrices and Adam for the rest, slowing to a stop."""

    def __init__(self, model: torch.nn.Module, steps: int, rate: float) -> None:
        self.done, self._model, self._steps, self._rate = 0, model, steps, rate
        self._matrices = [p for p in model.parameters() if p.ndim == 2 and min(p.shape) > 4]
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        others = [p for p in model.parameters() if not any(p is m for m in self._matrices)]
        self._adam = torch.optim.Adam(others, fused=True)

    def step(self, losses: Iterable[torch.Tensor]) -> float:
        """Descend on the sum of `losses`, and return it."""
        self._model.zero_grad()
        total = 0.0
        for loss in losses:
            loss.backward()
            total += loss.item()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 0.3)
        self.done += 1
        rate = self._rate * min(self.done / WARM_UP, 1, 1.4 * (1 - self.done / self._steps) + 0.005)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                way = _orthogonal(matrix.grad.lerp(momentum, MOMENTUM))
                matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(
                    way, alpha=rate * 0.2 * max(matrix.shape) ** 0.5
                )
        return total

    def state(self) -> tuple:
        return self.done, self._model.state_dict(), self._adam.state_dict(), self._momenta

    def restore(self, state: tuple) -> None:
        self.done, weights, adam, self._momenta = state
        self._model.load_state_dict(weights)
        self._adam.load_state_dict(adam)
