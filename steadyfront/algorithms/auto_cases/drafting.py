"""The search on the models: from a start and a goal to one whole design."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from steadyfront.algorithms.auto_cases.assembly import Assembly
from steadyfront.algorithms.auto_cases.cells import MISSING
from steadyfront.algorithms.auto_cases.forecast import Forecast, Rules
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.mixing import Drafts, exchange, sweep
from steadyfront.algorithms.auto_cases.polish import is_polished, polish
from steadyfront.algorithms.auto_cases.variation import Variation
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.space import Floats, Ints, Mask

_DISCRETE_ROUNDS = 2
# A plan costs the same to make however few cells it simulates.
_MOST_REUSED = 0.6


@dataclass
class Draft:
    """A design, the forecast terms of its cells, and what it is meant to achieve."""

    genes: Floats
    terms: Floats
    goal: Goals
    forecast: Forecast


class Drafter:
    def __init__(self, problem: CaseProblem, assembly: Assembly, rng: np.random.Generator) -> None:
        self.problem, self.assembly, self.ties, self._rng = problem, assembly, assembly.ties, rng
        self.rules = Rules(problem)
        self.variation = Variation(problem.cases.space, self.ties, rng)
        self._every_case = np.arange(problem.cases.count)

    def valid(self, genes: Floats) -> Floats:
        """The nearest design that keeps the slopes, as the search would have it simulated."""
        return self.problem.canonical(genes)

    def is_allowed(self, genes: Floats) -> bool:
        settings = genes[self.ties.index]
        return bool(self.ties.hold(settings[None])[0]) and not self.rules(self._every_case, settings).any()

    def begin(self, genes: Floats, goal: Goals, forecast: Forecast) -> Draft:
        settings = genes[self.ties.index]
        cell_terms = forecast(self._every_case, settings)
        cell_terms[:, -1] = self.rules(self._every_case, settings)
        return Draft(genes.copy(), cell_terms, goal, forecast)

    def rows(self, genes: Floats) -> Ints:
        return self.assembly.cells.rows(self._every_case, genes[self.ties.index])

    def search(self, draft: Draft, free: Mask, reach: float) -> Generator[None, None, Draft]:
        """Vary widely, polish, and vary finely. Pauses after each piece of work."""
        space, goal = self.problem.space, draft.goal
        stepwise = free & ~is_polished(space)
        for round in range(1 + _DISCRETE_ROUNDS * stepwise.any()):
            yield from self._vary(
                draft, stepwise if round else free, replace(goal, give=0.5 * reach), 4 * reach
            )
        polished = yield from polish(
            space, self.ties, goal, draft.forecast, draft.genes, draft.terms, free, reach
        )
        if polished:
            draft = self.begin(self.valid(polished[0]), goal, draft.forecast)
            point = goal.scale(goal.terms.totals(goal.terms.sums(draft.terms))[: goal.terms.objective_count])
            draft.goal = goal.tangent(point, polished[1], rounding=0.1)
        # The polish rounds whole numbers blindly, and knows nothing of the very cells that failed.
        rough = ~space.real | (not polished)
        rough[self.ties.index[goal.terms.violations(draft.terms) > 0]] = True
        yield from self._vary(draft, free & rough, draft.goal, 0.3 * reach)
        genes = self.valid(draft.genes)
        return draft if np.array_equal(genes, draft.genes) else self.begin(genes, draft.goal, draft.forecast)

    def reuse(self, draft: Draft, tolerance: float) -> None:
        """Put in, for a cell that would have to be simulated, a known one that is nearly as good."""
        drafts = Drafts(draft.genes[None], self.rows(draft.genes)[None], draft.terms[None])
        lacking = np.flatnonzero(drafts.rows[0] == MISSING)
        if self.ties.common_columns.all() or not len(lacking):
            return
        cells, choices = self.assembly.cells, self.assembly.choices(self._rng, lacking)
        losses = {
            case: exchange(drafts, case, rows, cells, self.ties, draft.goal) for case, rows in choices.items()
        }
        order = sorted(choices, key=lambda case: float(losses[case][0, 1:].min()))
        chosen = {case: choices[case] for case in order[: int(_MOST_REUSED * len(lacking))]}
        sweep(drafts, chosen, cells, self.ties, draft.goal, tolerance / len(lacking))

    def _vary(self, draft: Draft, free: Mask, goal: Goals, reach: float) -> Iterator[None]:
        return self.variation.improve(draft.genes, draft.terms, free, draft.forecast, goal, reach)
