"""A search whose simulations are single cases, and whose front is made of whole designs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from steadyfront.algorithms.base import Algorithm
from steadyfront.algorithms.base_cases import CaseAlgorithm
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.design_by_design import DesignByDesign
from steadyfront.orchestrator.search.search import News, Search
from steadyfront.orchestrator.search.whole_designs import WholeDesigns, best_of
from steadyfront.protocols.case_problem import MOST_ON_FRONT, CaseProblem
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.results import Design, Result, SimulationIds, WholeDesign
from steadyfront.protocols.space import Floats

# While a run goes on, its stored front is a sample, and at most this share of the simulations old.
_MOST_IN_PASSING = 100
_REFRESH_GROWTH = 1.05
_MOST_COMPLETED_FIRST = 20


def search_for(
    algorithm: Algorithm[Any],
    earlier: Sequence[WholeDesign] = (),
    later: Sequence[WholeDesign] = (),
    **rest: Any,
) -> Search:
    """`earlier` are the stored designs that the algorithm inherits, and `later` those that it has made."""
    if isinstance(algorithm.problem, CaseProblem):
        return CaseSearch(
            algorithm, WholeDesigns(algorithm.problem, [*earlier, *later]), earlier, later, **rest
        )
    return Search(algorithm, **rest)


class CaseSearch(Search):
    def __init__(
        self,
        algorithm: Algorithm[Any],
        designs: WholeDesigns,
        earlier: Sequence[WholeDesign],
        later: Sequence[WholeDesign],
        **rest: Any,
    ) -> None:
        is_ordinary = not isinstance(algorithm, CaseAlgorithm)
        super().__init__(DesignByDesign(algorithm, designs) if is_ordinary else algorithm, **rest)
        self.designs = designs
        self._earlier = earlier
        self._unshown = later
        self._next_refresh = 0.0
        if is_ordinary:
            # New designs can still be made of simulations that are all known.
            self.limits.space_size = math.inf

    def inherit(
        self,
        finished: Iterable[tuple[Design, Outputs | None]],
        pending: Sequence[Design],
        next_id: int,
        stagnation: int,
    ) -> None:
        designs, algorithm = self.designs, self.algorithm
        designs.genes.update(pending)
        results = self._inherit(finished, pending, next_id)
        by_case = [designs.in_case_order(design.simulations) for design in self._earlier]
        whole = designs.assess([tuple(simulations.values()) for simulations in by_case])
        if isinstance(algorithm, CaseAlgorithm):
            algorithm.adopt_designs(list(whole))
        elif isinstance(algorithm, DesignByDesign):
            has_loose = self.assembles and designs.values.keys() - {id for design in whole for id in design}
            if has_loose or not whole:
                whole |= designs.assess(self._assembled(results))
            for simulations, result in whole.items():
                designs.name(simulations, result)
            if whole:
                algorithm.inner.adopt(list(whole.values()))
            algorithm.start_from(self._unfinished(by_case, {design.id for design in pending}))
        self._show(whole.values())
        self.limits.note_designs(whole.values(), 0, stagnation)

    def conclude(self) -> None:
        self._refresh(MOST_ON_FRONT)

    def take_news(self) -> News:
        designs, unshown, self._unshown = self.designs, self._unshown, []
        if unshown:
            stored = [tuple(designs.in_case_order(design.simulations).values()) for design in unshown]
            self._show(designs.assess(stored).values())
        self._news.whole_designs.extend(designs.new)
        designs.new.clear()
        return super().take_news()

    def _ask(self, count: int) -> list[Design]:
        designs = super()._ask(count)
        self._take_completed()
        return designs

    def _tell(self, finished: Sequence[tuple[int, Outputs | None]]) -> None:
        # One at a time, so that a replay puts designs together at the same moments.
        for simulation in finished:
            super()._tell([simulation])
            self._collect_designs()

    def _collect_designs(self) -> None:
        self.limits.stagnation.length += bool(self.limits.patience)
        self._take_completed()
        if len(self._cache) >= self._next_refresh:
            self._next_refresh = len(self._cache) * _REFRESH_GROWTH
            # A replay has these designs stored already, and needs them only to stagnate alike.
            if not self._is_replaying or self.limits.patience:
                self._note(self._refresh(_MOST_IN_PASSING))

    def _learn(self, results: Sequence[Result]) -> None:
        self.limits.note_result()
        for result in results:
            self.designs.genes[result.id] = result.genes
            if result.objectives is not None:
                self.designs.values[result.id] = result.objectives

    def _take_completed(self) -> None:
        if isinstance(self.algorithm, DesignByDesign) and self.algorithm.completed:
            self._note(self.algorithm.completed)
            self._show(self.algorithm.completed)
            self.algorithm.completed.clear()

    def _refresh(self, most: int) -> list[Result]:
        if not isinstance(self.algorithm, CaseAlgorithm):
            return []
        whole = self.designs.assess(self.algorithm.designs(most))
        designs, results = list(whole), list(whole.values())
        # Under noise, these results cannot say which are best. The tables do that, on estimates.
        for place in range(len(results)) if self.designs.problem.is_noisy else best_of(results, most):
            self.designs.name(designs[place], results[place])
        self._show(results)
        return results

    def _note(self, results: Sequence[Result]) -> None:
        if results:
            self.limits.note_designs(results, 0)

    def _assembled(self, results: Sequence[Result]) -> Sequence[SimulationIds]:
        """A table of results doesn't say which of them make a design, so `auto` works that out."""
        assembler = create_algorithm({}, self.designs.problem, seed=0) if results else None
        if not isinstance(assembler, CaseAlgorithm):
            return []
        assembler.adopt(results)
        return assembler.designs(_MOST_IN_PASSING)

    def _unfinished(self, designs: Sequence[Mapping[int, int]], pending: set[int]) -> list[Floats]:
        """Stored designs that wait for a simulation, and the best of those that lack a new case."""
        known, problem = self.designs, self.designs.problem
        points, waiting, partial = problem.cases.coordinates, [], []
        for by_case in filter(None, designs):
            is_whole, is_done = (
                len(by_case) == len(points),
                all(id in known.values for id in by_case.values()),
            )
            if is_whole and not pending.isdisjoint(by_case.values()):
                waiting.append(
                    problem.cases.design_of(np.array([known.genes[id][1:] for id in by_case.values()]))
                )
            elif is_done and not is_whole:
                partial.append(by_case)
        if not partial:
            return waiting
        # The nearest case stands in for a new one, for its setting and for a guess at its outputs.
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        filled = [np.array(list(d.values()))[distances[:, list(d)].argmin(axis=1)].tolist() for d in partial]
        genes = problem.cases.design_of(np.array([[known.genes[id][1:] for id in ids] for ids in filled]))
        guess = problem.assess(genes, np.array([[known.values[id] for id in ids] for ids in filled]))
        results = [guess.result(row, 0, 0, genes[row]) for row in range(len(genes))]
        return waiting + [genes[row] for row in best_of(results, _MOST_COMPLETED_FIRST)]
