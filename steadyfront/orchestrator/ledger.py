"""The run's books: the budget, the designs that wait for it, and every result on its way to the journal."""

import hashlib
import sys
from collections import deque

import numpy as np

from steadyfront.orchestrator.search.search import Ending
from steadyfront.orchestrator.search.simulations import History, Unfinished, mean_outputs
from steadyfront.orchestrator.search.thread import Thought
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import counted
from steadyfront.protocols.wire import Message
from steadyfront.storage.writer import RunWriter

HOPELESS_FAILURES = 20
_SEED_MODULUS = 2**31 - 1


def budget_ending(budget: int) -> Ending:
    return Ending("evaluations", f"the budget of {counted(budget, 'evaluation')} is spent")


class Ledger:
    def __init__(self, study: Study, writer: RunWriter, history: History, open_ids: list[int]) -> None:
        """`open_ids` are the designs whose results the search has yet to hear."""
        stored = history.stored
        self.writer = writer
        self.problem = study.problem
        self.repeats = study.tables.evaluator.repeats
        self.budget = study.tables.run.budget
        self.spent = stored.spent
        self.out = 0
        """Simulations that have been released and have no result yet."""
        self.failed = len(stored.results.ids) - stored.results.statuses.count("ok")
        self.latest_failure = ""
        self.thinking: float = stored.facts["thinking"]
        self.search_ending: Ending | None = None
        self.untold = [(id, history.outputs[id]) for id in open_ids if id in history.outputs]
        self._earlier_seconds = float(np.fmax.reduce(stored.results.finished, initial=0.0))
        self._seed_offset = int.from_bytes(hashlib.sha256(str(stored.facts["seed"]).encode()).digest()[:4])
        self._unfinished = {id: entry for entry in history.unfinished for id in entry.missing}
        self._backlog = deque(self._unfinished)
        self._has_succeeded = "ok" in stored.results.statuses
        self._first_released: set[int] = set()
        self._first_failures = 0
        self._front: Floats = np.empty((0, len(self.problem.objectives)))
        self._unsorted = [outputs for outputs in history.outputs.values() if outputs is not None]

    @property
    def allowance(self) -> int:
        """How many more simulations may be released."""
        return sys.maxsize if self.budget is None else max(0, self.budget - self.spent - self.out)

    def designs_wanted(self, jobs: int) -> int:
        """How many new designs it takes to release so many jobs."""
        return max(0, -((len(self._backlog) - min(jobs, self.allowance)) // self.repeats))

    def take_untold(self) -> list[tuple[int, Outputs | None]]:
        untold, self.untold = self.untold, []
        return untold

    def enter_thought(self, thought: Thought) -> None:
        self.writer.add_steps(thought.steps)
        self.writer.add_designs(thought.designs, self.repeats)
        if thought.snapshot:
            self.writer.add_snapshot(*thought.snapshot)
        self.thinking += thought.seconds
        self.search_ending = thought.ending
        for design in thought.designs:
            entry = Unfinished(design, self.repeats)
            for id in range(design.id, design.id + self.repeats):
                self._unfinished[id] = entry
                self._backlog.append(id)

    def release(self) -> list[Message]:
        """The next jobs that the budget allows, in the order of their ids."""
        entries = []
        for _ in range(min(self.allowance, len(self._backlog))):
            id = self._backlog.popleft()
            design = self.problem.space.decode(self._unfinished[id].design.genes)
            # A multiplication modulo a prime: no two ids share a seed, and every language can hold one.
            seed = (id * 950_706_376 + self._seed_offset) % _SEED_MODULUS
            entries.append({"id": id, "seed": seed, "x": design})
            if len(self._first_released) < HOPELESS_FAILURES:
                self._first_released.add(id)
        self.out += len(entries)
        return entries

    def enter_result(self, id: int, outcome: Outcome, now: float) -> None:
        """`now` is in seconds since this command started to evaluate."""
        self.writer.add_result(id, outcome, self._earlier_seconds + now)
        self.spent += 1
        self.out -= 1
        outputs = outcome.outputs
        if outputs is None:
            self.failed += 1
            self.latest_failure = f"Evaluation {id} failed: {outcome.error}"
            self._first_failures += id in self._first_released
        else:
            self._has_succeeded = True
        entry = self._unfinished.pop(id)
        if entry.repeats > 1:
            entry.outputs[id] = outputs
            if len(entry.outputs) < entry.repeats:
                return
            outputs = mean_outputs(list(entry.outputs.values()), self.problem.outputs)
        self.untold.append((entry.design.id, outputs))
        if outputs is not None:
            self._unsorted.append(outputs)

    @property
    def is_hopeless(self) -> bool:
        """The first simulations by id, not the first to end, have all failed: failures tend to be quick."""
        return not self._has_succeeded and self._first_failures == HOPELESS_FAILURES

    def has_only_failed(self, ending: Ending) -> bool:
        return (
            bool(self.failed) and not self._has_succeeded and ending.reason not in ("interrupted", "failures")
        )

    def ending(self) -> Ending | None:
        """Why the run is complete, if it is. The search must not be thinking."""
        if self.budget is not None and self.spent >= self.budget:
            return budget_ending(self.budget)
        return None if self.out or self._backlog else self.search_ending

    def front(self) -> Floats:
        """The distinct points of the feasible front so far, all minimised."""
        if self._unsorted:
            problem, unsorted, self._unsorted = self.problem, self._unsorted, []
            columns = {name: np.array([row[name] for row in unsorted], float) for name in problem.outputs}
            points = np.column_stack([columns[name] for name in problem.objectives]) * problem.signs
            points = np.vstack([self._front, points[problem.violations(columns) == 0]])
            self._front = np.unique(points[is_nondominated(points)], axis=0)
        return self._front
