"""Chooses the next design with the models, and decides what becomes of it as its cells come in."""

from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.drafting import Draft, Drafter
from steadyfront.algorithms.auto_cases.forecast import Forecast
from steadyfront.algorithms.auto_cases.gathering import fill_gaps
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.mixing import merits_with
from steadyfront.algorithms.auto_cases.plan import Plan
from steadyfront.algorithms.auto_cases.targets import Aims, gain
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.models.across_cases import CaseModels

OPTIMISM, BOLD_OPTIMISM = 0.3, 2.0
BOLD_SHARE = 0.2
CAUTION = 1.0
ATTEMPTS = 3
SEARCHES_A_CELL = 0.3
AFAR_SHARE = 0.05
KEEPING_SHARE = 0.5
REACH = 0.2
MOST_REPAIRS = 4
REUSE = 0.3
"""The share of its gain that a design may give up to use cells that are known already."""
MIXING_BONUS = 1.5
"""How much more a design is worth if its shared values are known ones, so that its cells mix with others."""
PATIENCE = 0.8
BAR = 0.7
"""A design is dropped if its remaining cells now promise less than this share of what they did."""
_MOST_UNFINISHED = 200
_HOPELESS = 1e6


class Outlook(NamedTuple):
    gain: float
    """What a design would add to the front; negative if it would lag or be infeasible."""
    objectives: Floats | None
    """None if it would be infeasible."""


