"""A set of results as arrays, and the ways of choosing from it that algorithms share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadyfront.pareto.crowding import crowding_distances
from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats, Ints, Mask


@dataclass(frozen=True, slots=True)
class Population:
    """One row a member. The objectives of a failure or a rule-breaker are NaN."""

    ids: Ints
    genes: Floats
    objectives: Floats
    violations: Floats

    @classmethod
    def of(cls, results: Sequence[Result], problem: Problem) -> "Population":
        unknown = np.full(len(problem.objectives), np.nan)
        objectives = [unknown if result.objectives is None else result.objectives for result in results]
        return cls(
            np.array([result.id for result in results], dtype=np.intp),
            np.array([result.genes for result in results]).reshape(-1, problem.space.length),
            np.array(objectives).reshape(-1, len(unknown)),
            np.array([result.violation for result in results], dtype=float),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints | Mask | slice) -> "Population":
        return Population(self.ids[rows], self.genes[rows], self.objectives[rows], self.violations[rows])

    def __add__(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.ids, other.ids]),
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.objectives, other.objectives]),
            np.concatenate([self.violations, other.violations]),
        )

    def distinct(self) -> "Population":
        """Without repeats of a design, which the cache answers and which would crowd the others out."""
        if len(set(self.ids.tolist())) == len(self):
            return self
        first = self.ids == NO_ID
        first[np.unique(self.ids, return_index=True)[1]] = True
        return self[first]

    @property
    def feasible(self) -> Mask:
        return np.asarray(self.violations == 0)

    def simulated_ids(self) -> list[int]:
        return [id for id in self.ids.tolist() if id != NO_ID]

    def best_first(self) -> Ints:
        """The rows in NSGA-II's order: by front, and within a front the least crowded first."""
        ranks = constrained_ranks(self.objectives, self.violations)
        return np.lexsort((-crowding_distances(self.objectives, ranks), ranks))


def members_of(rng: np.random.Generator, labels: Ints, groups: Ints) -> Ints:
    """A random row from each of these groups. `labels` gives each row's group, from 0."""
    sizes = np.bincount(labels)
    starts = sizes.cumsum() - sizes
    return np.asarray(labels.argsort(kind="stable")[starts[groups] + rng.integers(sizes[groups])])


def tournament(rng: np.random.Generator, standing: Floats | Ints, shape: int | tuple[int, ...]) -> Ints:
    """The winners of binary tournaments with replacement. The lower standing wins."""
    first, second = rng.integers(len(standing), size=(2, *shape) if isinstance(shape, tuple) else (2, shape))
    return np.asarray(np.where(standing[second] < standing[first], second, first))
