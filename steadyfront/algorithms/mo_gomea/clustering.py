"""Balanced k-leader-means (section 2.2), and the choice of each solution's cluster (section 2.4)."""

import numpy as np

from steadyfront.protocols.space import Floats, Ints

_MOST_ROUNDS = 30


def leaders(points: Floats, count: int, objective: int) -> list[int]:
    """The best point in `objective`, and then each time the one farthest from the leaders so far."""
    chosen = [int(points[:, objective].argmin())]
    nearest = np.full(len(points), np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(nearest.argmax()))
    return chosen


def balanced_clusters(rng: np.random.Generator, points: Floats, count: int) -> tuple[Ints, Floats, Ints]:
    """The 2n/k members of each cluster, its mean, and the cluster in which each point is to be improved."""
    means = points[leaders(points, count, int(rng.integers(points.shape[1])))]
    nearest = np.full(len(points), -1)
    for _ in range(_MOST_ROUNDS):
        distances = ((points - means[:, None]) ** 2).sum(axis=2)
        previous, nearest = nearest, distances.argmin(axis=0)
        if (previous == nearest).all():
            break
        inside = nearest == np.arange(count)[:, None]
        sizes = inside.sum(axis=1, keepdims=True)
        means = np.where(sizes, inside @ points / np.maximum(sizes, 1), means)

    draws = rng.random(distances.shape)
    members = np.lexsort((draws, distances))[:, : max(2, 2 * len(points) // count)]
    covered = np.zeros(distances.shape, dtype=bool)
    np.put_along_axis(covered, members, True, axis=1)
    homes = np.where(covered.any(axis=0), (covered * rng.random(distances.shape)).argmax(axis=0), nearest)
    return members, means, homes


def extreme_objectives(rng: np.random.Generator, means: Floats) -> list[int | None]:
    """For each cluster, an objective in which its mean is the best, if any. A lone cluster has none."""
    objectives: list[int | None] = [None] * len(means)
    if len(means) > 1:
        for objective in rng.permutation(means.shape[1]).tolist():
            objectives[means[:, objective].argmin()] = objective
    return objectives
