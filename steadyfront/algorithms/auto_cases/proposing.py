"""Chooses the next design: searches the models for a few targets, and takes the one that promises most."""

from collections.abc import Collection, Generator, Iterator
from dataclasses import replace

import numpy as np

from steadyfront.algorithms.auto_cases.appraisal import Appraiser
from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.drafting import Draft
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.plan import Plan
from steadyfront.algorithms.auto_cases.targets import Aims, end_targets
from steadyfront.protocols.space import Floats, Mask

# In standard deviations: how much the objectives' forecasts are bettered, and the limits' worsened.
OPTIMISM, BOLD_OPTIMISM, CAUTION = 0.3, 2.0, 1.0
BOLD_SHARE = 0.2
ATTEMPTS = 3
SEARCHES_A_CELL = 0.3
"""Beyond this, a design that will do is taken without looking for a better."""
REACH = 0.2
"""A search's first step, at most, as a share of each variable's range."""
AFAR_SHARE = 0.05
"""Of searches, which start from a random design and not from the front."""
REUSE = 0.3
"""The share of its gain that a design may give up to use cells that are known already."""
KEEPING_SHARE, KEEPING_BONUS = 0.5, 1.5
"""Of searches, which keep a known design's shared values; and how much more their cells, which mix, are worth."""
PROBED_SHARE = 0.3
"""Of the cells of a bold design under slope limits. The rest would cost much, and seldom fit other designs."""
# The ends of the front are forecast again when the cells have multiplied by this.
_ENDS_GROWTH = 1.4
# Of the front's extent. Where no more is to be gained, thinking is saved before simulations are.
_SLIGHT_GAIN = 0.002


class Proposer:
    """Its generators pause after each piece of work."""

    def __init__(self, appraiser: Appraiser, rng: np.random.Generator) -> None:
        self._appraiser, self._drafter, self._rng = appraiser, appraiser.drafter, rng
        self._assembly, self._ties = self._drafter.assembly, self._drafter.ties
        self._aims = Aims(self._assembly.terms.objective_count, bool(self._ties.own.any()), rng)
        self._searches = self._ends_at = 0

    def propose(self, plans: Collection[Plan]) -> Generator[None, None, Plan | None]:
        """The next design, given those under way; or None if no search ends on one that needs a simulation."""
        yield from self._forecast_ends()
        appraiser, drafter, rng, ties = self._appraiser, self._drafter, self._rng, self._ties
        front, scale = appraiser.front(plans), appraiser.scale
        best, best_worth = None, -np.inf
        is_bold = rng.random() < BOLD_SHARE
        for attempt in range(ATTEMPTS):
            target = self._aims.next(front, scale, list(appraiser.ends.values()))
            keeps_shared = ties.own.any() and not ties.own.all() and rng.random() < KEEPING_SHARE
            afar = not keeps_shared and rng.random() < AFAR_SHARE * (1 + 2 * is_bold)
            reach = REACH * (1 if afar else 0.1 ** (rng.random() ** (1 if attempt else 4)))
            draft = yield from self._search(target, ties.own | (not keeps_shared), reach, is_bold, afar)
            gain = appraiser.outlook(draft.terms, front).gain
            self._aims.note(scale.undo(target), gain)
            if gain > _SLIGHT_GAIN:
                drafter.reuse(draft, REUSE * gain)
            worth = gain * (KEEPING_BONUS if keeps_shared else 1)
            if (
                worth > best_worth
                and MISSING in drafter.rows(draft.genes)
                and drafter.is_allowed(draft.genes)
            ):
                is_raced = not (ties.own.all() or keeps_shared)
                is_probe = is_bold and bool(len(ties.most)) and not is_raced
                best, best_worth = Plan(draft.genes, scale.undo(target), is_raced, is_probe), worth
            is_good = best_worth > (self._aims.usual_gain if ties.any else 0)
            is_dear = self._searches > SEARCHES_A_CELL * len(self._assembly.cells)
            if is_good or (best and (is_dear or 0 < self._aims.usual_gain < _SLIGHT_GAIN)):
                break
            is_bold |= best_worth <= 0
        return best and self._prepared(best, best_worth, front)

    def _prepared(self, plan: Plan, worth: float, front: Floats) -> Plan:
        plan.promise = self._appraiser.line_up(plan, front) / len(plan.waiting)
        if plan.is_probe:
            count = int(np.ceil(PROBED_SHARE * len(plan.waiting)))
            plan.waiting, plan.expected = plan.waiting[:count], None
        elif plan.target is not None:
            self._aims.choose(plan.target, worth)
        return plan

    def _forecast_ends(self) -> Iterator[None]:
        """A young front is a small part of the whole, and would otherwise be refined before it is extended."""
        appraiser, assembly = self._appraiser, self._assembly
        count = assembly.terms.objective_count
        if count == 1 or not len(assembly.front) or len(assembly.cells) < _ENDS_GROWTH * self._ends_at:
            return
        self._ends_at = len(assembly.cells)
        for objective, target in enumerate(end_targets(count)):
            draft = yield from self._search(target, np.ones_like(self._ties.own), REACH)
            appraiser.ends.pop(objective, None)
            if (end := appraiser.outlook(draft.terms, appraiser.front([])).objectives) is not None:
                appraiser.ends[objective] = end
            appraiser.rescale()

    def _search(
        self, target: Floats, free: Mask, reach: float, is_bold: bool = False, afar: bool = False
    ) -> Generator[None, None, Draft]:
        appraiser, assembly, cases = self._appraiser, self._assembly, self._drafter.problem.cases
        self._searches += 1
        goal = Goals(assembly.terms, appraiser.scale, target[None])
        if afar or not len(assembly.rows):
            flat = cases.space.sample(self._rng, 1).repeat(cases.count, axis=0)
            start = self._drafter.valid(self._ties.genes(flat))
        else:
            start = assembly.drafts(assembly.best(goal)).genes[0]
        optimism, caution = (BOLD_OPTIMISM, 0.0) if is_bold else (OPTIMISM, CAUTION)
        forecast = replace(appraiser.median, optimism=optimism, caution=caution)
        return (yield from self._drafter.search(self._drafter.begin(start, goal, forecast), free, reach))
