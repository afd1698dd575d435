"""Tells a bad design from a bad worker: a state machine without I/O.

A failure stays open until its worker has shown that it is sound. Two kinds of check settle a doubt. A
*control* simulates a known good design on the worker, and a *retest* simulates a failed design again.
"""

import itertools
from collections import Counter, deque
from collections.abc import Sequence

from steadyfront.orchestrator.scheduling.failure_rates import FailureRates, kind_of
from steadyfront.orchestrator.scheduling.state import Failure, Standing
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.text import one_line

IMPROBABLE = 1e-3
# Asked once, at the end of a run, and not after every result.
_IMPROBABLE_AT_END = 0.02
SPARE_SHARE = 0.01
"""Of the run's simulations, for checks on new kinds of error. False alarms beyond it make alarms rarer."""
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1.0, 60.0
_MOST_RETESTS = 5
_MOST_MISMATCHES = 2
KNOWN_GOOD = 8


class Health:
    """Workers are known by their address. The caller takes the verdicts from the lists."""

    def __init__(self, planned: float = 0) -> None:
        """`planned` is the number of simulations that the run is to have, if that is known."""
        self.rates = FailureRates()
        self.standings: dict[bytes, Standing] = {}
        self.known_good: deque[tuple[float, Design]] = deque(maxlen=KNOWN_GOOD)
        self.released: list[int] = []
        """Failures that the search may now hear of."""
        self.withdrawn: list[Failure] = []
        """Failures that were a machine's. Their designs are to be simulated again."""
        self.retests_due: list[Design] = []
        self.notices: list[str] = []
        self._planned = planned
        self._awaiting_retest: dict[str, list[Failure]] = {}
        self._retested: dict[int, Failure] = {}
        self._mismatches: Counter[int] = Counter()
        self._needless_checks = 0
        self._turns = itertools.count()

    @property
    def is_in_doubt(self) -> bool:
        """Whether a check has yet to decide about some failure."""
        return bool(self._retested) or any(
            s.failures and s.control_due is not None for s in self.standings.values()
        )

    def note_success(
        self, worker: bytes, simulation: Design, case: int, seconds: float, began: float
    ) -> None:
        is_first = not self.known_good
        self.rates.add_success(case)
        self.known_good.append((seconds, simulation))
        if (standing := self.standings.get(worker)) and not standing.pause:
            self._vouch(worker, standing, began)
        for standing in self.standings.values() if is_first else ():
            self._consider(standing, began)

    def note_failure(self, worker: bytes, failures: Sequence[Failure], outcome: Outcome, now: float) -> None:
        """The first of `failures` is the one that this worker has just had."""
        standing = self.standings.setdefault(worker, Standing(outcome.worker))
        if standing.pause:
            self.withdrawn += failures
            return
        for failure in failures:
            failure.ended = now
        standing.failures += failures
        standing.streak.append(failures[0])
        self._consider(standing, now)

    def note_idle(self, standing: Standing, now: float, is_last: bool) -> None:
        """The worker has no next job that could vouch for it, perhaps because the search waits to hear."""
        if standing.control_due is not None:
            return
        urgent = [failure for failure in standing.failures if failure.is_held or is_last]
        machines = [failure for failure in urgent if self.rates.is_machines(failure.kind)]
        if machines and not any(failure.retests for failure in machines):
            # Cheaper than a control, since a retest that succeeds is the design's result.
            failures, standing.failures = standing.failures, []
            self._settle(failures, is_improbable=False, is_vouched=False)
            return
        is_doubtful = bool(machines) or any(map(self._is_worth_a_check, urgent))
        if is_last:
            is_doubtful |= any(failure.retests for failure in standing.failures)
            is_doubtful |= self._is_improbable(standing.streak, _IMPROBABLE_AT_END)
        if is_doubtful and self.known_good:
            standing.control_due = now
        else:
            self._release(standing.failures)

    def note_departure(self, worker: bytes) -> None:
        if standing := self.standings.pop(worker, None):
            self._settle(standing.failures, self._is_improbable(standing.streak), is_vouched=False)

    def control(self, standing: Standing) -> Design:
        """The quickest known good design. A worker that is set aside gets each in turn."""
        designs = sorted(self.known_good, key=lambda entry: entry[0])
        return designs[next(self._turns) % len(designs) if standing.pause else 0][1]

    def note_control(self, worker: bytes, outcome: Outcome, began: float, now: float) -> None:
        if not (standing := self.standings.get(worker)):
            return
        if outcome.outputs is not None and standing.pause:
            self.notices.append(f"{standing.name} works again.")
            del self.standings[worker]
        elif outcome.outputs is not None:
            self._vouch(worker, standing, began)
            self._needless_checks += 1
        else:
            if not standing.pause:
                error = one_line(outcome.error, 300).rstrip(".")
                self.notices.append(
                    f"{standing.name} fails on a design that has worked before: {error}. "
                    "It is set aside and will be tried again. Its failures cost no budget."
                )
            self.rates.machine_kinds.add(kind_of(outcome.error))
            self.withdrawn += standing.failures
            standing.failures, standing.streak, standing.error = [], [], outcome.error
            standing.pause = min(2 * standing.pause or FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
            standing.control_due = now + standing.pause

    def note_retest(self, worker: bytes, id: int, outcome: Outcome, began: float, now: float) -> None:
        tested = self._retested.pop(id)
        failures = self._awaiting_retest.pop(tested.kind)
        if outcome.outputs is not None:
            self.rates.machine_kinds.add(tested.kind)
            self.withdrawn += failures
            self.note_success(worker, tested.simulation, tested.case, outcome.seconds or 0.0, began)
            return
        self._needless_checks += 1
        if kind_of(outcome.error) != tested.kind and self._mismatches[id] < _MOST_MISMATCHES:
            # One of the two errors is a machine's.
            self._mismatches[id] += 1
            self.withdrawn += failures
            return
        tested.retests += 1
        for failure in failures:
            failure.follow(tested)
        self.note_failure(worker, sorted(failures, key=lambda failure: failure is not tested), outcome, now)

    def reopen(self, streak: Sequence[Failure]) -> None:
        """The last failures of a worker from before a resume."""
        if not self.known_good or self._is_improbable(streak):
            self._settle(streak, is_improbable=True, is_vouched=False)
        else:
            self.charge(streak)

    def charge(self, failures: Sequence[Failure]) -> None:
        """They are the designs' own."""
        self._release(failures)
        for failure in failures:
            self.rates.add_failure(failure.case, failure.kind)

    def open_groups(self) -> list[list[Failure]]:
        return [*(standing.failures for standing in self.standings.values()), *self._awaiting_retest.values()]

    def release_all(self, withdraw_improbable: bool) -> None:
        """Leaves no failure held. Withdrawing one without a check costs a simulation at worst."""
        for failures in self.open_groups():
            if withdraw_improbable and self._is_improbable(failures):
                self.withdrawn += [failure for failure in failures if failure.is_held]
            else:
                self._release(failures)

    def _settle(self, failures: Sequence[Failure], is_improbable: bool, is_vouched: bool) -> None:
        """Charges the designs, or first retests one of them: a fault of the machine may have passed."""
        proven = {f.kind for f in failures if f.proofs > 1 and not self.rates.is_machines(f.kind)}
        for failure in failures:
            if failure.kind not in proven and self._needs_retest(failure, is_improbable, is_vouched):
                if is_vouched and not failure.retests and self._join_retested(failure.kind, failures):
                    return
                if failure.kind not in self._awaiting_retest:
                    self._retested[failure.simulation.id] = failure
                    self.retests_due.append(failure.simulation)
                self._awaiting_retest.setdefault(failure.kind, []).extend(failures)
                return
        self.charge(failures)

    def _join_retested(self, kind: str, failures: Sequence[Failure]) -> bool:
        """Lets them share the verdict on a retest that has just failed alike, if there is one."""
        for standing in self.standings.values():
            if retested := next((f for f in standing.failures if f.retests and f.kind == kind), None):
                for failure in failures:
                    failure.follow(retested)
                standing.failures += failures
                return True
        return False

    def _needs_retest(self, failure: Failure, is_improbable: bool, is_vouched: bool) -> bool:
        kind = failure.kind
        if failure.retests >= _MOST_RETESTS:
            return False
        if self.rates.is_familiar(kind):
            return is_improbable and not is_vouched
        if kind in self.rates.machine_kinds or kind in self._awaiting_retest:
            return True
        return is_improbable or not is_vouched or failure.retests > 0 or self._is_worth_a_check(failure)

    def _is_worth_a_check(self, failure: Failure) -> bool:
        """Whether its kind is new, and the run can spare a simulation."""
        return not self.rates.is_familiar(failure.kind) and self._spare_checks() >= 1

    def _spare_checks(self) -> float:
        planned = SPARE_SHARE * max(self._planned, self.rates.total)
        return planned - self._needless_checks - len(self._retested)

    def _is_improbable(self, streak: Sequence[Failure], level: float = IMPROBABLE) -> bool:
        # Early in a run, most of the designs' own failures may still await their retest.
        presumed = [f.case for group in self.open_groups() for f in group if f.proofs]
        chance = self.rates.chance(((failure.case, failure.kind) for failure in streak), presumed)
        return bool(self.known_good and chance <= level * 1000 ** min(0.0, self._spare_checks()))

    def _consider(self, standing: Standing, now: float) -> None:
        if standing.control_due is None and self.known_good and self._is_improbable(standing.streak):
            standing.control_due = now

    def _vouch(self, worker: bytes, standing: Standing, began: float) -> None:
        """A success says nothing of the failures that came after it had begun."""
        earlier = [failure for failure in standing.failures if failure.ended <= began]
        is_improbable = self._is_improbable(standing.streak)
        standing.failures = [failure for failure in standing.failures if failure.ended > began]
        if not standing.failures:
            del self.standings[worker]
        elif not is_improbable:
            standing.streak, standing.control_due = [], None
        for failure in earlier:
            failure.proofs = min(failure.proofs, failure.retests) + 1
        self._settle(earlier, is_improbable, is_vouched=True)

    def _release(self, failures: Sequence[Failure]) -> None:
        for failure in failures:
            if failure.is_held:
                failure.is_held = False
                self.released.append(failure.simulation.id)
