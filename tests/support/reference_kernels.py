"""Plain twins of kernels that more than one test compares with."""


def remember(cells, drive):
    gates, news = (part / (1 + abs(part)) for part in (drive[: len(cells)], drive[len(cells) :]))
    return cells + (0.5 + 0.5 * gates) ** 2 * (news - cells)
