"""The whole designs of a search with cases: which simulations each is made of, and what it is worth."""

from collections.abc import Iterable, Sequence

import numpy as np

from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.thinning import spread_subset
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.results import UNASKED, Result, SimulationIds, WholeDesign
from steadyfront.protocols.space import Floats

_DESIGNS_AT_ONCE = 500


class WholeDesigns:
    """A design keeps the id that it got when it was first seen, in this command or an earlier one."""

    def __init__(self, problem: CaseProblem, stored: Iterable[WholeDesign]) -> None:
        self.problem = problem
        self.genes: dict[int, Floats] = {}
        """Of every simulation that is known, finished or not."""
        self.values: dict[int, Floats] = {}
        """Of those that succeeded."""
        self.feasible: dict[int, Floats] = {}
        """The objectives of the designs that have been named."""
        self.new: list[WholeDesign] = []
        self._ids = {frozenset(design.simulations): design.id for design in stored}
        self._next_id = max(self._ids.values(), default=0) + 1

    def in_case_order(self, simulations: Iterable[int]) -> dict[int, int]:
        """The known ones by their case. After a carry-over, they may be in another order, or too few."""
        return dict(sorted((int(self.genes[id][0]), id) for id in simulations if id in self.genes))

    def is_simulated(self, simulations: Sequence[int]) -> bool:
        return len(simulations) == self.problem.cases.count and all(id in self.values for id in simulations)

    def assess(self, designs: Sequence[SimulationIds]) -> dict[SimulationIds, Result]:
        """The results, as yet without ids, of those that are fully simulated and keep the slopes."""
        designs = list(filter(self.is_simulated, designs))
        results: dict[SimulationIds, Result] = {}
        for start in range(0, len(designs), _DESIGNS_AT_ONCE):
            batch = designs[start : start + _DESIGNS_AT_ONCE]
            ids, places = np.unique(batch, return_inverse=True)
            places = places.reshape(len(batch), -1)
            genes, is_whole = self.problem.designs_of(
                np.array([self.genes[id] for id in ids.tolist()])[places]
            )
            assessment = self.problem.assess(
                genes, np.array([self.values[id] for id in ids.tolist()])[places]
            )
            results |= {
                batch[row]: assessment.result(row, UNASKED, 0, genes[row])
                for row in np.flatnonzero(is_whole).tolist()
            }
        return results

    def name(self, simulations: SimulationIds, result: Result) -> None:
        """Gives the result its design's id, and has the design stored if it is new."""
        key = frozenset(simulations)
        if key not in self._ids:
            self._ids[key] = self._next_id
            self.new.append(WholeDesign(self._next_id, simulations))
            self._next_id += 1
        result.id = self._ids[key]
        if result.objectives is not None and result.feasible:
            self.feasible[result.id] = result.objectives


def best_of(results: Sequence[Result], most: int) -> list[int]:
    """The places of the front, thinned evenly, or without one of the few that are nearest to feasible."""
    feasible = np.flatnonzero([result.feasible for result in results])
    if not len(feasible):
        return sorted(range(len(results)), key=lambda place: results[place].violation)[: min(most, 5)]
    points = np.array([results[place].objectives for place in feasible.tolist()])
    is_front = is_nondominated(points)
    return list(feasible[is_front][spread_subset(points[is_front], most)].tolist())
