"""Decides what becomes of a design as its cells come in: it goes on, is repaired, or is dropped."""

from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadyfront.algorithms.auto_cases.appraisal import Appraiser
from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.gathering import fill_gaps
from steadyfront.algorithms.auto_cases.plan import Plan
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.space import Ints

BAR = 0.7
"""A design is dropped if each cell that it still lacks promises less than this share of what it did."""
PATIENCE = 0.8
"""Each drop in a row multiplies the bar by this, so that models that always promise too much cannot stall a run."""
MOST_REPAIRS = 4
# With each repair, the limits' forecasts are worsened by so many more standard deviations, and steps grow.
_CAUTION_STEP, _REACH_STEP = 0.7, 0.05
_MOST_WIDENINGS = 3
_MOST_UNFINISHED = 200
_HOPELESS = 1e6


class Reviewer:
    """Its generators pause after each piece of work."""

    def __init__(self, appraiser: Appraiser, rng: np.random.Generator) -> None:
        self._appraiser, self._drafter, self._rng = appraiser, appraiser.drafter, rng
        self._cells, self._ties = self._drafter.assembly.cells, self._drafter.ties
        self._drops = 0

    def resume(self, unfinished: Sequence[Ints]) -> list[Plan]:
        """Of adopted designs with gaps: the latest, and then the best in random order."""
        cells, ties, plans, points = self._cells, self._ties, [], []
        for rows in unfinished[:_MOST_UNFINISHED]:
            genes = fill_gaps(cells, ties, self._drafter.problem.cases.coordinates, rows)
            plans.append(Plan(self._drafter.valid(genes), is_raced=not ties.own.all()))
            is_sound = cells.are_sound(rows[rows != MISSING]).all()
            points.append(self._appraiser.goal(plans[-1]).targets[0] + _HOPELESS * ~is_sound)
        best = self._rng.permutation(np.flatnonzero(is_nondominated(np.array(points))))
        return [plans[place] for place in dict.fromkeys([0, *best.tolist()])]

    def review(
        self, plan: Plan, plans: Collection[Plan], is_resumed: bool = False
    ) -> Generator[None, None, bool]:
        """Whether to go on with a design that has no cell out. If so, its `waiting` cases are in order."""
        rows = self._drafter.rows(plan.genes)
        known = rows[rows != MISSING]
        needs_repair = is_resumed or not self._cells.are_sound(known).all()
        if needs_repair and self._ties.own.any() and plan.repairs < MOST_REPAIRS:
            yield from self._repair(plan, rows)
        elif not self._cells.ran[known].all():
            return False
        front = self._appraiser.front([other for other in plans if other is not plan])
        volume = self._appraiser.line_up(plan, front)
        if not plan.waiting or not self._drafter.is_allowed(plan.genes):
            return False
        if not len(front):
            # Until something is feasible, the run still needs one whole design to show.
            return plan.expected is not None or not len(self._drafter.assembly.rows)
        if volume <= BAR * PATIENCE**self._drops * plan.promise * len(plan.waiting):
            self._drops += 1
            return False
        if len(plan.waiting) <= plan.sent:
            self._drops = 0
        return True

    def _repair(self, plan: Plan, rows: Ints) -> Iterator[None]:
        """Move the cells that are missing, failed or broke a limit, and as few of their neighbours as will do."""
        drafter, ties = self._drafter, self._ties
        plan.repairs += 1
        free = np.zeros(len(plan.genes), dtype=bool)
        free[ties.index[~self._cells.are_sound(rows)]] = True
        free &= ties.own
        forecast = replace(self._appraiser.median, caution=1 + _CAUTION_STEP * plan.repairs)
        draft = drafter.begin(plan.genes, self._appraiser.goal(plan), forecast)
        for _ in range(_MOST_WIDENINGS):
            draft = yield from drafter.search(draft, free, _REACH_STEP * plan.repairs)
            wider = ties.widened(free)
            if not drafter.assembly.terms.violations(draft.terms).any() or np.array_equal(wider, free):
                break
            free = wider
        drafter.reuse(draft, 0.0)
        plan.genes = draft.genes