class Planner:
    """Its generators pause after each piece of work. Only one may be under way at a time."""

    def __init__(self, drafter: Drafter, rng: np.random.Generator) -> None:
        self._drafter, self._assembly, self._rng = drafter, drafter.assembly, rng
        self._cases, self._ties = drafter.problem.cases, drafter.ties
        self._cells, self._terms = drafter.assembly.cells, drafter.assembly.terms
        self._aims = Aims(self._terms.objective_count, rng)
        self._drops = self._searches = 0

    @cached_property
    def _models(self) -> "CaseModels":
        from steadyfront.models.across_cases import CaseModels

        return CaseModels(self._cases.space, self._cases.coordinates, self._terms.output_count)

    def learn(self, eagerly: bool = False) -> Iterator[None]:
        """Bring the models up to date, unless they lack only a few of many cells."""
        cells, terms = self._cells, self._terms
        if len(cells.ran) - self._models.size > (0 if eagerly else self._models.size // 60):
            yield from self._models.fit(cells.cases, cells.settings, cells.values, (~cells.ran).astype(float))
        self._scale = scale = self._assembly.scale()
        costs = (terms.rates(scale.sums, scale.terms) / scale.totals).sum(axis=2)
        self._median = Forecast(self._models, terms, cells, self._drafter.rules, costs)

    def propose(self, others: Collection[Plan]) -> Generator[None, None, Plan | None]:
        """The most promising of a few designs, given those under way; or None if none needs a simulation."""
        rng, ties = self._rng, self._ties
        front = self._front(others)
        best, best_worth = None, -np.inf
        is_bold = rng.random() < BOLD_SHARE
        for attempt in range(ATTEMPTS):
            target, keeps_shared = self._aims.next(front, self._scale), ties.own.any() and rng.random() < KEEPING_SHARE
            draft = yield from self._search(target, ties.own | (not keeps_shared), is_bold, attempt)
            worth = self._outlook(draft.terms, front).gain
            self._aims.note(self._scale.undo(target), worth)
            self._drafter.reuse(draft, REUSE * max(worth, 0))
            worth *= MIXING_BONUS if keeps_shared else 1
            is_new = (self._drafter.rows(draft.genes) == MISSING).any()
            if is_new and worth > best_worth and self._drafter.is_allowed(draft.genes):
                best, best_worth = Plan(draft.genes, self._scale.undo(target)), worth
            is_good = best_worth > (0 if ties.own.all() else self._aims.usual_gain)
            if is_good or (best and self._searches > SEARCHES_A_CELL * len(self._cells)):
                break
            is_bold |= best_worth <= 0
        if best and best.target is not None:
            self._aims.choose(best.target, best_worth, bool(ties.own.any()))
            outlook = self._line_up(best, front)
            best.promise = self._volume(outlook.gain) / len(best.waiting)
        return best

    def _search(
        self, target: Floats, free: Mask, is_bold: bool, attempt: int
    ) -> Generator[None, None, Draft]:
        rng, goal = self._rng, Goals(self._terms, self._scale, target[None])
        self._searches += 1
        optimism, caution = (BOLD_OPTIMISM, 0.0) if is_bold else (OPTIMISM, CAUTION)
        afar = bool(free.all()) and rng.random() < AFAR_SHARE * (1 + 2 * is_bold)
        forecast = replace(self._median, optimism=optimism, caution=caution)
        draft = self._drafter.begin(self._start(goal, afar), goal, forecast)
        reach = REACH if afar else REACH * 0.1 ** (rng.random() ** (1 if attempt else 4))
        return (yield from self._drafter.search(draft, free, reach))

    def resume(self, unfinished: Sequence[Ints]) -> list[Plan]:
        """Of designs with gaps, the latest and then the best, in an order that spreads them over the front."""
        ties, plans, points = self._ties, [], []
        for rows in unfinished[:_MOST_UNFINISHED]:
            plans.append(
                Plan(self._drafter.valid(fill_gaps(self._cells, ties, self._cases.coordinates, rows)))
            )
            is_sound = self._cells.are_sound(rows[rows != MISSING]).all()
            points.append(self._goal(plans[-1]).targets[0] + _HOPELESS * ~is_sound)
        best = self._rng.permutation(np.flatnonzero(is_nondominated(np.array(points))))
        return [plans[place] for place in dict.fromkeys([0, *best.tolist()])]

    def review(
        self, plan: Plan, plans: Collection[Plan], is_resumed: bool = False
    ) -> Generator[None, None, bool]:
        """Whether to go on with a design that has no cell out. If so, its `waiting` cases are in order."""
        rows = self._drafter.rows(plan.genes)
        is_broken = bool(((rows != MISSING) & ~self._cells.are_sound(rows)).any())
        front = self._front([other for other in plans if other is not plan])
        if (is_broken or is_resumed) and self._ties.own.any() and plan.repairs < MOST_REPAIRS:
            yield from self._repair(plan, rows)
        elif not self._cells.ran[rows[rows != MISSING]].all():
            return False
        outlook = self._line_up(plan, front)
        if not plan.waiting or not self._drafter.is_allowed(plan.genes):
            return False
        if not len(front):
            # Until something is feasible, the run still needs one whole design to show.
            return outlook.objectives is not None or not len(self._assembly.rows)
        bar = BAR * PATIENCE**self._drops * plan.promise * len(plan.waiting)
        if outlook.gain <= 0 or self._volume(outlook.gain) < bar:
            self._drops += 1
            return False
        if len(plan.waiting) <= plan.sent:
            self._drops = 0
        return True

    def _repair(self, plan: Plan, rows: Ints) -> Iterator[None]:
        """Move the cells that failed or broke a limit, and as few of their neighbours as will do."""
        ties = self._ties
        plan.repairs += 1
        free = np.zeros(len(plan.genes), dtype=bool)
        free[ties.index[~self._cells.are_sound(rows)]] = True
        free &= ties.own
        forecast = replace(self._median, caution=CAUTION + 0.7 * plan.repairs)
        draft = self._drafter.begin(plan.genes, self._goal(plan), forecast)
        for _ in range(3):
            draft = yield from self._drafter.search(draft, free, 0.05 * plan.repairs)
            wider = ties.widened(free)
            if not self._terms.violations(draft.terms).any() or np.array_equal(wider, free):
                break
            free = wider
        self._drafter.reuse(draft, 0.0)
        plan.genes = draft.genes

    def _line_up(self, plan: Plan, front: Floats) -> Outlook:
        """List the cases that a design lacks, first those in which bad news would harm it most."""
        goal = replace(self._goal(plan), give=0.1)
        hopeful = replace(self._median, optimism=OPTIMISM, caution=-OPTIMISM)
        draft = self._drafter.begin(plan.genes, goal, hopeful)
        lacking = np.flatnonzero(self._drafter.rows(plan.genes) == MISSING)
        if len(lacking) > 1 and not self._ties.own.all():
            lacking = lacking[np.argsort(-self._harms(draft, lacking), kind="stable")]
        outlook = self._outlook(draft.terms, front)
        plan.waiting, plan.expected = lacking.tolist(), outlook.objectives
        return outlook

    def _harms(self, draft: Draft, cases: Ints) -> Floats:
        feared = replace(self._median, optimism=-2.0, caution=2.0)(
            cases, draft.genes[self._ties.index[cases]]
        )
        merits = [
            merits_with(draft.goal, draft.terms[None], case, cell[None, None, None])[0, 0]
            for case, cell in zip(cases[:, None], feared, strict=True)
        ]
        return np.array(merits)

    def _outlook(self, cell_terms: Floats, front: Floats) -> Outlook:
        terms, scale = self._terms, self._scale
        sums = terms.sums(cell_terms, units=scale.case_limits)
        objectives, excess = np.split(terms.totals(sums), [terms.objective_count])
        violation = sums[0] + np.maximum(excess / scale.total_limits, 0).sum()
        if not np.isfinite(objectives).all() or not violation <= 0.02:
            return Outlook(-1 - float(np.nan_to_num(violation, nan=1e9)), None)
        return Outlook(gain(front, scale(objectives)) if len(front) else 1.0, objectives)

    def _volume(self, side: float) -> float:
        return float(max(side, 0) ** self._terms.objective_count)

    def _front(self, others: Collection[Plan]) -> Floats:
        """Scaled, and with the designs under way as if they had come back as forecast."""
        expected = [plan.expected for plan in others if plan.expected is not None]
        front = self._assembly.front
        return self._scale(np.vstack([front, *expected]) if len(front) else front)

    def _goal(self, plan: Plan) -> Goals:
        """A design that has no target aims where it is."""
        terms = self._terms
        if plan.target is None:
            cell_terms = self._median(np.arange(terms.case_count), plan.genes[self._ties.index])
            plan.target = np.nan_to_num(terms.totals(terms.sums(cell_terms))[: terms.objective_count])
        return Goals(terms, self._scale, self._scale(plan.target)[None])

    def _start(self, goal: Goals, afar: bool) -> Floats:
        if afar or not len(self._assembly.rows):
            setting = self._cases.space.sample(self._rng, 1)
            return self._drafter.valid(self._ties.genes(setting.repeat(self._cases.count, axis=0)))
        return np.asarray(self._assembly.drafts(self._assembly.best(goal)).genes[0])
