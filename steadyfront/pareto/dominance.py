"""Pareto dominance, with and without constraints."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def is_nondominated(points: Floats) -> NDArray[np.bool_]:
    """Which points no other dominates. Equal points are all kept. O(n log n) up to three objectives."""
    if len(points) < 2 or points.shape[1] == 1:
        return np.asarray(points[:, 0] <= points[:, 0].min(initial=np.inf))
    import moocore

    return np.asarray(moocore.is_nondominated(points, keep_weakly=True), dtype=bool)


def pareto_ranks(points: Floats) -> NDArray[np.intp]:
    """The number of each point's front, from 0. Equal points share a front."""
    if len(points) < 2 or points.shape[1] == 1:
        return np.unique(points[:, 0], return_inverse=True)[1]
    import moocore

    ranks = np.asarray(moocore.pareto_rank(points), dtype=np.intp)
    return ranks - int(ranks.min())


def constrained_ranks(points: Floats, violations: Floats) -> NDArray[np.intp]:
    """Fronts under constraint-domination: the feasible by dominance, then the rest by violation alone."""
    feasible = violations == 0
    if feasible.all():
        return pareto_ranks(points)
    ranks = np.empty(len(points), dtype=np.intp)
    ranks[feasible] = pareto_ranks(points[feasible])
    after = ranks[feasible].max(initial=-1) + 1
    ranks[~feasible] = after + np.unique(violations[~feasible], return_inverse=True)[1]
    return ranks


def dominance_matrix(points: Floats, violations: Floats) -> NDArray[np.bool_]:
    """Whether the row's point constraint-dominates the column's. O(n²) in time and memory."""
    feasible = violations == 0
    no_worse = np.logical_and.outer(feasible, feasible)
    for column in points.T:
        no_worse &= np.less_equal.outer(column, column)
    return np.asarray((no_worse & ~no_worse.T) | np.less.outer(violations, violations))
