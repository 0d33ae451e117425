"""The optimizer that trains the learned method's network, the post-filters and the chord network."""

from collections.abc import Iterable

import torch

WARM_UP_STEPS = 200
MOMENTUM = 0.95
WEIGHT_DECAY = 0.02
MAX_GRADIENT_NORM = 0.3
NEWTON_SCHULZ_STEPS = 5
NEWTON_SCHULZ_COEFFICIENTS = (3.4445, -4.775, 2.0315)  # of the first, third and fifth power
PRODUCT_DTYPE = torch.bfloat16  # of matrix products in mixed precision
HAS_BFLOAT16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()


def mixed_precision() -> torch.autocast:
    """Return a context that multiplies matrices in bfloat16, if the CPU has instructions for it.

    That is about four times as fast. The weights and the recurrences stay in float32.
    """
    return torch.autocast("cpu", PRODUCT_DTYPE, enabled=HAS_BFLOAT16, cache_enabled=False)


def _orthogonalize(matrix: torch.Tensor) -> torch.Tensor:
    """Return roughly the nearest orthogonal matrix, by Newton-Schulz iteration.

    PyTorch's own Muon is not used because it iterates in bfloat16, which most CPUs only emulate.
    """
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    a, b, c = NEWTON_SCHULZ_COEFFICIENTS
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x.T if tall else x


class MuonOptimizer:
    """Muon (Jordan and others, 2024) for the weight matrices, and Adam for other parameters.

    The learning rate rises to `rate`, stays there, and then falls linearly to almost zero at step
    `steps`.
    """

    def __init__(self, model: torch.nn.Module, steps: int, rate: float) -> None:
        self.steps_done = 0
        self._model = model
        self._steps = steps
        self._peak_rate = rate
        # A matrix with four or fewer rows or columns, such as an output layer, is left to Adam.
        self._matrices = [p for p in model.parameters() if p.ndim == 2 and min(p.shape) > 4]
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        others = [p for p in model.parameters() if not any(p is m for m in self._matrices)]
        self._adam = torch.optim.Adam(others, fused=True)

    def step(self, losses: Iterable[torch.Tensor]) -> float:
        """Take one step that lowers the sum of `losses`, and return that sum."""
        self._model.zero_grad()
        total = 0.0
        for loss in losses:
            loss.backward()
            total += loss.item()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), MAX_GRADIENT_NORM)
        self.steps_done += 1
        # This falls below 1, and so starts to lower the rate, after 29% of the steps.
        decay = 1.4 * (1 - self.steps_done / self._steps) + 0.005
        rate = self._peak_rate * min(self.steps_done / WARM_UP_STEPS, 1, decay)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                direction = _orthogonalize(matrix.grad.lerp(momentum, MOMENTUM))
                # An orthogonal matrix times this factor has an RMS of 0.2 times `rate`.
                step_size = rate * 0.2 * max(matrix.shape) ** 0.5
                matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(direction, alpha=step_size)
        return total

    def state(self) -> tuple:
        """Return a checkpoint for `restore`. It includes the model's weights."""
        return self.steps_done, self._model.state_dict(), self._adam.state_dict(), self._momenta

    def restore(self, state: tuple) -> None:
        self.steps_done, weights, adam, self._momenta = state
        self._model.load_state_dict(weights)
        self._adam.load_state_dict(adam)
