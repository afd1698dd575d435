"""The step from a design to its cases, which lets an algorithm that knows nothing of cases search them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadyfront.algorithms.base import Algorithm, Snapshot
from steadyfront.orchestrator.search.search import design_key
from steadyfront.orchestrator.search.whole_designs import WholeDesigns
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Result
from steadyfront.protocols.space import Floats

# Designs in a row that need no new simulation. After so many, only a result can bring something new.
_MOST_FREE_DESIGNS = 2000
_MOST_WAITING = 256


@dataclass(slots=True, eq=False)
class _Design:
    candidate: int
    genes: Floats
    keys: list[bytes]
    missing: int = 0
    has_failed: bool = False


@dataclass(slots=True)
class _Wanted:
    genes: Floats
    designs: list[_Design] = field(default_factory=list)


class DesignByDesign(Algorithm[Any]):
    """Takes whole designs from `inner`, and asks for those of their simulations that are not known."""

    def __init__(self, inner: Algorithm[Any], designs: WholeDesigns) -> None:
        super().__init__(designs.problem, inner.options, inner.rng)
        self.inner = inner
        self.completed: list[Result] = []
        """The whole designs since the list was last emptied."""
        self._designs = designs
        self._problem = designs.problem
        self._known: dict[bytes, int | None] = {}
        """The id of each finished simulation, or None if it failed."""
        self._wanted: dict[bytes, _Wanted] = {}
        self._unsent: deque[bytes] = deque()
        self._sent: dict[int, bytes] = {}
        self._waiting = 0

    def start_from(self, designs: Sequence[Floats]) -> None:
        """These are simulated first, and `inner` adopts their results."""
        for genes in designs:
            self._begin(Candidate(UNASKED, genes))

    def ask(self, count: int) -> list[Candidate]:
        candidates = self._next_simulations(count)
        for _ in range(_MOST_FREE_DESIGNS):
            if candidates or self._waiting > _MOST_WAITING + len(self._sent):
                break
            for design in self.inner.ask(1):
                # The search counts the broken rule when it meets it, and ends a run that meets nothing else.
                candidates += map(self.candidate, self._begin(design))
            candidates += self._next_simulations(count - len(candidates))
        return candidates

    def tell(self, result: Result) -> None:
        if key := self._sent.pop(result.candidate, None):
            self._finish(key, result)

    def adopt(self, results: Sequence[Result]) -> None:
        for result in results:
            self._finish(design_key(result.genes), result)

    def snapshot(self) -> Snapshot:
        return self.inner.snapshot()

    def pace(self, seconds: float) -> None:
        self.inner.pace(seconds * self._problem.cases.count)

    def choice(self) -> str:
        return self.inner.choice()

    def _next_simulations(self, count: int) -> list[Candidate]:
        candidates: list[Candidate] = []
        while self._unsent and len(candidates) < count:
            wanted = self._wanted.get(key := self._unsent.popleft())
            if wanted and all(design.has_failed for design in wanted.designs):
                del self._wanted[key]
            elif wanted:
                candidates.append(self.candidate(wanted.genes))
                self._sent[candidates[-1].number] = key
        return candidates

    def _begin(self, candidate: Candidate) -> list[Floats]:
        """Queues the design's simulations, or returns one that breaks a rule."""
        simulations, simulated = self._problem.simulations_of(candidate.genes), self._problem.simulated
        genes = self._problem.designs_of(simulations[None])[0][0]
        design = _Design(candidate.number, genes, list(map(design_key, simulations)))
        broken = [sum(simulated.broken_rules(each).values()) for each in simulations if simulated.rules]
        if any(broken):
            self._pass_on(Result(design.candidate, NO_ID, genes, None, sum(broken)))
            return [simulations[np.argmax(broken)]]
        self._waiting += 1
        if any(self._known.get(key, NO_ID) is None for key in design.keys):
            self._fail(design)
            return []
        for key, simulation in zip(design.keys, simulations, strict=True):
            if key not in self._known:
                if key not in self._wanted:
                    self._wanted[key] = _Wanted(simulation)
                    self._unsent.append(key)
                self._wanted[key].designs.append(design)
                design.missing += 1
        if not design.missing:
            self._complete(design)
        return []

    def _finish(self, key: bytes, result: Result) -> None:
        self._known[key] = None if result.objectives is None else result.id
        for design in self._wanted.pop(key).designs if key in self._wanted else ():
            design.missing -= 1
            if design.has_failed:
                continue
            if result.objectives is None:
                self._fail(design)
            elif not design.missing:
                self._complete(design)

    def _fail(self, design: _Design) -> None:
        self._waiting -= 1
        design.has_failed = True
        self._pass_on(Result(design.candidate, NO_ID, design.genes, None, math.inf))

    def _complete(self, design: _Design) -> None:
        simulations = tuple(self._known[key] or NO_ID for key in design.keys)
        if not (result := self._designs.assess([simulations]).get(simulations)):
            self._fail(design)
            return
        self._waiting -= 1
        result.candidate = design.candidate
        self._designs.name(simulations, result)
        self.completed.append(result)
        self._pass_on(result)

    def _pass_on(self, result: Result) -> None:
        if result.candidate == UNASKED:
            self.inner.adopt([result])
        else:
            self.inner.tell(result)
