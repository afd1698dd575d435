"""What the models make of a whole design: what it would add to the front, and which cases tell most."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.drafting import Draft, Drafter
from steadyfront.algorithms.auto_cases.forecast import Forecast
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.mixing import merits_with
from steadyfront.algorithms.auto_cases.plan import Plan
from steadyfront.algorithms.auto_cases.targets import gain
from steadyfront.protocols.space import Floats, Ints

if TYPE_CHECKING:
    from steadyfront.models.across_cases import CaseModels

# In standard deviations: how much a design's forecast is bettered, and how bad the news of a case may be.
_BENEFIT_OF_DOUBT, _BAD_NEWS = 0.3, 2.0
# The models are fitted again when they lack more than one cell in so many.
_STALENESS = 60
# In the usual spreads of what is limited. A search on the models may end this far beyond a limit.
_NEGLIGIBLE_VIOLATION = 0.02


class Outlook(NamedTuple):
    gain: float
    """What a design would add to the front; negative if it would lag or be infeasible."""
    objectives: Floats | None
    """None if it would be infeasible."""


class Appraiser:
    """Has a `scale` and a `median` forecast once it has learnt."""

    def __init__(self, drafter: Drafter, rng: np.random.Generator) -> None:
        self._rng = rng
        self.drafter, self._assembly, self._ties = drafter, drafter.assembly, drafter.ties
        self._cells, self._terms = drafter.assembly.cells, drafter.assembly.terms
        self.ends: dict[int, Floats] = {}
        """For each objective, the objectives of the design that is forecast to be best in it."""

    @cached_property
    def _models(self) -> "CaseModels":
        from steadyfront.models.across_cases import CaseModels

        cases = self.drafter.problem.cases
        return CaseModels(cases.space, cases.coordinates, self._terms.output_count)

    def learn(self, eagerly: bool = False) -> Iterator[None]:
        """Bring the models up to date. Pauses after each piece of work."""
        cells = self._cells
        if len(cells.ran) - self._models.size > (0 if eagerly else self._models.size // _STALENESS):
            yield from self._models.fit(cells.cases, cells.settings, cells.values, (~cells.ran).astype(float))
        self.rescale()

    def rescale(self) -> None:
        self.scale = scale = self._assembly.scale(list(self.ends.values()))
        costs = (self._terms.rates(scale.sums, scale.terms) / scale.totals).sum(axis=2)
        self.median = Forecast(self._models, self._terms, self._cells, self.drafter.rules, costs)

    def front(self, plans: Collection[Plan]) -> Floats:
        """Scaled, and with these designs as if they had come back as forecast."""
        front, expected = self._assembly.front, [plan.expected for plan in plans if plan.expected is not None]
        return self.scale(np.vstack([front, *expected]) if len(front) else front)

    def goal(self, plan: Plan) -> Goals:
        """A design that has no target aims where it is."""
        terms = self._terms
        if plan.target is None:
            cell_terms = self.median(np.arange(terms.case_count), plan.genes[self._ties.index])
            plan.target = np.nan_to_num(terms.totals(terms.sums(cell_terms))[: terms.objective_count])
        return Goals(terms, self.scale, self.scale(plan.target)[None])

    def outlook(self, cell_terms: Floats, front: Floats) -> Outlook:
        terms, scale = self._terms, self.scale
        sums = terms.sums(cell_terms, units=scale.case_limits)
        objectives, excess = np.split(terms.totals(sums), [terms.objective_count])
        violation = sums[0] + np.maximum(excess / scale.total_limits, 0).sum()
        if not (np.isfinite(objectives).all() and violation <= _NEGLIGIBLE_VIOLATION):
            return Outlook(-1 - float(np.nan_to_num(violation, nan=1e9)), None)
        return Outlook(gain(front, scale(objectives)) if len(front) else 1.0, objectives)

    def line_up(self, plan: Plan, front: Floats) -> float:
        """List the cases that a design lacks, the most telling first. Returns the volume that it would add."""
        hopeful = replace(self.median, optimism=_BENEFIT_OF_DOUBT, caution=-_BENEFIT_OF_DOUBT)
        draft = self.drafter.begin(plan.genes, replace(self.goal(plan), give=0.1), hopeful)
        lacking = self._rng.permutation(np.flatnonzero(self.drafter.rows(plan.genes) == MISSING))
        if len(lacking) > 1 and plan.is_raced:
            lacking = lacking[np.argsort(-self._harms(draft, lacking), kind="stable")]
        side, plan.expected = self.outlook(draft.terms, front)
        plan.waiting = lacking.tolist()
        return float(max(side, 0) ** self._terms.objective_count)

    def _harms(self, draft: Draft, cases: Ints) -> Floats:
        """The design's merit after bad news of each case alone."""
        pessimist = replace(self.median, optimism=-_BAD_NEWS, caution=_BAD_NEWS)
        feared = pessimist(cases, draft.genes[self._ties.index[cases]])
        merits = [
            merits_with(draft.goal, draft.terms[None], case, cell[None, None, None])[0, 0]
            for case, cell in zip(cases[:, None], feared, strict=True)
        ]
        return np.array(merits)
