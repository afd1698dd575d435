"""Designs and cells that need no model: the first ones, and those of a long run on a quick simulator."""

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.drafting import Drafter
from steadyfront.algorithms.auto_cases.plan import Plan
from steadyfront.protocols.space import Floats, Ints, Mask

_MOST_TRIES = 60
_END_SHARE = 0.3
_REACH = 0.6


class Breeder:
    """`fruitless` is how many cells in a row were known already or broke a rule."""

    def __init__(self, drafter: Drafter, rng: np.random.Generator) -> None:
        self._drafter, self._ties, self._rules, self._rng = drafter, drafter.ties, drafter.rules, rng
        cases = drafter.problem.cases
        self._space, self._every_case = cases.space, np.arange(cases.count)
        inputs = cases.space.length + min(cases.coordinates.shape[1], 4)
        # The first design says little of the values that all its cases share.
        self.opening = min(10 + 2 * inputs, 80) + cases.count * bool(self._ties.common_columns.any())
        """How many cells come before the models."""

    def first(self) -> Plan:
        """A design whose cases differ as much as they may, with shared values near the middle."""
        space, common = self._space, self._ties.common_columns
        units = space.to_unit(self._hypercube(len(self._every_case)))
        units[:, common] = 0.3 + 0.4 * units[:, common]
        return self._plan(self._ties.genes(space.from_unit(units)), 0)

    def random(self, fruitless: int) -> Plan:
        return self._plan(self._ties.genes(self._hypercube(len(self._every_case))), fruitless)

    def scouts(self, count: int) -> tuple[Ints, Floats]:
        """Cells in a Latin hypercube, dealt evenly to the cases. They need belong to no design."""
        cases = np.resize(self._rng.permutation(self._every_case), count)
        settings = self._hypercube(count)
        for _ in range(_MOST_TRIES):
            broken = self._rules(cases, settings) > 0
            if not broken.any():
                break
            settings[broken] = self._hypercube(int(broken.sum()))
        return cases, settings

    def offspring(self, fruitless: int) -> Plan:
        """A good design with one layer of its variables changed, in some or all of its groups of cases."""
        assembly, rng = self._drafter.assembly, self._rng
        if not len(assembly.rows) or rng.random() < fruitless / (fruitless + 20):
            return self.random(fruitless)
        count = len(assembly.rows)
        first = rng.integers(count)
        if len(assembly.front) and rng.random() < _END_SHARE:
            first = rng.choice(assembly.front.argmin(axis=0))
        # The front is in order of its first objective.
        nearby = np.clip(first + (rng.normal(size=2) * count ** rng.random()).astype(int), 0, count - 1)
        genes, *others = assembly.drafts(assembly.rows[[first, *nearby]]).genes
        changed = rng.random(len(self._every_case)) < (rng.random() if self._ties.any else 1)
        changed[rng.integers(len(changed))] = True
        child = self._changed(genes, changed, _REACH)
        if not np.array_equal(*others) and rng.random() < 0.5:
            # Differential evolution, whose steps suit the front and keep maps smooth.
            space, index = self._space, self._ties.index
            units = [space.to_unit(design[index]) for design in (genes, *others)]
            moved = space.from_unit(units[0] + rng.uniform(0.2, 1) * (units[1] - units[2]))
            is_moved = (space.real | space.ordinal) & (units[1] != units[2])
            child = self._ties.genes(np.where(is_moved, moved, child[index]))
        return self._plan(child, fruitless)

    def _plan(self, genes: Floats, fruitless: int) -> Plan:
        """One that breaks a rule or is known asks only for what the search can answer, and so learns that."""
        genes, broken = self._within_rules(self._drafter.valid(genes), 4 * _MOST_TRIES // (1 + fruitless))
        wanted = broken if broken.any() else self._drafter.rows(genes) == MISSING
        return Plan(genes, waiting=(np.flatnonzero(wanted) if wanted.any() else self._every_case).tolist())

    def _changed(self, genes: Floats, cases: Mask, reach: float) -> Floats:
        ties = self._ties
        sizes = np.sqrt([len(layer.groups) for layer in ties.layers])
        columns = ties.layers[self._rng.choice(len(sizes), p=sizes / sizes.sum())].columns
        places, changed = ties.index[cases], genes.copy()
        changed[places[:, columns]] = self._drafter.variation.variants(genes[places], columns, reach)[
            :, columns
        ]
        return changed

    def _within_rules(self, genes: Floats, tries: int) -> tuple[Floats, Mask]:
        """The design with changes to the cases that broke a rule, and those that still do."""
        ties = self._ties
        broken = self._rules(self._every_case, genes[ties.index])
        for _ in range(tries):
            if not broken.any():
                break
            trial = self._changed(genes, broken > 0, 1.0)
            worse = self._rules(self._every_case, trial[ties.index]) > broken
            undone = ties.index[worse][ties.own[ties.index[worse]]]
            trial[undone] = genes[undone]
            trial = self._drafter.valid(trial)
            if (amounts := self._rules(self._every_case, trial[ties.index])).sum() <= broken.sum():
                genes, broken = trial, amounts
        return genes, broken > 0

    def _hypercube(self, count: int) -> Floats:
        strata = self._rng.random((count, self._space.length)).argsort(axis=0)
        return self._space.from_unit((strata + self._rng.random(strata.shape)) / count)
