"""Which worker has which job. Each is in one place: queued, held, or with a worker."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field

from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import Message

# Keeps a message to a worker with very many slots within the size limit.
_LARGEST_MESSAGE_JOBS = 256


@dataclass(slots=True, eq=False)
class Job:
    id: int
    entry: Message
    """Its `id`, `seed` and `x`."""
    worker: "Worker | None" = None
    ticket: str = ""
    sent: float = 0.0
    attempts: int = 0
    failures: int = 0
    losses: int = 0
    void_tickets: tuple[str, ...] = ()
    """Attempts that have been counted as failed or cancelled, and cannot fail again."""
    suspect: bool = False
    """It was in a batch that went wrong, and now travels alone so that the blame is clear."""


@dataclass(slots=True, eq=False)
class Worker:
    address: bytes
    name: str
    slots: int = 0
    is_full: bool = False
    queues: bool = False
    """Its jobs may wait before they start, so only the worker can tell when their time is up."""
    jobs: dict[int, Job] = field(default_factory=dict)
    orphans: dict[str, int] = field(default_factory=dict)
    """Tickets that occupy a slot though their job is done or elsewhere, with the job's id."""
    last_result: float = 0.0
    batched: bool = False
    """It has been given more jobs than slots, so we cannot tell which of them it is at."""

    @property
    def load(self) -> int:
        return len(self.jobs) + len(self.orphans)


class Assignments:
    def __init__(self, tickets: Tickets, pacing: Pacing, timeout: float | None) -> None:
        self.workers: dict[bytes, Worker] = {}
        self.jobs: dict[int, Job] = {}
        self.queue: OrderedDict[int, Job] = OrderedDict()
        self.held: dict[int, Job] = {}
        self.slots = 0
        self.finished: list[tuple[int, Outcome]] = []
        self.outbox: list[tuple[bytes, Message]] = []
        self.pacing = pacing
        self._tickets = tickets
        self._limit = {"timeout": timeout} if timeout else {}
        self._by_ticket: dict[str, Job] = {}
        self._with_orphans: dict[bytes, Worker] = {}
        self._maybe_free: dict[bytes, Worker] = {}
        self._batch = 1
        self._held_until = 0.0

    @property
    def running(self) -> int:
        return len(self.jobs) - len(self.queue) - len(self.held)

    def submit(self, entries: Iterable[Message], hold_until: float | None = None) -> None:
        """Queues jobs. Held ones wait for a worker that may still have them from before a resume."""
        waiting = self.queue if hold_until is None else self.held
        self._held_until = hold_until or self._held_until
        for entry in entries:
            self.jobs[entry["id"]] = waiting[entry["id"]] = Job(entry["id"], entry)

    def room(self) -> int:
        """How many jobs the workers could take now."""
        if (batch := self.pacing.batch(self.slots)) != self._batch:
            self._batch, self._maybe_free = batch, dict(self.workers)
        return sum(map(self._room_of, self._maybe_free.values()))

    def has_idle_slot(self) -> bool:
        return any(worker.load < worker.slots for worker in self._maybe_free.values())

    def assign(self, now: float) -> None:
        """Hands out queued jobs: to every idle slot first, and only then as a second batch."""
        for topping_up in (False, True) if self._batch > 1 else (False,):
            for worker in list(self._maybe_free.values()) if self.queue else ():
                if topping_up or worker.load < worker.slots:
                    self._send_jobs(worker, now)
                if not self._room_of(worker):
                    del self._maybe_free[worker.address]
                if not self.queue:
                    return

    def _room_of(self, worker: Worker) -> int:
        free = max(0, worker.slots - worker.load)
        if self._batch == 1 or worker.orphans:
            return free
        # A suspect goes to an idle slot and nothing follows it, so it can only be among the first.
        if len(worker.jobs) <= worker.slots and any(job.suspect for job in worker.jobs.values()):
            return free
        room = 2 * self._batch * worker.slots - worker.load
        return room if room >= self._batch else 0

    def _send_jobs(self, worker: Worker, now: float) -> None:
        room = min(self._room_of(worker), self._batch * worker.slots)
        entries: list[Message] = []
        while self.queue and len(entries) < room:
            job = next(iter(self.queue.values()))
            if job.suspect:
                room = min(room, len(entries) + worker.slots - worker.load)
                if len(entries) >= room:
                    break
            del self.queue[job.id]
            job.attempts += 1
            self._give(job, worker, self._tickets.issue(job.id, job.attempts), now)
            entries.append({"ticket": job.ticket, **job.entry})
        worker.batched |= bool(entries) and worker.load > worker.slots
        for start in range(0, len(entries), _LARGEST_MESSAGE_JOBS):
            jobs = entries[start : start + _LARGEST_MESSAGE_JOBS]
            self.outbox.append((worker.address, {"type": "evaluate", "jobs": jobs, **self._limit}))

    def _give(self, job: Job, worker: Worker, ticket: str, sent: float) -> None:
        job.worker, job.ticket, job.sent = worker, ticket, sent
        worker.jobs[job.id] = self._by_ticket[ticket] = job

    def _release(self, job: Job) -> None:
        """Takes a job from wherever it is."""
        if worker := job.worker:
            del worker.jobs[job.id], self._by_ticket[job.ticket]
            worker.batched &= bool(worker.jobs)
            self._maybe_free[worker.address] = worker
            job.worker = None
        else:
            self.queue.pop(job.id, None)
            self.held.pop(job.id, None)

    def _requeue(self, job: Job) -> None:
        self._release(job)
        self.queue[job.id] = job
        self.queue.move_to_end(job.id, last=False)

    def _finish(self, job: Job, outcome: Outcome) -> None:
        self._release(job)
        del self.jobs[job.id]
        self.finished.append((job.id, outcome))
        for worker in list(self._with_orphans.values()) if self._with_orphans else ():
            if twins := [t for t, id in worker.orphans.items() if id == job.id and t not in job.void_tickets]:
                self.outbox.append((worker.address, {"type": "cancel", "tickets": twins}))
            if not worker.orphans:
                del self._with_orphans[worker.address]

    def _cancel(self, job: Job) -> None:
        """Its slot stays taken until the worker says otherwise, since it may ignore `cancel`."""
        if job.worker:
            job.void_tickets += (job.ticket,)
            self._add_orphan(job.worker, job.ticket, job.id, cancel=True)

    def _add_orphan(self, worker: Worker, ticket: str, id: int, cancel: bool) -> None:
        worker.orphans[ticket] = id
        self._with_orphans[worker.address] = worker
        if cancel:
            self.outbox.append((worker.address, {"type": "cancel", "tickets": [ticket]}))

    def _remove_worker(self, worker: Worker) -> None:
        for job in reversed(list(worker.jobs.values())):
            self._requeue(job)
        self.slots -= worker.slots
        del self.workers[worker.address]
        self._maybe_free.pop(worker.address, None)
        self._with_orphans.pop(worker.address, None)
