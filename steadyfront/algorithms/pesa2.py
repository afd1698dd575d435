"""PESA-II (Corne, Jerram, Knowles and Oates 2001). Its archive is the population here."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.genetic import Genetic, GeneticOptions
from steadyfront.algorithms.population import Population, members_of, tournament
from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.space import Floats, Ints


@dataclass(frozen=True)
class Pesa2Options(GeneticOptions):
    grid: Annotated[int, Ge(1), Le(1_000_000)] = 32
    """Into how many parts the archive's range in each objective is divided."""


class Pesa2(Genetic[Pesa2Options]):
    """PESA-II: keeps only non-dominated designs, and breeds from the emptiest boxes of a grid."""

    options_type = Pesa2Options

    def survive(self, pool: Population) -> Population:
        front = pool[constrained_ranks(pool.objectives, pool.violations) == 0]
        if len(front) <= self.options.population:
            return front
        return front[thinned(self.rng, boxes(front.objectives, self.options.grid), self.options.population)]

    def mate(self, count: int) -> tuple[Ints, Ints]:
        labels = boxes(self.population.objectives, self.options.grid)
        squeeze_factors = np.bincount(labels)
        first, second = members_of(self.rng, labels, tournament(self.rng, squeeze_factors, (2, count)))
        return first, second


def boxes(points: Floats, grid: int) -> Ints:
    """The occupied box of each point, numbered from 0."""
    labels = np.zeros(len(points), dtype=np.intp)
    for column in np.nan_to_num(normalized(points)).T:
        cells = np.minimum(column * grid, grid - 1).astype(np.intp)
        labels = np.unique(labels * grid + cells, return_inverse=True)[1]
    return labels


def thinned(rng: np.random.Generator, labels: Ints, size: int) -> Ints:
    """The rows left after dropping, one at a time, a random member of a fullest box."""
    # Number each box's members in random order: the highest number is then always in a fullest box.
    order = np.lexsort((rng.random(len(labels)), labels))
    places = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return np.sort(order[np.lexsort((rng.random(len(labels)), places))[:size]])
