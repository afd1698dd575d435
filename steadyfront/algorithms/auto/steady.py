"""The steady-state search of `auto`: where the next designs come from, and who is credited with them."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.credit import Credit
from steadyfront.algorithms.auto.effort import LARGEST_BATCH, Effort
from steadyfront.algorithms.auto.model_search import ModelSearch
from steadyfront.algorithms.auto.start import Start
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.models.threads import one_thread
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats

if TYPE_CHECKING:
    from steadyfront.algorithms.auto.local import CurveSearch, ValleySearch
    from steadyfront.algorithms.auto.local.trust_region import Trial

# So many results are few. Until then all global steps weigh the models' whole posterior.
FEW_RESULTS = 30
# The kinds of step that share the simulations by credit, and the number of results at which each begins.
STEPS = {"front": 0, "local": 0, "probe": 40}
# Exploration pays by what it teaches, so it has a fixed share: a larger one after so many results without progress.
EXPLORING_SHARE, STAGNANT_EXPLORING_SHARE, PATIENCE = 0.15, 0.3, 50
# The least share of local steps with one objective. Restarts need it, which earn no credit until one wins.
LOCAL_SHARE = 0.85
# The share of steps along the floor of an objective, where there is one, and the results that it takes to tell.
FLOOR_SHARE, RESULTS_FOR_FLOOR = 0.15, 50
MOST_LOCAL_VARIABLES = 50
# A variable with so many steps is as good as continuous to a local model.
_FINE_LEVELS = 100
_LARGEST_BROOD = 200
_MOST_ARRIVALS = 1000


class Proposal(NamedTuple):
    genes: Floats
    source: str = ""
    trial: "Trial | None" = None


class SteadySearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._space, self._rng = problem.space, rng
        self.screen = Screen(problem, rng)
        self.sources = Credit(STEPS)
        self._model_search = ModelSearch(self.screen, rng)
        self._start = Start(self._space, len(problem.objectives), rng)
        is_fine = self._space.real | (self._space.ordinal & (self._space.levels >= _FINE_LEVELS))
        self._free = is_fine & (self._space.high > self._space.low)
        self._queue: deque[Proposal] = deque()
        self._arrivals: list[tuple[Result, Proposal]] = []
        self.results = 0
        self._since_progress = 0

    def propose(self, count: int, effort: Effort | None) -> list[Proposal]:
        while (missing := count - len(self._queue)) > 0:
            self.catch_up()
            if self._start.wanted > 0 or not self.screen.archive.has_parents or self._awaits_start():
                self._enqueue(self.screen.problem.canonical_rows(self._start.take(missing)), "start")
            elif effort and self.screen.can_model:
                self._model(effort, missing)
            else:
                # Without models a brood is cheap, but the bookkeeping around it is not.
                size = min(max(8, self.results // 20), _LARGEST_BROOD)
                self._breed(max(missing, 1 if effort else size))
        return [self._queue.popleft() for _ in range(count)]

    def take(self, result: Result, proposal: Proposal) -> None:
        self._arrivals.append((result, proposal))
        self.results += result.id != NO_ID
        self.screen.returned(proposal.genes)
        if proposal.trial:
            proposal.trial.region.learn(proposal.trial, result)
        if result.id == NO_ID and proposal.source == "start":
            self._start.replace_one()
        if len(self._arrivals) >= _MOST_ARRIVALS:
            self.catch_up()

    def adopt(self, results: Sequence[Result]) -> None:
        self._start.skip(sum(result.objectives is not None for result in results))
        self.results += len(results)
        self.screen.add(results)

    def expect(self, designs: Floats) -> None:
        self._start.skip(len(designs))
        self.screen.sent(designs)

    def catch_up(self) -> None:
        """Credit and remember the results that have come since the last step."""
        if not self._arrivals:
            return
        results = [result for result, _ in self._arrivals]
        progress = self.screen.archive.progress(results).tolist()
        for (result, proposal), amount in zip(self._arrivals, progress, strict=True):
            if proposal.source in self.sources.names:
                self.sources.record(proposal.source, amount)
            self._since_progress = 0 if amount > 0 else self._since_progress + (result.id != NO_ID)
        self.screen.add(results)
        self._arrivals = []

    @cached_property
    def _valley_search(self) -> "ValleySearch":
        from steadyfront.algorithms.auto.local import ValleySearch

        return ValleySearch(self.screen, self._free, self._rng)

    @cached_property
    def _curve_search(self) -> "CurveSearch":
        from steadyfront.algorithms.auto.local import CurveSearch

        return CurveSearch(self.screen, self._free, self._rng)

    def _awaits_start(self) -> bool:
        """Whether the results are too few to model, and only because the others are still out."""
        archive = self.screen.archive
        return not self.screen.can_model and archive.measured == len(archive.table) == self.results

    def _shares(self, effort: Effort) -> dict[str, float]:
        screen, front = self.screen, self.screen.archive.front
        is_single = len(screen.problem.objectives) == 1
        usable = {name: self.results >= first for name, first in STEPS.items()}
        usable["local"] &= (is_single or screen.has_lists) and effort.local and len(front) > 0
        usable["local"] &= 0 < int(self._free.sum()) <= MOST_LOCAL_VARIABLES
        shares = dict(zip(STEPS, self.sources.shares(list(usable.values())).tolist(), strict=True))
        if self.results >= FEW_RESULTS:
            is_stagnant = self._since_progress >= PATIENCE
            shares = _reserve(shares, "explore", STAGNANT_EXPLORING_SHARE if is_stagnant else EXPLORING_SHARE)
        if self.results >= RESULTS_FOR_FLOOR and len(front) > 2 and (screen.archive.floors() == 0).any():
            shares = _reserve(shares, "floor", FLOOR_SHARE)
        if is_single and usable["local"]:
            shares = _reserve(shares, "local", LOCAL_SHARE)
        return shares

    def _model(self, effort: Effort, missing: int) -> None:
        shares, missing = self._shares(effort), min(missing, LARGEST_BATCH)
        # A local step rests on the one before, so none is made ahead of need, as the others are.
        counts = dict.fromkeys(shares, max(missing, effort.batch))
        counts["local"] = missing if self.screen.has_lists else 1
        odds = np.array([shares[name] / counts[name] for name in shares])
        kind = list(shares)[self._rng.choice(len(odds), p=odds / odds.sum())]
        before = len(self._queue)
        with one_thread():
            if kind == "local" and self.screen.has_lists:
                self._queue.extend(Proposal(x, kind, trial) for x, trial in self._curve_search.steps(missing))
            elif kind == "local":
                self._enqueue(self._valley_search.step(), kind)
            if len(self._queue) == before:
                kind = "explore" if kind == "local" else kind
                step = getattr(self._model_search, "early" if self.results < FEW_RESULTS else kind)
                self._enqueue(step(effort.depth, counts["front"]), kind)
        if len(self._queue) == before:
            self._breed(counts["front"])

    def _breed(self, count: int) -> None:
        """Always adds to the queue: offspring; or random designs; or such as the cache and the rules answer."""
        screen, breeder = self.screen, Breeder(self._space, self.screen.archive, self._rng)
        operators = Breeder.operators_for(self._space)
        for each, random in ((count // len(operators) + 2, 0), (20, 100)):
            children = np.vstack([breeder.vary(name, breeder.parents(each)) for name in operators])
            designs = np.vstack([self._rng.permutation(children), self._space.sample(self._rng, random)])
            if len(genes := screen.first_allowed(screen.novel(designs), count)):
                self._enqueue(genes)
                return
        self._enqueue(designs)

    def _enqueue(self, designs: Floats, source: str = "") -> None:
        self.screen.sent(designs)
        self._queue.extend(Proposal(genes, source) for genes in designs)


def _reserve(shares: dict[str, float], name: str, share: float) -> dict[str, float]:
    """Gives one kind of step this share first, and divides the rest as before."""
    rest = {other: (1 - share) * each for other, each in shares.items()}
    return rest | {name: rest.get(name, 0) + share}
