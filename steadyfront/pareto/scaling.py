"""Scaling of objectives, so that their units never change a run."""

import numpy as np

from steadyfront.pareto.dominance import Floats


def normalized(points: Floats, by: Floats | None = None) -> Floats:
    """Points scaled so that `by` (or they themselves) span 0 to 1. NaN is ignored, and stays NaN."""
    by = points if by is None else by
    if not len(by):
        return points
    low, high = np.fmin.reduce(by), np.fmax.reduce(by)
    return np.asarray((points - low) / np.where(high > low, high - low, 1))
