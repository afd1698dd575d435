"""Every reason for which a run ends.

`SearchLimits` holds those that follow from the search's own calls, so that a replay ends alike.
`StoppingRules` holds the rest: the budget, the time limit, signals, failures and outages.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from steadyfront.protocols.durations import spell, to_seconds
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import RunTable
from steadyfront.protocols.text import counted, one_line
from steadyfront.storage.reader import StoredRun
from steadyfront.system.signals import Signals

MOST_BROKEN_IN_A_ROW = 10_000
MOST_KNOWN_IN_A_ROW = 20_000
HOPELESS_FAILURES = 20
"""A run stops if so many fail before any succeeds. Each new start allows ten times as many more."""
OUTAGE_SECONDS = (300.0, 3600.0)
"""The least and the most that an outage is waited out. Between them, it is as long as the run had worked."""
TOLERANCE = 1e-3
"""Progress smaller than this share of the front's extent doesn't count."""
# Up to this many designs, those that break a rule are remembered, to tell when all have been tried.
_COUNTABLE_SPACE = 1_000_000


class Ending(NamedTuple):
    """Why a run ends: a word for programs and a phrase for people."""

    reason: str
    message: str


BY_HAND = Ending("by hand", "it is run by hand, with ask and tell")


def interruption(signals: Signals) -> Ending:
    return Ending("interrupted", f"interrupted by {signals.name}")


class StoppingRules:
    """Counts the simulations, and says when no more may start."""

    def __init__(self, table: RunTable, stored: StoredRun, signals: Signals) -> None:
        self.budget = table.budget
        self.time_limit = to_seconds(table.time)
        self.spent = stored.spent
        self.out = 0
        """Simulations that have been released and have no result yet."""
        self.failed = len(stored.results.ids) - stored.results.statuses.count("ok")
        self._signals = signals
        self._has_succeeded = "ok" in stored.results.statuses
        self._first_released: set[int] = set()
        self._first_failures = 0
        worked, failed = stored.own_results
        self._earlier_failures = len(failed)
        self._hopeless = max(HOPELESS_FAILURES, 10 * len(failed))
        # A warm start's successes don't show that this simulator works.
        self._has_worked = self._has_succeeded and bool(len(worked))
        self._outage_until: float | None = None
        self._outage_wait = 0.0
        self._outage: Ending | None = None
        self.awaits_worker = False
        """Some worker has yet to show whether it can succeed."""

    @property
    def allowance(self) -> int:
        """How many more simulations may be released."""
        return sys.maxsize if self.budget is None else max(0, self.budget - self.spent - self.out)

    def note_released(self, id: int) -> None:
        self.out += 1
        if len(self._first_released) < self._hopeless and not self._has_worked:
            self._first_released.add(id)

    def note_result(self, id: int, succeeded: bool) -> None:
        self.spent += 1
        self.out -= 1
        if succeeded:
            self._has_succeeded = self._has_worked = True
            self._outage_until = None
        else:
            self.failed += 1
            self._first_failures += id in self._first_released

    def note_withdrawn_failure(self) -> None:
        self.spent -= 1
        self.failed -= 1

    def note_outage(self, error: str, now: float, last_tried: float) -> str:
        """No worker can work, and each has tried since `last_tried`. Returns a notice at the outage's start."""
        error = one_line(error, 600).rstrip(".")
        if self._outage_until is None:
            self._outage_wait = wait = min(max(round(now), OUTAGE_SECONDS[0]), OUTAGE_SECONDS[1])
            self._outage_until = now + wait
            return f"No worker can simulate: {error}. The run keeps trying for {spell(wait)}, and then stops."
        if last_tried >= self._outage_until:
            self._outage = Ending(
                "outage", f"no worker could simulate for {spell(self._outage_wait)}: {error}"
            )
        return ""

    def end_outage(self) -> None:
        self._outage_until = None

    def completion(self, search_ending: Ending | None = None) -> Ending | None:
        """Why the run is complete, if it is."""
        if self.budget is not None and self.spent >= self.budget:
            return Ending("evaluations", f"the budget of {counted(self.budget, 'evaluation')} is spent")
        return None if self.out else search_ending

    def shortfall(self, search_ending: Ending | None) -> Ending:
        """Why no job is released, though one is wanted."""
        if not self.allowance:
            return Ending(
                "evaluations", f"the budget of {counted(self.budget or 0, 'evaluation')} is used up"
            )
        return search_ending or Ending("waiting", "the search needs the open results first")

    def early_ending(self, now: float) -> Ending | None:
        """Why no more work should be handed out, though there is more to do."""
        if self._signals.number:
            return interruption(self._signals)
        # The first simulations by id, not the first to end: failures tend to be quick.
        if not (self._has_worked or self.awaits_worker) and self._first_failures >= self._hopeless:
            first = self._earlier_failures + self._hopeless
            return Ending("failures", f"the first {first:,} evaluations all failed")
        if self._outage:
            return self._outage
        if self.time_limit and now >= self.time_limit:
            return Ending("time", f"the time limit of {spell(self.time_limit)} is reached")
        return None

    def waits_for_running_jobs(self, early: Ending) -> bool:
        return not self._signals.is_urgent and early.reason not in ("failures", "outage")

    def verdict(self, ending: Ending) -> Ending:
        """A run without one success has failed, whatever ended it."""
        if (
            self.failed
            and not self._has_succeeded
            and ending.reason not in ("interrupted", "failures", "outage")
        ):
            return Ending("failures", "no evaluation succeeded")
        return ending


