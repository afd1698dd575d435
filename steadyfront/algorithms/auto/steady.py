"""The steady-state search of `auto`: where the next designs come from, and who is credited with them."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.credit import Credit
from steadyfront.algorithms.auto.effort import LARGEST_BATCH, Effort
from steadyfront.algorithms.auto.model_search import ModelSearch
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats

SOURCES = ("model", "probe", "unscreened")
EXPLORING_SHARE, STAGNANT_EXPLORING_SHARE = 0.25, 0.6
# So many results in a row without progress are stagnation.
PATIENCE = 50
# Start designs that break a rule are replaced this often. After that, breeding looks for allowed ones.
_MOST_REPLACEMENTS = 1000
_LARGEST_BROOD = 200
_MOST_ARRIVALS = 1000


class Proposal(NamedTuple):
    genes: Floats
    source: str = ""
    operator: str = ""


class SteadySearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._space, self._rng = problem.space, rng
        self.screen = Screen(problem, rng)
        self.sources = Credit(SOURCES)
        self.operators = Credit(Breeder.operators_for(self._space))
        self._model_search = ModelSearch(self._space, self.screen, rng)
        self._start_wanted = int(1.3 * min(10 + self._space.length, 60))
        self._replacements = 0
        self._start: deque[Floats] = deque()
        self._queue: deque[Proposal] = deque()
        self._arrivals: list[tuple[Result, Proposal]] = []
        self.results = 0
        self._since_progress = 0

    def propose(self, count: int, effort: Effort | None) -> list[Proposal]:
        while (missing := count - len(self._queue)) > 0:
            self.catch_up()
            if self._start_wanted > 0 or not self.screen.archive.has_parents:
                self._explore(missing)
            elif effort and self.screen.can_model:
                self._model(effort, min(max(missing, effort.batch), LARGEST_BATCH))
            else:
                # Without models a brood is cheap, but the bookkeeping around it is not.
                size = min(max(8, self.results // 20), _LARGEST_BROOD)
                self._breed_or_repeat(max(missing, 1 if effort else size))
        return [self._queue.popleft() for _ in range(count)]

    def take(self, result: Result, proposal: Proposal) -> None:
        self._arrivals.append((result, proposal))
        self.results += result.id != NO_ID
        if result.id == NO_ID and proposal.source == "start" and self._replacements < _MOST_REPLACEMENTS:
            self._replacements += 1
            self._start_wanted += 1
        if len(self._arrivals) >= _MOST_ARRIVALS:
            self.catch_up()

    def adopt(self, results: Sequence[Result]) -> None:
        self._start_wanted -= sum(result.objectives is not None for result in results)
        self.results += len(results)
        self.screen.add(results)

    def catch_up(self) -> None:
        """Credit and remember the results that have come since the last step."""
        if not self._arrivals:
            return
        results = [result for result, _ in self._arrivals]
        progress = self.screen.archive.progress(results).tolist()
        for (result, proposal), amount in zip(self._arrivals, progress, strict=True):
            if proposal.source in self.sources.names:
                self.sources.record(proposal.source, amount)
            if proposal.operator:
                self.operators.record(proposal.operator, amount)
            self._since_progress = 0 if amount > 0 else self._since_progress + (result.id != NO_ID)
        self.screen.add(results)
        self._arrivals = []

    def _explore(self, count: int) -> None:
        """Designs from a Latin hypercube; and from further ones for as long as nothing has worked."""
        count = min(count, self._start_wanted) if self._start_wanted > 0 else count
        while len(self._start) < count:
            shape = max(self._start_wanted, count, 16), self._space.length
            cells = self._rng.random(shape).argsort(axis=0)
            self._start.extend(self._space.from_unit((cells + self._rng.random(shape)) / shape[0]))
        genes = np.array([self._start.popleft() for _ in range(count)])
        self._start_wanted = max(0, self._start_wanted - count)
        self.screen.sent(genes)
        self._enqueue(genes, "start")

    def _model(self, effort: Effort, count: int) -> None:
        before = len(self._queue)
        breeder = Breeder(self._space, self.screen.archive, self._rng)
        counts = self.sources.draw(self._rng, count)
        explore = self._rng.random() < (
            STAGNANT_EXPLORING_SHARE if self._since_progress >= PATIENCE else EXPLORING_SHARE
        )
        with self.screen.fitted(effort.depth.training):
            if wanted := counts.get("model"):
                # Exploration pays by what it teaches, so its misses are not held against the models.
                genes = self._model_search.evolve(breeder, effort.depth, wanted, explore)
                self._enqueue(genes, "explore" if explore else "model")
            if wanted := counts.get("probe"):
                self._enqueue(self._model_search.probe(breeder, wanted), "probe")
            if wanted := counts.get("unscreened"):
                self._breed(breeder, wanted, "unscreened")
        if len(self._queue) == before:
            self._breed_or_repeat(count)

    def _breed(self, breeder: Breeder, count: int, source: str = "") -> None:
        for operator, wanted in self.operators.draw(self._rng, count).items():
            if wanted:
                children = breeder.vary(operator, breeder.parents(wanted + 4))
                if source:
                    children = self.screen.safest_first(children)
                self._offer(children, wanted, source, operator)

    def _breed_or_repeat(self, count: int) -> None:
        """Always adds to the queue: offspring; or random designs; or such as the cache and the rules answer."""
        before = len(self._queue)
        breeder = Breeder(self._space, self.screen.archive, self._rng)
        self._breed(breeder, count)
        if len(self._queue) > before:
            return
        near = [breeder.vary(name, breeder.parents(20)) for name in self.operators.names]
        designs = np.vstack([*near, self._space.sample(self._rng, 100)])
        self._offer(designs, count)
        if len(self._queue) == before:
            self._enqueue(designs)

    def _offer(self, designs: Floats, count: int, source: str = "", operator: str = "") -> None:
        """Queue the first `count` of these designs that are new and allowed."""
        allowed = filter(self.screen.allowed, designs[self.screen.fresh(designs)])
        genes = np.array([genes for _, genes in zip(range(count), allowed, strict=False)])
        self.screen.sent(genes)
        self._enqueue(genes, source, operator)

    def _enqueue(self, designs: Floats, source: str = "", operator: str = "") -> None:
        self._queue.extend(Proposal(genes, source, operator) for genes in designs)
