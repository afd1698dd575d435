"""Which worker has which job. Each is in one place: queued, held, in quarantine or with a worker."""

import itertools
import sys
from collections import OrderedDict
from collections.abc import Iterable

from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.quarantine import Quarantine, host_load
from steadyfront.orchestrator.scheduling.state import Ended, Job, Worker
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import Message

# Keeps a message to a worker with very many slots within the size limit.
_LARGEST_MESSAGE_JOBS = 256


class Assignments:
    def __init__(self, tickets: Tickets, pacing: Pacing, timeout: float | None, retries: int) -> None:
        self.workers: dict[bytes, Worker] = {}
        self.jobs: dict[int, Job] = {}
        self.queue: OrderedDict[int, Job] = OrderedDict()
        self.held: dict[int, Job] = {}
        self.slots = 0
        self.quarantine = Quarantine(retries)
        self.finished: list[Ended] = []
        self.repeated: set[int] = set()
        """Ids whose result has been withdrawn. Their old tickets must not bring it back."""
        self.outbox: list[tuple[bytes, Message]] = []
        self.pacing = pacing
        self._tickets = tickets
        self._limit = {"timeout": timeout} if timeout else {}
        self._by_ticket: dict[str, Job] = {}
        self._with_orphans: dict[bytes, Worker] = {}
        self._maybe_free: dict[bytes, Worker] = {}
        self._attempts = itertools.count(1)
        self._batch = 1
        self._held_until = 0.0

    def running(self) -> list[Job]:
        """Without the checks."""
        return [job for job in self._by_ticket.values() if not job.is_check]

    @property
    def is_busy(self) -> bool:
        return bool(self._by_ticket)

    def submit(self, entries: Iterable[Message], hold_until: float | None = None) -> None:
        """Queues jobs. Held ones wait for a worker that may still have them from before a resume."""
        waiting = self.queue if hold_until is None else self.held
        self._held_until = hold_until or self._held_until
        for entry in entries:
            if (id := entry["id"]) not in self.jobs:
                self.jobs[id] = waiting[id] = Job(id, entry, own_tickets=() if id in self.repeated else None)

    def submit_check(self, entry: Message, worker: Worker, now: float, is_pinned: bool = True) -> None:
        job = self.jobs[entry["id"]] = Job(
            entry["id"], entry, own_tickets=(), is_check=True, is_pinned=is_pinned
        )
        self._send(worker, [job], now)

    def room(self) -> int:
        """How many jobs the workers could take now."""
        if (batch := self.pacing.batch(self.slots)) != self._batch:
            self._batch, self._maybe_free = batch, dict(self.workers)
        return sum(map(self._room_of, self._maybe_free.values()))

    def has_idle_slot(self) -> bool:
        return any(
            worker.load < worker.slots and self._room_of(worker) for worker in self._maybe_free.values()
        )

    def assign(self, now: float) -> None:
        """Hands out queued jobs: to every idle slot first, and only then as a second batch."""
        for worker in list(self._maybe_free.values()) if self.quarantine.waiting else ():
            while worker.load < worker.slots and self._room_of(worker):
                if not (job := self.quarantine.job_for(worker, self.workers.values(), now)):
                    break
                self._release(job)
                self._send(worker, [job], now)
        for topping_up in (False, True) if self._batch > 1 else (False,):
            for worker in list(self._maybe_free.values()) if self.queue else ():
                if topping_up or worker.load < worker.slots:
                    self._send_jobs(worker, now)
                if not self._capacity(worker):
                    del self._maybe_free[worker.address]
                if not self.queue:
                    return

    def on_lost(self, address: bytes, now: float, undelivered: Message | None = None) -> None:
        """A worker's connection is gone. Jobs in the `undelivered` message are not to blame."""
        worker = self.workers.get(address)
        if worker is None:
            return
        innocent = {entry["id"] for entry in (undelivered or {}).get("jobs", ())}
        if worker.jobs and not worker.batched:
            load = host_load(worker, self.workers.values())
            for job in self._by_ticket.values():
                if job.worker and job.worker.host == worker.host and not job.host_load:
                    job.host_load = load
        batched = worker.batched
        for job in reversed(list(worker.jobs.values())):
            job.suspect |= batched
            if not batched and job.id not in innocent:
                self._lose(job, worker, now)
        self._remove_worker(worker)

    def recall_batches(self) -> None:
        """Takes back the jobs that wait behind others at their worker."""
        for worker in self.workers.values():
            for job in list(worker.jobs.values())[max(worker.slots, 1) :] if worker.batched else ():
                self._cancel(job)
                self._requeue(job)

    def _room_of(self, worker: Worker) -> int:
        room = 0 if worker.is_paused else self._capacity(worker)
        if room and self.quarantine.running:
            return min(room, self.quarantine.room_on_host(worker, self.workers.values()))
        return room

    def _capacity(self, worker: Worker) -> int:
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
        jobs: list[Job] = []
        while self.queue and len(jobs) < room:
            job = next(iter(self.queue.values()))
            if job.suspect:
                room = min(room, worker.slots - worker.load)
                if len(jobs) >= room:
                    break
            jobs.append(self.queue.pop(job.id))
        self._send(worker, jobs, now)

    def _send(self, worker: Worker, jobs: list[Job], now: float) -> None:
        for job in jobs:
            self._give(job, worker, self._tickets.issue(job.id, next(self._attempts)), now)
            if job.own_tickets is not None:
                job.own_tickets += (job.ticket,)
        worker.batched |= bool(jobs) and worker.load > worker.slots
        for start in range(0, len(jobs), _LARGEST_MESSAGE_JOBS):
            entries = [
                {"ticket": job.ticket, **job.entry} for job in jobs[start : start + _LARGEST_MESSAGE_JOBS]
            ]
            self.outbox.append((worker.address, {"type": "evaluate", "jobs": entries, **self._limit}))

    def _give(self, job: Job, worker: Worker, ticket: str, sent: float) -> None:
        job.worker, job.ticket, job.sent, job.host_load = worker, ticket, sent, 0
        worker.jobs[job.id] = self._by_ticket[ticket] = job
        if job.most_host_load < sys.maxsize:
            self.quarantine.running[job.id] = job

    def _release(self, job: Job) -> None:
        """Takes a job from wherever it is."""
        if worker := job.worker:
            del worker.jobs[job.id], self._by_ticket[job.ticket]
            worker.batched &= bool(worker.jobs)
            self._maybe_free[worker.address] = worker
            self.quarantine.running.pop(job.id, None)
            job.worker = None
        else:
            self.queue.pop(job.id, None)
            self.held.pop(job.id, None)
            self.quarantine.waiting.pop(job.id, None)

    def _requeue(self, job: Job) -> None:
        self._release(job)
        if job.is_pinned:
            del self.jobs[job.id]
        else:
            self.queue[job.id] = job
            self.queue.move_to_end(job.id, last=False)

    def _lose(self, job: Job, worker: Worker, now: float) -> None:
        job.lost_tickets += (job.ticket,)
        if len(job.lost_tickets) < 2 or job.is_pinned:
            self._requeue(job)
        else:
            self._release(job)
            self.quarantine.admit(job, worker, now, self.pacing.duration or 0.0)

    def _finish(
        self, job: Job, outcome: Outcome, worker: Worker | None, now: float, is_proven: bool = False
    ) -> None:
        # One slot works through its jobs in order.
        began = now if worker and worker.slots <= 1 else job.sent
        self._release(job)
        del self.jobs[job.id]
        self.finished.append(Ended(job.id, outcome, worker.address if worker else b"", began, is_proven))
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
