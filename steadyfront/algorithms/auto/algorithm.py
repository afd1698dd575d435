"""`auto` chooses between its own steady-state search, with or without models, and MO-GOMEA."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadyfront.algorithms.auto.breeding import POPULATION
from steadyfront.algorithms.auto.effort import EXPENSIVE_RESULTS, Effort, affordable
from steadyfront.algorithms.auto.steady import Proposal, SteadySearch
from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.base_cases import ExpectsDesigns, ReadsOutputs
from steadyfront.algorithms.mo_gomea import MoGomea, MoGomeaOptions
from steadyfront.models import MOST_CONSTRAINT_MODELS
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED, Candidate, Result
from steadyfront.protocols.space import Floats

# Whole numbers with more levels than this are better searched as numbers than mixed as labels.
_MOST_LEVELS_TO_MIX = 8


class Auto(Algorithm[Options], ReadsOutputs, ExpectsDesigns):
    """The default: models the simulator to spend few evaluations, with nothing to tune."""

    later_import = "steadyfront.algorithms.auto.local"

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._steady = SteadySearch(problem, rng)
        self._gomea: MoGomea | None = None
        few_levels = self.space.ordinal & (self.space.levels <= _MOST_LEVELS_TO_MIX)
        self._is_discrete = bool((self.space.nominal | few_levels).all())
        self._models = len(problem.objectives) + min(problem.limit_count, MOST_CONSTRAINT_MODELS)
        self._columns = len(self._steady.screen.features.groups)
        self._pace: float | None = None
        # For each candidate that is out: the steady search's proposal, or MO-GOMEA's own number for it.
        self._origins: dict[int, Proposal | int] = {}

    def ask(self, count: int) -> list[Candidate]:
        effort = self._effort()
        origins: list[Proposal | int]
        if self._mixes(effort):
            theirs = self._mixer().ask(count)
            candidates, origins = [self.candidate(c.genes) for c in theirs], [c.number for c in theirs]
        else:
            proposals = self._steady.propose(count, effort)
            candidates, origins = [self.candidate(p.genes) for p in proposals], list(proposals)
        self._origins.update(zip((candidate.number for candidate in candidates), origins, strict=True))
        return candidates

    def tell(self, result: Result) -> None:
        origin = self._origins.pop(result.candidate)
        if isinstance(origin, Proposal):
            self._steady.take(result, origin)
        elif self._gomea:
            self._gomea.tell(replace(result, candidate=origin))
            # The steady search keeps up, in case the simulator slows down again.
            self._steady.take(result, Proposal(result.genes))

    def adopt(self, results: Sequence[Result]) -> None:
        self._steady.adopt(results)
        if self._gomea:
            self._gomea.adopt(results)

    def expect(self, designs: Floats) -> None:
        self._steady.expect(designs)

    def read_outputs(self, id: int, outputs: Outputs) -> None:
        self._steady.screen.read_outputs(id, outputs)

    def pace(self, seconds: float) -> None:
        self._pace = seconds

    def snapshot(self) -> Snapshot:
        if self._gomea and self._mixes(self._effort()):
            return self._gomea.snapshot()
        steady, archive = self._steady, self._steady.screen.archive
        return {
            "population": archive.table[archive.ranking[:POPULATION]].simulated_ids(),
            "archive": archive.table[archive.front].simulated_ids(),
            "learnt": {"sources": steady.sources.summary()},
        }

    def choice(self) -> str:
        effort = self._effort()
        if self._mixes(effort):
            return "auto chose mo-gomea: the variables are discrete and evaluations are cheap"
        if effort is None:
            return "auto chose evolution without models: they would cost too much beside these evaluations"
        return "auto chose evolution guided by Gaussian-process models"

    def _effort(self) -> Effort | None:
        return affordable(self._pace, self._steady.results, self._models, self._columns)

    def _mixes(self, effort: Effort | None) -> bool:
        is_cheap = effort is None or (self._pace is None and self._steady.results >= EXPENSIVE_RESULTS)
        return self._is_discrete and is_cheap

    def _mixer(self) -> MoGomea:
        if self._gomea is None:
            self._gomea = MoGomea(self.problem, MoGomeaOptions(mutation="weak"), self.rng)
            self._steady.catch_up()
            archive = self._steady.screen.archive
            front = archive.table[archive.front]
            members = zip(front.ids.tolist(), front.genes, front.objectives, strict=True)
            self._gomea.adopt([Result(UNASKED, id, genes, point, 0.0) for id, genes, point in members])
        return self._gomea
