"""Plain NumPy versions of optimised kernels, for the tests that compare the two."""


def memory_step(cells, drive):
    """Return the state of a neural network's gated recurrent units, `cells`, after one step.

    The first half of `drive` sets each cell's gate, and the second half the value it moves towards.
    """
    softsign = drive / (1 + abs(drive))
    gates, targets = softsign[: len(cells)], softsign[len(cells) :]
    return cells + (0.5 + 0.5 * gates) ** 2 * (targets - cells)
