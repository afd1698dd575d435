"""The generational loop that the genetic algorithms share, without its barrier."""

from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypeVar

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.bit_coding import BitCoding
from steadyfront.algorithms.operators import Crossover, cross, mutate
from steadyfront.algorithms.population import Population
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.space import Floats, Ints

Probability = Annotated[float, Ge(0), Le(1)]
LARGEST_POPULATION = 100_000
_LARGEST_PAIRWISE = 2000
_DEFAULT_BITS = 30


@dataclass(frozen=True)
class GeneticOptions(Options):
    population: Annotated[int, Ge(2), Le(LARGEST_POPULATION)] = 100
    """How many designs survive each generation."""
    offspring: Annotated[int, Ge(1), Le(LARGEST_POPULATION)] | None = None
    """How many are bred in each generation. The default is the population's size."""
    coding: Literal["real", "binary", "gray"] = "real"
    """Whether numbers are bred as they are, or as bit strings in plain binary or Gray code."""
    bits: Annotated[int, Ge(1), Le(40)] | None = None
    """With a bit coding: the bits of each real variable. The default is 30."""
    crossover: Crossover | None = None
    """How two parents are combined. The default is sbx, or uniform with a bit coding."""
    crossover_rate: Probability = 0.9
    """The share of children that have two parents."""
    mutation_rate: Probability | None = None
    """The chance that a gene, or with a bit coding a bit, mutates. The default is one a child."""
    screening: Annotated[int, Ge(1), Le(100)] = 1
    """Breed this many children for each one simulated, and let models of the simulator choose. Try 10."""

    def __post_init__(self) -> None:
        if self.coding == "real" and self.bits is not None:
            raise KeyMistake('needs a bit coding. Add coding = "binary" or "gray", or remove it.', "bits")
        if self.coding != "real" and self.crossover == "sbx":
            raise KeyMistake('sbx blends numbers, not bits. Use "uniform", or coding = "real".', "crossover")


@dataclass(frozen=True)
class DistanceOptions(GeneticOptions):
    """The options of an algorithm that measures distances between objective vectors."""

    normalize: bool = True
    """Scale each objective by its range first. False gives the paper's raw distances."""

    def scaled(self, objectives: Floats) -> Floats:
        return normalized(objectives) if self.normalize else objectives


@dataclass(frozen=True)
class PairwiseOptions(DistanceOptions):
    """The options of an algorithm whose memory grows with the square of its population."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("population", "offspring"):
            if (getattr(self, key) or 0) > _LARGEST_PAIRWISE:
                raise KeyMistake(f"must be at most {_LARGEST_PAIRWISE:,} here. nsga2 takes more.", key)


GeneticOptionsT = TypeVar("GeneticOptionsT", bound=GeneticOptions)


class Genetic(Algorithm[GeneticOptionsT]):
    """Breeds a brood whenever the last one has been handed out, from all that has come back by then.

    With one evaluation in flight the whole brood is back at that point, which is a textbook generation.
    """

    def __init__(self, problem: Problem, options: GeneticOptionsT, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.population = Population.of([], problem)
        self.brood_size = options.offspring or options.population
        self._bits: BitCoding | None = None
        if options.coding != "real":
            self._bits = BitCoding(self.space, options.bits or _DEFAULT_BITS, gray=options.coding == "gray")
        self._told = 0
        self._founders_wanted = options.population
        self._arrivals: list[Result] = []
        self._brood: deque[Floats] = deque()
        self._screen = Screen(problem, rng) if options.screening > 1 else None

    @abstractmethod
    def survive(self, pool: Population) -> Population:
        """Environmental selection from the last population and the arrivals, in that order."""

    @abstractmethod
    def mate(self, count: int) -> tuple[Ints, Ints]:
        """Mating selection: the rows of the population that parent each of `count` children."""

    @property
    def generation(self) -> int:
        """A generation is a count of results. The founders are generation 0."""
        return max(0, self._told - self.options.population) // self.brood_size

    def ask(self, count: int) -> list[Candidate]:
        while len(self._brood) < count:
            self._brood.extend(self._next_brood())
        return [self.candidate(self._brood.popleft()) for _ in range(count)]

    def at_hand(self) -> int:
        return len(self._brood)

    def tell(self, result: Result) -> None:
        self._told += 1
        self._arrivals.append(result)
        if len(self._arrivals) >= (self.brood_size if len(self.population) else self.options.population):
            self._admit_arrivals()

    def adopt(self, results: Sequence[Result]) -> None:
        self._told += len(results)
        self._founders_wanted -= sum(not result.failed for result in results)
        self._arrivals += results
        self._admit_arrivals()

    def snapshot(self) -> Snapshot:
        return {"population": self.population.simulated_ids(), "archive": []}

    def breed(self, count: int) -> Floats:
        first, second = (self.population.genes[rows] for rows in self.mate(count))
        options, rate = self.options, self.options.mutation_rate
        rate = min(0.5, 1 / (self._bits or self.space).length) if rate is None else rate
        if self._bits:
            kind = options.crossover or "uniform"
            return self._bits.vary(self.rng, first, second, kind, options.crossover_rate, rate)
        children = cross(self.rng, self.space, first, second, options.crossover or "sbx")
        crossed = self.rng.random((count, 1)) < options.crossover_rate
        return mutate(self.rng, self.space, np.where(crossed, children, first), rate)

    def _next_brood(self) -> Floats:
        if self._founders_wanted > 0:
            count, self._founders_wanted = self._founders_wanted, 0
            return (self._bits or self.space).sample(self.rng, count)
        self._admit_arrivals()
        if np.isfinite(self.population.violations).any():
            if self._screen:
                return self._screen.brood(self.breed, self.brood_size, self.options.screening)
            return self.breed(self.brood_size)
        # Nothing has come back yet, or only failures, which are no guide.
        return (self._bits or self.space).sample(self.rng, 1)

    def _admit_arrivals(self) -> None:
        if self._screen:
            self._screen.add(self._arrivals)
        # A long history goes in by parts, since survival may cost the square of the pool's size.
        part = max(self.brood_size, self.options.population, 200)
        for start in range(0, len(self._arrivals), part):
            arrivals = Population.of(self._arrivals[start : start + part], self.problem)
            self.population = self.survive((self.population + arrivals).distinct())
        self._arrivals = []
