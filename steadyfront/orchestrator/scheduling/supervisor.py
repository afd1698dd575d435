"""Carries out the checks that `Health` asks for, keeps work from doubtful workers, and counts what that costs."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher
from steadyfront.orchestrator.scheduling.failure_rates import kind_of
from steadyfront.orchestrator.scheduling.health import Health
from steadyfront.orchestrator.scheduling.state import Ended, Failure, Worker
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.text import counted
from steadyfront.protocols.wire import Message

FIRST_CHECK_ID = 900_000_001
"""A control has an id of its own, so that it overwrites no file that a simulator names by the id."""
# A worker that cannot take its control for this long is no longer waited for.
_CONTROL_WAIT_SECONDS = 30.0
# Before any success, a worker stops after so many failures while another has yet to give its first result.
_FIRST_STREAK = 10
_LOADING_SECONDS = 30.0
_MOST_DOUBTS = 3


class Supervisor:
    def __init__(
        self,
        health: Health,
        counts: Mapping[str, int],
        job_of: Callable[[Design], Message],
        case_of: Callable[[Design], int],
    ) -> None:
        self.health = health
        self.counts = Counter(counts)
        """Of `checks`, `machine_failures` and `withdrawn` results, over all resumes."""
        self.verdicts: dict[int, tuple[Message | None, Outcome]] = {}
        """What becomes of a withdrawn job when it is next released, with the job as it must then be."""
        self.repeated: set[int] = set()
        """The ids whose result has been withdrawn."""
        self._doubts: Counter[int] = Counter()
        self._job_of = job_of
        self._case_of = case_of
        self._next_id = FIRST_CHECK_ID + self.counts["checks"]
        self._retests: dict[int, Message] = {}
        self._controls: dict[bytes, int] = {}
        self._paused: list[Worker] = []

    def note_result(self, ended: Ended, simulation: Design, now: float) -> None:
        outcome, case = ended.outcome, self._case_of(simulation)
        if outcome.outputs is not None:
            self.health.note_success(ended.worker, simulation, case, outcome.seconds or 0.0, ended.began)
        elif ended.is_proven:
            self.health.charge([Failure(simulation, case, kind_of(outcome.error))])
        else:
            self.health.note_failure(
                ended.worker, [Failure(simulation, case, kind_of(outcome.error))], outcome, now
            )

    def is_check(self, id: int) -> bool:
        return id >= FIRST_CHECK_ID or id in self._retests

    def note_check(self, ended: Ended, now: float) -> bool:
        """Whether it was a simulation, as a confirmation is not."""
        id, outcome = ended.id, ended.outcome
        if job := self._retests.pop(id, None):
            self.health.note_retest(ended.worker, id, outcome, ended.began, now)
            if outcome.outputs is not None:
                self.verdicts[id] = job, outcome
        elif self._controls.get(ended.worker) == id:
            del self._controls[ended.worker]
            self.health.note_control(ended.worker, outcome, ended.began, now)
        else:
            return False
        return True

    def doubt(self, ids: Iterable[int], reason: str) -> set[int]:
        """The results to withdraw. One that is doubted time and again fails."""
        failed = {failure.simulation.id for group in self.health.open_groups() for failure in group}
        doubted = {id for id in ids if id < FIRST_CHECK_ID} - failed
        self._doubts.update(doubted)
        self.repeated |= doubted
        for id in doubted:
            if self._doubts[id] >= _MOST_DOUBTS:
                self.verdicts[id] = None, Outcome("failed", None, f"its result cannot be trusted: {reason}")
        if doubted:
            self.health.notices.append(
                f"Withdrawing {counted(len(doubted), 'result')}, to simulate again: {reason}"
            )
        return doubted

    def verdict_on(self, job: Message) -> Outcome | None:
        """The outcome that a job has without being sent."""
        expected, outcome = self.verdicts.pop(job["id"], (None, None))
        return outcome if expected in (None, job) else None

    def next_retest(self) -> Message | None:
        if not self.health.retests_due:
            return None
        simulation = self.health.retests_due.pop(0)
        self._retests[simulation.id] = self._job_of(simulation)
        return self._job_of(simulation)

    def next_control(self, worker: bytes, now: float) -> Message | None:
        standing = self.health.standings.get(worker)
        if not standing or standing.control_due is None or now < standing.control_due:
            return None
        self._controls[worker] = id = self._new_id()
        return {**self._job_of(self.health.control(standing)), "id": id, "check": True}

    def direct(self, dispatcher: Dispatcher, now: float, may_check: bool) -> None:
        """Call it before jobs are assigned."""
        health, dispatcher.repeated = self.health, self.repeated
        while self._paused:
            self._paused.pop().is_paused = False
        for address, standing in list(health.standings.items()):
            worker = dispatcher.workers.get(address)
            if worker is None or self._stalls(worker, now):
                self._controls.pop(address, None)
                health.note_departure(address)
                continue
            standing.name = worker.label
            if standing.control_due is not None or (
                len(standing.streak) >= _FIRST_STREAK and self.awaits_first_results(dispatcher, now)
            ):
                worker.is_paused = True
                self._paused.append(worker)
            is_free = worker.load < worker.slots and self._controls.get(address) not in dispatcher.jobs
            if may_check and is_free and (control := self.next_control(address, now)):
                dispatcher.submit_check(control, worker, now)
        if may_check and health.retests_due:
            usable = [
                worker for worker in dispatcher.workers.values() if worker.slots and not worker.is_paused
            ]
            for worker in [worker for worker in usable if worker.has_succeeded] or usable:
                if worker.load < worker.slots and (retest := self.next_retest()):
                    dispatcher.submit_check(retest, worker, now, is_pinned=False)

    def note_idle_workers(self, dispatcher: Dispatcher, now: float, is_last: bool) -> None:
        """There is no job to give to them."""
        for address, standing in self.health.standings.items():
            if (worker := dispatcher.workers.get(address)) and not worker.jobs:
                self.health.note_idle(standing, now, is_last)

    def awaits_first_results(self, dispatcher: Dispatcher, now: float) -> bool:
        """Whether nothing has succeeded yet, but some worker has not had its chance."""
        return not self.health.known_good and any(
            worker.last_result is None
            and worker.address not in self.health.standings
            and (worker.jobs or not (worker.queues or worker.error or now > worker.joined + _LOADING_SECONDS))
            for worker in dispatcher.workers.values()
        )

    def outage(self, dispatcher: Dispatcher, now: float) -> tuple[str, float]:
        """If no worker can work, the error of one and the time since which each has failed again."""
        error, last_tried = "", now
        for worker in dispatcher.workers.values():
            standing = self.health.standings.get(worker.address)
            if worker.error:
                error = error or worker.error
            elif standing and standing.pause:
                error, last_tried = (
                    standing.error,
                    min(last_tried, (standing.control_due or 0) - standing.pause),
                )
            elif worker.slots or worker.jobs:
                return "", now
        return error, last_tried

    def awaits_confirmation(self, dispatcher: Dispatcher, now: float) -> bool:
        """For the end of a run: asks the workers that may yet withdraw results to make up their minds."""
        for worker in dispatcher.workers.values():
            if worker.may_withdraw and worker.is_unconfirmed and worker.load < worker.slots:
                worker.is_unconfirmed = False
                dispatcher.submit_check(
                    {"id": self._new_id(), "seed": 0, "x": {}, "confirm": True}, worker, now
                )
        return any("confirm" in job.entry for job in dispatcher.jobs.values())

    def _stalls(self, worker: Worker, now: float) -> bool:
        standing = self.health.standings[worker.address]
        due = standing.control_due
        is_overdue = due is not None and now > due + _CONTROL_WAIT_SECONDS and worker.load >= worker.slots
        return bool(standing.failures) and not worker.jobs and is_overdue

    def _new_id(self) -> int:
        self._next_id += 1
        return self._next_id - 1
