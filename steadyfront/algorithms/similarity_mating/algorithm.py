"""NSGA-II under the mating scheme, with α and β fixed, on a schedule or steered."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.base import Snapshot
from steadyfront.algorithms.genetic import DistanceOptions, Genetic
from steadyfront.algorithms.population import Population
from steadyfront.algorithms.similarity_mating.scheme import Bias, Sense, choose_parents
from steadyfront.algorithms.similarity_mating.steering import ALPHAS, BETAS, Steering, progress_of
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.space import Floats, Ints

Strength: TypeAlias = Annotated[int, Ge(1), Le(100)] | Literal["auto"]

_PAPERS_SENSES: dict[str, Sense] = {"alpha": "dissimilar", "beta": "similar"}
# Steering remembers about so many populations' worth of children.
_MEMORY = 20


@dataclass(frozen=True)
class Change(Settings):
    """New values from a generation on. What it leaves out stays as it was."""

    generation: Annotated[int, Ge(1)]
    alpha: Strength | None = None
    alpha_sense: Sense | None = None
    beta: Strength | None = None
    beta_sense: Sense | None = None


@dataclass(frozen=True)
class MatingOptions(DistanceOptions):
    alpha: Strength = "auto"
    """Among how many tournament winners the first parent is chosen."""
    alpha_sense: Sense | None = None
    """The first parent is an extreme one (dissimilar, the default) or a central one (similar)."""
    beta: Strength = "auto"
    """Among how many tournament winners its mate is chosen."""
    beta_sense: Sense | None = None
    """The mate is the nearest to the first parent (similar, the default) or the farthest (dissimilar)."""
    schedule: tuple[Change, ...] = ()
    """Later values of these four, as in [{ generation = 1000, alpha = 1 }]."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(earlier.generation >= later.generation for earlier, later in pairwise(self.schedule)):
            raise KeyMistake("its generations must rise from each entry to the next.", "schedule")
        for generation, stage in [(0, self), *((change.generation, change) for change in self.schedule)]:
            for name in _PAPERS_SENSES:
                if getattr(stage, f"{name}_sense") and self.bias(name, generation) is None:
                    key = "schedule" if generation else f"{name}_sense"
                    raise KeyMistake(f'{name} = "auto" chooses its own sense. Give {name} a number.', key)

    def bias(self, name: str, generation: int) -> Bias | None:
        """The bias of alpha or beta after so many generations, or None where it is steered."""
        strength: Any = "auto"
        sense = _PAPERS_SENSES[name]
        for stage in (self, *(change for change in self.schedule if change.generation <= generation)):
            strength = getattr(stage, name) or strength
            sense = getattr(stage, f"{name}_sense") or sense
        return None if strength == "auto" else Bias(strength, sense)


class SimilarityMating(Genetic[MatingOptions]):
    """NSGA-II that mates extreme designs with similar ones, for a wider front."""

    options_type = MatingOptions

    def __init__(self, problem: Problem, options: MatingOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._memory = _MEMORY * options.population
        self._steering = {"alpha": Steering(ALPHAS, self._memory), "beta": Steering(BETAS, self._memory)}
        # The steered settings of alpha and beta behind each child, or -1: by the hash of its genes.
        self._settings_of: dict[int, list[int]] = {}
        self._drawn: Ints = np.empty((0, 2), dtype=np.intp)

    def survive(self, pool: Population) -> Population:
        if self._settings_of:
            self._credit(pool[len(self.population) :])
        return pool[pool.best_first()[: self.options.population]]

    def mate(self, count: int) -> tuple[Ints, Ints]:
        feasible, standing = self.population.feasible, np.arange(len(self.population))
        points = np.full(self.population.objectives.shape, np.nan)
        points[feasible] = self.options.scaled(self.population.objectives[feasible])
        (alphas, by_alpha), (betas, by_beta) = self._draw("alpha", count), self._draw("beta", count)
        self._drawn = np.column_stack([by_alpha, by_beta])
        parents = np.empty((2, count), dtype=np.intp)
        for alpha, beta in sorted(set(zip(by_alpha.tolist(), by_beta.tolist(), strict=True))):
            group = np.flatnonzero((by_alpha == alpha) & (by_beta == beta))
            parents[:, group] = choose_parents(
                self.rng, points, standing, len(group), alphas[alpha], betas[beta]
            )
        return parents[0], parents[1]

    def breed(self, count: int) -> Floats:
        children = super().breed(count)
        if self._drawn.max() >= 0:
            self._settings_of.update(zip(_hashes(children), self._drawn.tolist(), strict=True))
            if len(self._settings_of) > 2 * (self._memory + count):
                self._settings_of = dict(list(self._settings_of.items())[-self._memory - count :])
        return children

    def snapshot(self) -> Snapshot:
        snapshot = super().snapshot()
        snapshot["learnt"] = {}
        for name, steering in self._steering.items():
            fixed = self.options.bias(name, self.generation)
            shares = zip(map(str, steering.biases), steering.shares.round(3).tolist(), strict=True)
            snapshot["learnt"][name] = {str(fixed): 1.0} if fixed else dict(shares)
        return snapshot

    def _draw(self, name: str, count: int) -> tuple[list[Bias], Ints]:
        """Some biases, and the index of each child's. It is -1 for a bias that the user has set."""
        if fixed := self.options.bias(name, self.generation):
            return [fixed], np.full(count, -1)
        return list(self._steering[name].biases), self._steering[name].draw(self.rng, count)

    def _credit(self, children: Population) -> None:
        settings = np.array([self._settings_of.pop(key, [-1, -1]) for key in _hashes(children.genes)])
        known = self.population.objectives[self.population.feasible]
        if not len(known) or not len(children):
            return
        progress, feasible = np.zeros(len(children)), children.feasible
        progress[feasible] = progress_of(children.objectives[feasible], known[is_nondominated(known)])
        for steering, column in zip(self._steering.values(), settings.T, strict=True):
            steering.credit(column[column >= 0], progress[column >= 0])


def _hashes(genes: Floats) -> list[int]:
    return [hash(row.tobytes()) for row in genes]
