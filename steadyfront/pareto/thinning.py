"""A few points that stand for a whole front."""

import numpy as np
from numpy.typing import NDArray


def spread_subset(points: NDArray[np.float64], most: int) -> NDArray[np.intp]:
    """The rows, ascending, of the best point in each objective and then of the farthest from those taken."""
    if len(points) <= most:
        return np.arange(len(points))
    halves = points / 2
    unit = (halves - halves.min(axis=0)) / np.where(np.ptp(halves, axis=0) > 0, np.ptp(halves, axis=0), 1)
    ends, gaps, taken = list(dict.fromkeys(unit.argmin(axis=0).tolist())), np.full(len(unit), np.inf), []
    for turn in range(most):
        taken.append(ends[turn] if turn < len(ends) else int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(unit - unit[taken[-1]]).sum(axis=1))
        gaps[taken[-1]] = -1
    return np.sort(taken)
