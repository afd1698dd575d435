"""MOCS, multi-objective clustering selection (Koch and Zell 2002). Its archive P* is the population here."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.base import Snapshot
from steadyfront.algorithms.clustering import k_means, x_means
from steadyfront.algorithms.genetic import LARGEST_POPULATION, Genetic, PairwiseOptions
from steadyfront.algorithms.population import Population, members_of, tournament
from steadyfront.pareto.distances import squared_distances
from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.protocols.space import Floats, Ints


@dataclass(frozen=True)
class MocsOptions(PairwiseOptions):
    population: Annotated[int, Ge(2), Le(LARGEST_POPULATION)] = 30
    """How many designs survive each generation. The paper has 100."""
    variant: Annotated[int, Ge(1), Le(3)] = 2
    """Tournaments within clusters (1), between clusters (3), or both (2)."""
    truncation: Literal["crowding", "clustering"] = "crowding"
    """How a front that doesn't fit into the population is thinned."""


class Mocs(Genetic[MocsOptions]):
    """MOCS: clusters the population with x-means, and breeds most from its smallest clusters."""

    options_type = MocsOptions
    _cluster_count = 0

    def survive(self, pool: Population) -> Population:
        """Step 3 of Algorithm 1, and section 2.1."""
        pool = without_repeated_points(pool)
        if self.options.truncation == "clustering" and pool.feasible.sum() > self.options.population:
            pool = self._truncated_by_clustering(pool)
        return pool[pool.best_first()[: self.options.population]]

    def mate(self, count: int) -> tuple[Ints, Ints]:
        """Step 5. Infeasible members form one last cluster, which loses every tournament."""
        feasible = self.population.feasible
        clusters = x_means(self.rng, self.options.scaled(self.population.objectives[feasible]))
        self._cluster_count = int(clusters.max(initial=-1)) + 1
        labels = np.full(len(feasible), self._cluster_count)
        labels[feasible] = clusters
        squeeze_factors = np.bincount(labels).astype(float)
        squeeze_factors[self._cluster_count :] = np.inf
        first, second = select(self.rng, labels, squeeze_factors, self.options.variant, (2, count))
        return first, second

    def snapshot(self) -> Snapshot:
        snapshot = super().snapshot()
        snapshot["learnt"] = {"clusters": self._cluster_count}
        return snapshot

    def _truncated_by_clustering(self, pool: Population) -> Population:
        ranks = constrained_ranks(pool.objectives, pool.violations)
        split = np.sort(ranks)[self.options.population]
        whole, front = np.flatnonzero(ranks < split), np.flatnonzero(ranks == split)
        points = self.options.scaled(pool.objectives[front])
        chosen = representatives(self.rng, points, self.options.population - len(whole))
        return pool[np.concatenate([whole, front[chosen]])]


def select(
    rng: np.random.Generator, labels: Ints, squeeze_factors: Floats, variant: int, shape: tuple[int, ...]
) -> Ints:
    """Parents by Table 1, from rows that are sorted by front and crowding distance."""
    if variant == 1:
        clusters = rng.integers(len(squeeze_factors), size=shape)
    else:
        clusters = tournament(rng, squeeze_factors, shape)
    rows = members_of(rng, labels, clusters)
    return rows if variant == 3 else np.minimum(rows, members_of(rng, labels, clusters))


def without_repeated_points(pool: Population) -> Population:
    """Of members with equal objectives and violation, keeps the newest, so that plateaus can be crossed."""
    points = np.column_stack([pool.objectives, pool.violations])
    order = np.lexsort(points.T)
    kept = np.ones(len(pool), dtype=bool)
    kept[order[:-1]] = (points[order[:-1]] != points[order[1:]]).any(axis=1)
    return pool if kept.all() else pool[kept]


def representatives(rng: np.random.Generator, points: Floats, count: int) -> Ints:
    """Section 2.1: a front's boundary points, and the remotest point of each cluster of the rest."""
    boundary = np.array(list(dict.fromkeys([*points.argmin(axis=0), *points.argmax(axis=0)])))
    if count <= len(boundary):
        return boundary[:count]
    remoteness = np.sqrt(squared_distances(points, points)).sum(axis=1)
    inner = np.setdiff1d(np.arange(len(points)), boundary)
    inner = inner[np.argsort(-remoteness[inner], kind="stable")]
    leads = np.zeros(len(inner), dtype=bool)
    leads[np.unique(k_means(rng, points[inner], count - len(boundary)), return_index=True)[1]] = True
    # If a cluster ran empty, the remotest of the others takes its place.
    return np.concatenate([boundary, inner[leads], inner[~leads]])[:count]
