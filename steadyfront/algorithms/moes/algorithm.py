"""The main loop (Fig. 1). A generation is λ finished offspring, however many more are under way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.actors import Actor, Scheduler
from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.moes.breeding import Breeder, Couple, Individual, Twins
from steadyfront.algorithms.moes.pool import Pool
from steadyfront.algorithms.ranking import best_of, simulated_ids
from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result

Size = Annotated[int, Ge(1), Le(2000)]
# There are n(n-1)/2 angles.
_USUALLY_ROTATED, _MOST_ROTATED = 40, 200
_LITTER, _DRAWS = 20, 40


@dataclass(frozen=True)
class MoesOptions(Options):
    population: Size = 5
    """μ: how many offspring become parents. The paper has 20."""
    offspring: Size | None = None
    """λ: how many are bred in a generation, at two evaluations each. The default is three times μ."""
    min_age: Annotated[int, Ge(0), Le(100)] = 0
    """For how many generations a dominated design may stay in the archive. The paper has 10."""
    min_archive: Size = 20
    """The archive takes every offspring until it has this many, and never shrinks below."""
    archive: Size = 100
    """The most non-dominated designs that the archive keeps."""
    rotations: bool | None = None
    """Adapt the direction of steps as well as their sizes. The default is to, for up to 40 numbers."""
    normalize: bool = True
    """Scale the objectives by their range before measuring crowding."""

    def __post_init__(self) -> None:
        if self.offspring and self.offspring < self.population:
            raise KeyMistake(f"must be at least the population ({self.population}).", "offspring")
        if self.archive < self.min_archive:
            raise KeyMistake(f"must be at least min_archive ({self.min_archive}).", "archive")


class Moes(Algorithm[MoesOptions]):
    """(μ, λ)-MOES: an evolution strategy with self-adapting Gaussian and Cauchy steps, for real variables."""

    options_type = MoesOptions

    def __init__(self, problem: Problem, options: MoesOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        numbers = int((self.space.real | self.space.ordinal).sum())
        if options.rotations and numbers > _MOST_ROTATED:
            raise InputError(
                f"algorithm.rotations: moes can rotate at most {_MOST_ROTATED} numbers, not {numbers:,}. "
                "Remove it."
            )
        rotate = numbers <= _USUALLY_ROTATED if options.rotations is None else options.rotations
        self.pool = Pool(problem, options.normalize)
        self._breeder = Breeder(self.space, rng, rotate)
        self._brood_size = options.offspring or 3 * options.population
        self._brood: list[Individual] = []
        self._strangers: list[Result] = []
        self._scheduler = Scheduler(self, self._actors())

    def ask(self, count: int) -> list[Candidate]:
        return self._scheduler.ask(count)

    def tell(self, result: Result) -> None:
        self._scheduler.tell(result)

    def adopt(self, results: Sequence[Result]) -> None:
        self._strangers += [result for result in results if not result.failed]
        if len(self._strangers) >= self.options.population:
            self._admit_strangers()

    def snapshot(self) -> Snapshot:
        return {
            "population": simulated_ids([m.result for m in self.pool.population] + self._strangers),
            "archive": simulated_ids(member.result for member in self.pool.archive),
        }

    def _actors(self) -> Iterator[Actor[None]]:
        while not self.pool.population:
            yield self._founder()
        while True:
            if self._strangers:
                self._admit_strangers()
            yield from self._litter()

    def _litter(self) -> Iterator[Actor[None]]:
        """Breeding many at once is much faster, but each offspring may join the archive and parent the next.

        So the places drawn for parents include those still to be filled, and the few couples that turn out
        otherwise than foreseen are bred again.
        """
        pool, members = self.pool, self.pool.members
        count = min(_LITTER, len(members), self._brood_size - len(self._brood))
        draws = self.rng.integers(len(members) + count, size=(count, _DRAWS)).tolist()
        foreseen = [pool.parents(self.rng, places) for places in draws]
        for places, couple, twins in zip(draws, foreseen, self._breeder.breed(foreseen), strict=True):
            if pool.members is not members:
                return
            parents = pool.parents(self.rng, places)
            yield self._offspring(parents, twins if parents == couple else self._breeder.breed([parents])[0])

    def _founder(self) -> Actor[None]:
        self.adopt([(yield self.space.sample(self.rng, 1)[0])])

    def _admit_strangers(self) -> None:
        """Founders and adopted results compete for the population, and join the archive if non-dominated."""
        pool, options = self.pool, self.options
        best = best_of(self._strangers, max(options.population, 3 * options.archive), self.problem)
        strangers, self._strangers = [self._breeder.founder(result) for result in best], []
        ranks = pool.ranks(pool.archive + strangers)[len(pool.archive) :]
        archive = pool.archive + [strangers[row] for row in np.flatnonzero(ranks == 0)]
        population = pool.fittest(pool.population + strangers, options.population)
        pool.replace(population, pool.capped(archive, options.archive))

    def _offspring(self, parents: Couple, twins: Twins) -> Actor[None]:
        pool, options = self.pool, self.options
        results = yield list(twins.genes)
        child = pool.better_of(*map(Individual, results, twins.log_steps, twins.angles))
        pool.increase(child, parents, options.min_archive)
        self._brood.append(child)
        if len(self._brood) == self._brood_size:
            archive = pool.decreased(options.min_archive, options.min_age, self._brood_size)
            usable = [member for member in self._brood if not member.result.failed]
            population = pool.fittest(usable, options.population) if usable else pool.population
            pool.replace(population, pool.capped(archive, options.archive))
            self._brood = []
