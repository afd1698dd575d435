"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import numpy as np

from steadyfront.algorithms.genetic import Genetic, GeneticOptions
from steadyfront.algorithms.population import Population, tournament
from steadyfront.protocols.space import Ints


class Nsga2(Genetic[GeneticOptions]):
    """NSGA-II: non-dominated sorting and crowding distance. The usual baseline."""

    options_type = GeneticOptions

    def survive(self, pool: Population) -> Population:
        return pool[pool.best_first()[: self.options.population]]

    def mate(self, count: int) -> tuple[Ints, Ints]:
        # The population is sorted, so the crowded comparison is a comparison of rows.
        first, second = tournament(self.rng, np.arange(len(self.population)), (2, count))
        return first, second