class SearchLimits:
    """Says when a search has nothing more to give. `patience` is the study's `stagnation`."""

    def __init__(self, problem: Problem, patience: int | None, repeats: int) -> None:
        self.stagnation = Stagnation(len(problem.objectives))
        self.fruitless = 0
        """Candidates in a row that were known already or broke a rule."""
        self.broken_in_a_row = 0
        self.space_size = problem.simulated.space.size
        self.patience = patience
        self._rules = problem.rules
        self._repeats = repeats
        self._has_stagnated = False
        self._forbidden: set[bytes] = set()
        self._broken_rules: Counter[str] = Counter()

    def note_broken(self, key: bytes, rules: Iterable[str]) -> None:
        self.broken_in_a_row += 1
        self._broken_rules.update(list(rules))
        if self.space_size <= _COUNTABLE_SPACE:
            self._forbidden.add(key)

    def note_result(self) -> None:
        self.fruitless = self.broken_in_a_row = 0

    def note_designs(self, results: Iterable[Result], cost: int, stagnation: int | None = None) -> None:
        """`cost` is what each adds to the count. `stagnation` is the stored count, from an earlier epoch."""
        for result in results if self.patience else ():
            self.stagnation.add(result, cost)
        if stagnation is not None:
            self.stagnation.length, self._has_stagnated = stagnation, False
        # Final once reached, whatever the designs still in flight bring, so that a replay ends alike.
        if self.patience and self.stagnation.length * self._repeats >= self.patience:
            self._has_stagnated = True

    def final_ending(self, designs: int) -> Ending | None:
        """`designs` have been simulated or are in flight."""
        if designs + len(self._forbidden) >= self.space_size:
            if not designs:
                return self._rule_ending("every design")
            allowed = " that the rules allow" if self._forbidden else ""
            return Ending("exhausted", f"every design{allowed} has been evaluated")
        if self._has_stagnated:
            return Ending("stagnation", f"stagnation: no progress in {self.patience:,} evaluations")
        return None

    def end_of_plan(self, designs: int) -> Ending:
        if not designs:
            return self._rule_ending("every point of the grid")
        allowed = " that the rules allow" if self._broken_rules else ""
        return Ending("exhausted", f"every point of the grid{allowed} has been evaluated")

    def dead_end(self) -> Ending | None:
        """An ending that a result still in flight may yet lift."""
        if self.broken_in_a_row >= MOST_BROKEN_IN_A_ROW:
            return self._rule_ending(f"{MOST_BROKEN_IN_A_ROW:,} designs in a row")
        if self.fruitless >= MOST_KNOWN_IN_A_ROW:
            return Ending("exhausted", f"the algorithm found nothing new in {MOST_KNOWN_IN_A_ROW:,} tries")
        return None

    def _rule_ending(self, subject: str) -> Ending:
        name = self._broken_rules.most_common(1)[0][0]
        return Ending("rules", f"{subject} broke a rule, most often {name} ({self._rules[name].text})")


class Stagnation:
    """Counts the results since the last that improved the front or, without a front, the violation."""

    def __init__(self, objectives: int) -> None:
        self.length = 0
        self._least_violation = math.inf
        self._marks: Floats = np.empty((0, objectives))

    def add(self, result: Result, cost: int) -> None:
        self.length = 0 if self._improves(result) else self.length + cost

    def _improves(self, result: Result) -> bool:
        if result.objectives is None or not result.feasible:
            if result.violation >= self._least_violation * (1 - TOLERANCE):
                return False
            self._least_violation = result.violation
            return True
        self._least_violation = 0.0
        point, marks = result.objectives, self._marks
        if len(marks):
            # A front of one point has no extent, so its distance from zero stands in.
            scale = np.ptp(marks, axis=0) if len(marks) > 1 else np.abs(marks[0]) * TOLERANCE
            if (marks <= point + TOLERANCE * scale).all(axis=1).any():
                return False
        self._marks = np.vstack([marks[(marks < point).any(axis=1)], point])
        return True
