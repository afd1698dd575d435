"""Distances between all pairs of two sets."""

import numpy as np

from steadyfront.pareto.dominance import Floats


def squared_distances(points: Floats, others: Floats) -> Floats:
    """One row a point. Summed by objective, so that it is exactly symmetric and 0 for equal points."""
    total = np.zeros((len(points), len(others)))
    for ours, theirs in zip(points.T, others.T, strict=True):
        gaps = np.subtract.outer(ours, theirs)
        gaps *= gaps
        total += gaps
    return total
