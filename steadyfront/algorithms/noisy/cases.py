"""`auto` for a noisy study with cases: whole designs are put together on estimates of their simulations."""

import copy
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.algorithms.auto_cases import AutoCases
from steadyfront.algorithms.base import Options, Snapshot
from steadyfront.algorithms.base_cases import CaseAlgorithm
from steadyfront.algorithms.noisy.explorer import Explorer
from steadyfront.models.estimated_settings import EstimatedSettings, replicates
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.outputs import MARGIN
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Result, SimulationIds
from steadyfront.protocols.space import Floats, Ints

if TYPE_CHECKING:
    from steadyfront.models.estimates import Tuning

REPLICATE_SHARE = 0.1
_FEWEST_TO_REPLICATE = 20
_DESIGNS_TO_SETTLE = 30
# Hyperparameters are tuned again when the results have grown by this factor.
_RETUNING = 1.5


class _Front(NamedTuple):
    designs: Sequence[SimulationIds]
    estimates: EstimatedSettings
    rows: dict[int, int]
    """The setting of each id."""


class NoisyCases(CaseAlgorithm[Options]):
    """The usual `auto`, whose models learn the noise, plans the simulations. Replicates settle the front."""

    measures_again = True

    def __init__(self, problem: CaseProblem, options: Options, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._inner = AutoCases(problem, options, rng)
        self._explorer = Explorer(self._inner, self.candidate)
        self._results: dict[int, Result] = {}
        self._queue: deque[Floats] = deque()
        self._tuned: dict[str, Tuning] = {}
        self._tuned_at = 0

    def ask(self, count: int) -> list[Candidate]:
        is_ready = len(self._results) >= max(_FEWEST_TO_REPLICATE, 2 * self.cases.count)
        wanted = int(self.rng.binomial(count, REPLICATE_SHARE)) * is_ready
        if len(self._queue) < wanted:
            self._queue.extend(self._least_settled(max(wanted, 3, len(self._results) // 50)))
        again = [self._queue.popleft() for _ in range(min(wanted, len(self._queue)))]
        candidates = [replace(self.candidate(genes), again=True) for genes in again]
        return candidates + self._explorer.ask(count - len(again))

    def tell(self, result: Result) -> None:
        self._explorer.tell(result)
        self._remember(result)

    def adopt(self, results: Sequence[Result]) -> None:
        self._inner.adopt(results)
        for result in results:
            self._remember(result)

    def adopt_designs(self, designs: Sequence[SimulationIds]) -> None:
        self._inner.adopt_designs(designs)

    def pace(self, seconds: float) -> None:
        self._inner.pace(seconds)

    def designs(self, most: int) -> Sequence[SimulationIds]:
        return self._front(most).designs if self._results else []

    def snapshot(self) -> Snapshot:
        return self._inner.snapshot()

    def choice(self) -> str:
        return self._inner.choice()

    def _remember(self, result: Result) -> None:
        if result.id != NO_ID and result.objectives is not None:
            self._results[result.id] = result

    def _front(self, most: int) -> _Front:
        """A second `auto` is shown the estimates, and limits with their margins, and only assembles."""
        problem, results = self.problem, list(self._results.values())
        ids, genes = np.array(list(self._results)), np.array([result.genes for result in results])
        groups = replicates(genes)
        values = np.array([result.objectives for result in results])
        columns = dict(zip(problem.totals.outputs, values.T, strict=True))
        estimates = EstimatedSettings(problem.simulated, ids, genes, columns, groups, self._tuned)
        rows = dict(zip(ids.tolist(), groups.setting_of.tolist(), strict=True))
        firsts = [results[group[0]] for group in groups.groups]
        known = [[rows[id] for id in design] for design in self._inner.designs(min(most, 100))]
        tightened = self._with_margins(
            estimates, np.array([first.genes for first in firsts]), np.array(known)
        )
        assembler = AutoCases(tightened, self.options, np.random.default_rng(0))
        cautious = _cautious_values(problem.simulated, estimates)
        assembler.adopt(
            [replace(first, candidate=UNASKED, objectives=cautious[row]) for row, first in enumerate(firsts)]
        )
        if self.cases.cells:
            assembler.adopt_designs([tuple(firsts[row].id for row in design) for design in known])
        return _Front(assembler.designs(most), estimates, rows)

    def _with_margins(self, estimates: EstimatedSettings, simulations: Floats, designs: Ints) -> CaseProblem:
        """Each limit on a total moves by the margin that these designs would mostly need."""
        problem = copy.copy(self.problem)
        if len(designs):
            deviations = estimates.assess(problem, problem.designs_of(simulations[designs])[0], designs)[1]
            margins = {
                name: MARGIN * np.quantile(np.nan_to_num(deviations[name]), 0.9)
                for name in problem.totals.expressions
            }
            problem.limits = [
                limit._replace(value=limit.value - np.sign(limit.scale) * margins.get(limit.name, 0))
                for limit in problem.limits
            ]
        return problem

    def _least_settled(self, count: int) -> list[Floats]:
        """Those that the front uses most and knows least, and those that may or may not keep a limit."""
        if len(self._results) >= _RETUNING * self._tuned_at:
            self._tuned, self._tuned_at = {}, len(self._results)
        designs, estimates, rows = self._front(_DESIGNS_TO_SETTLE)
        self._tuned = estimates.tuned
        genes = {rows[id]: result.genes for id, result in self._results.items()}
        uses = np.bincount([rows[id] for design in designs for id in design], minlength=len(genes))
        means, deviations = estimates.means, estimates.deviations
        is_undecided = estimates.violations() > 0
        is_undecided &= self.problem.simulated.violations(means) == 0
        shares = np.nan_to_num([deviations[name] / (means[name].std() or 1) for name in means]).max(axis=0)
        doubts = np.sqrt(uses + is_undecided) * shares / np.bincount(list(rows.values()))
        return [genes[row] for row in np.argsort(-doubts, kind="stable")[:count].tolist() if doubts[row] > 0]


def _cautious_values(problem: Problem, estimates: EstimatedSettings) -> Floats:
    """The estimates by setting. One that keeps its limit without the margin is moved beyond it."""
    values = dict(estimates.means)
    for name, limit, scale in problem.limits:
        worst = estimates.means[name] + np.sign(scale) * MARGIN * np.nan_to_num(estimates.deviations[name])
        values[name] = np.where((worst - limit) / scale > 0, worst, values[name])
    return np.column_stack(list(values.values()))
