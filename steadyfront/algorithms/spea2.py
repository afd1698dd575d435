"""SPEA2 (Zitzler, Laumanns and Thiele 2001). Its archive is the population here."""

import math

import numpy as np

from steadyfront.algorithms.genetic import Genetic, PairwiseOptions
from steadyfront.algorithms.population import Population, tournament
from steadyfront.pareto.distances import squared_distances
from steadyfront.pareto.dominance import dominance_matrix
from steadyfront.protocols.space import Floats, Ints


class Spea2(Genetic[PairwiseOptions]):
    """SPEA2: ranks by the strength of dominators, and thins by distance. Spreads its front evenly."""

    options_type = PairwiseOptions

    def survive(self, pool: Population) -> Population:
        size, feasible = self.options.population, pool.feasible
        fitness = raw_fitness(pool.objectives, pool.violations)
        fitness[feasible] += density(self.options.scaled(pool.objectives[feasible]))
        front = np.flatnonzero((fitness < 1) & feasible)
        rows = np.arange(len(pool))
        if len(front) > size:
            rows = front[truncated(self.options.scaled(pool.objectives[front]), size)]
        return pool[rows[fitness[rows].argsort(kind="stable")[:size]]]

    def mate(self, count: int) -> tuple[Ints, Ints]:
        # The population is sorted by fitness.
        first, second = tournament(self.rng, np.arange(len(self.population)), (2, count))
        return first, second


def raw_fitness(objectives: Floats, violations: Floats) -> Floats:
    """The summed strengths of each point's dominators. A strength is the number of points dominated."""
    dominates = dominance_matrix(objectives, violations).astype(float)
    return np.asarray(dominates.sum(axis=1) @ dominates)


def density(points: Floats) -> Floats:
    """1 / (σ + 2), where σ is the distance to the k-th nearest neighbour and k the root of the count."""
    if len(points) < 2:
        return np.zeros(len(points))
    k = math.isqrt(len(points))
    sigma: Floats = np.sqrt(np.partition(squared_distances(points, points), k, axis=1)[:, k])
    return 1 / (sigma + 2)


def truncated(points: Floats, size: int) -> Ints:
    """The rows left after dropping, one at a time, the point nearest to another.

    Ties go by the second nearest neighbour, and so on.
    """
    distances = squared_distances(points, points)
    np.fill_diagonal(distances, np.inf)
    nearest = distances.min(axis=1)
    kept = np.ones(len(points), dtype=bool)
    for _ in range(len(points) - size):
        tied = np.flatnonzero(nearest == nearest.min())
        # Big-endian bytes of non-negative numbers sort as the numbers do, so this compares whole rows.
        rows = np.sort(distances[tied], axis=1).astype(">f8")
        dropped = min(zip(map(np.ndarray.tobytes, rows), tied, strict=True))[1]
        neighbours = np.flatnonzero(distances[:, dropped] == nearest)
        kept[dropped] = False
        distances[:, dropped] = nearest[dropped] = np.inf
        neighbours = neighbours[kept[neighbours]]
        nearest[neighbours] = distances[neighbours].min(axis=1)
    return np.flatnonzero(kept)
