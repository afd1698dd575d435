"""Which worker has which job: a state machine without I/O.

Events and the time go in. Finished jobs and messages to send come out, and the caller commits the former
before it sends the latter.
"""

from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from steadyfront.orchestrator.scheduling.messages import has_token, listed, outcome_of, refusal, worker_name
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.durations import spell
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import LONGEST_ERROR, PROTOCOL, Message

MOST_LOSSES = 4
"""A job fails once this many workers, plus the study's retries, have been lost while they had it."""
GRACE_SECONDS = 1.0
# A full worker enforces time-outs itself, and knows better when a job began.
_FULL_WORKER_GRACE_SECONDS = 10.0
# Keeps a message to a worker with very many slots within the size limit.
_LARGEST_MESSAGE_JOBS = 256


@dataclass(frozen=True)
class Policy:
    token: str
    local_token: str
    """Given only to the workers that the run starts itself."""
    fingerprint: Mapping[str, str]
    outputs: Sequence[str]
    timeout: float | None
    retries: int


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
    """Attempts that have been counted as failed or called off, and cannot fail again."""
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
    strays: dict[str, int] = field(default_factory=dict)
    """Tickets that occupy a slot though their job is done or elsewhere, with the job's id."""
    last_result: float = 0.0
    batched: bool = False
    """It has been given more jobs than slots, so we cannot tell which of them it is at."""

    @property
    def load(self) -> int:
        return len(self.jobs) + len(self.strays)


class Dispatcher:
    def __init__(self, policy: Policy, tickets: Tickets, pacing: Pacing) -> None:
        self.policy = policy
        self.workers: dict[bytes, Worker] = {}
        self.jobs: dict[int, Job] = {}
        self.queue: OrderedDict[int, Job] = OrderedDict()
        self.held: dict[int, Job] = {}
        self.slots = 0
        self.finished: list[tuple[int, Outcome]] = []
        self.outbox: list[tuple[bytes, Message]] = []
        self.notices: list[str] = []
        self.fatal: Message | None = None
        """The `goodbye` of a local worker that cannot load the evaluator."""
        self._tickets = tickets
        self.pacing = pacing
        self._by_ticket: dict[str, Job] = {}
        self._with_strays: dict[bytes, Worker] = {}
        self._maybe_free: dict[bytes, Worker] = {}
        self._batch = 1
        self._held_until = 0.0
        self._joined = 0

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

    def on_message(self, address: bytes, message: Message, now: float) -> None:
        if message["type"] == "results":
            self._on_results(address, message, now)
        elif message["type"] == "ready":
            self._on_ready(address, message, now)
        elif message["type"] == "goodbye":
            self._on_goodbye(address, message)

    def on_lost(self, address: bytes, undelivered: Message | None = None) -> None:
        """A worker's connection is gone. Jobs in the `undelivered` message are not to blame."""
        worker = self.workers.get(address)
        if worker is None:
            return
        innocent = {entry["id"] for entry in (undelivered or {}).get("jobs", ())}
        for job in reversed(list(worker.jobs.values())):
            job.suspect |= worker.batched
            job.losses += not worker.batched and job.id not in innocent
            if job.losses >= MOST_LOSSES + self.policy.retries:
                error = f"{job.losses} workers were lost while they were evaluating this design"
                self._finish(job, Outcome("failed", None, error, None, worker.name))
        self._dismiss(worker)

    def on_tick(self, now: float) -> None:
        if self.held and now >= self._held_until:
            for job in reversed(list(self.held.values())):
                self._requeue(job)
        if self.policy.timeout is not None:
            for worker in self.workers.values():
                if not worker.queues:
                    self._enforce_timeout(worker, self.policy.timeout, now)

    def stop_workers(self) -> None:
        self.outbox += [(address, {"type": "stop"}) for address in self.workers]

    def _on_ready(self, address: bytes, ready: Message, now: float) -> None:
        policy = self.policy
        if reason := refusal(ready, (policy.token, policy.local_token), policy.fingerprint):
            self.outbox.append((address, {"type": "reject", "reason": reason}))
            self.notices.append(f"A worker was refused: {reason}")
            if known := self.workers.get(address):
                self._dismiss(known)
            return
        worker = self.workers.get(address)
        # Only a worker that asks for it is answered twice: another may not be reading.
        if worker is None or worker.is_full:
            self.outbox.append((address, {"type": "welcome", "protocol": PROTOCOL}))
        if worker is None:
            self._joined += 1
            worker = self.workers[address] = Worker(address, worker_name(ready) or f"worker-{self._joined}")
        slots = int(ready.get("slots", 1))
        self.slots += slots - worker.slots
        worker.slots, worker.is_full = slots, ready.get("acks") is True
        worker.queues = ready.get("queues") is True
        earlier_strays, worker.strays = worker.strays, {}
        for ticket in map(str, filter(self._tickets.job_id, listed(ready, "running"))):
            if ticket in earlier_strays:
                worker.strays[ticket] = earlier_strays[ticket]
            else:
                self._claim(worker, ticket, now)
        self._maybe_free[address] = worker

    def _claim(self, worker: Worker, ticket: str, now: float) -> None:
        """The worker says that it is running this ticket, perhaps from before a reconnect or a resume."""
        id = self._tickets.job_id(ticket) or 0
        job = self.jobs.get(id)
        if job is None or ticket in job.void_tickets:
            self._add_stray(worker, ticket, id, cancel=True)
        elif job.worker is None or (job.ticket == ticket and job.worker is not worker):
            sent = job.sent if job.ticket == ticket else now
            self._release(job)
            self._give(job, worker, ticket, sent)
            worker.batched = len(worker.jobs) > max(worker.slots, 1)
        elif job.ticket != ticket:
            # Two workers have it now. The first result wins, and the other is called off then.
            self._add_stray(worker, ticket, id, cancel=False)

    def _on_results(self, address: bytes, message: Message, now: float) -> None:
        sender = self.workers.get(address)
        entries = [entry for entry in listed(message, "results") if isinstance(entry, dict)]
        acknowledged, outcomes = [], []
        for entry in entries:
            ticket = entry.get("ticket")
            if not isinstance(ticket, str):
                continue
            job = self._by_ticket.get(ticket)
            id = job.id if job else self._tickets.job_id(ticket)
            if id is None:
                continue
            acknowledged.append(ticket)
            if sender and sender.strays.pop(ticket, None):
                self._maybe_free[address] = sender
            if job := self.jobs.get(id):
                outcomes += self._take_result(job, ticket, entry, sender, now, len(entries))
        if outcomes:
            seconds = sum(outcome.seconds or 0 for outcome in outcomes) / len(outcomes)
            self.pacing.note_results(len(outcomes), seconds, any(o.status == "ok" for o in outcomes))
        if sender and acknowledged:
            sender.last_result = now
        if acknowledged and (sender is None or sender.is_full):
            self.outbox.append((address, {"type": "ack", "tickets": acknowledged}))

    def _take_result(
        self, job: Job, ticket: str, entry: Message, sender: Worker | None, now: float, sharing: int
    ) -> list[Outcome]:
        is_current = job.ticket == ticket
        if entry.get("cancelled") is True:
            if is_current and job.worker:
                self._requeue(job)
            return []
        holder = job.worker if is_current else None
        seconds = now - job.sent if is_current else 0.0
        if holder and holder.batched:
            seconds = (now - max(job.sent, holder.last_result)) / sharing
        named = sender or holder
        outcome = outcome_of(entry, self.policy.outputs, seconds, named.name if named else "reconnected")
        if outcome.status == "ok":
            if job.worker and not is_current:
                self._call_off(job)
            self._finish(job, outcome)
        elif ticket not in job.void_tickets and (is_current or job.worker is None):
            job.void_tickets += (ticket,)
            self._retry_or_finish(job, outcome)
        return [outcome] if is_current else []

    def _on_goodbye(self, address: bytes, goodbye: Message) -> None:
        if worker := self.workers.get(address):
            self._dismiss(worker)
        if isinstance(error := goodbye.get("error"), str):
            if has_token(goodbye, self.policy.local_token):
                self.fatal = self.fatal or goodbye
            elif worker or has_token(goodbye, self.policy.token):
                self.notices.append(f"A worker left: {error[:LONGEST_ERROR]}")

    def _enforce_timeout(self, worker: Worker, timeout: float, now: float) -> None:
        allowed = timeout + (_FULL_WORKER_GRACE_SECONDS if worker.is_full else GRACE_SECONDS)
        progress = worker.last_result if worker.batched else 0.0
        batched = worker.batched
        for job in [job for job in worker.jobs.values() if now - max(job.sent, progress) > allowed]:
            self._call_off(job)
            if batched:
                job.suspect = True
                self._requeue(job)
            else:
                error = f"no result within the time-out of {spell(timeout)}"
                self._retry_or_finish(job, Outcome("timeout", None, error, now - job.sent, worker.name))

    def _room_of(self, worker: Worker) -> int:
        free = max(0, worker.slots - worker.load)
        if self._batch == 1 or worker.strays:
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
        limit = {"timeout": self.policy.timeout} if self.policy.timeout else {}
        for start in range(0, len(entries), _LARGEST_MESSAGE_JOBS):
            jobs = entries[start : start + _LARGEST_MESSAGE_JOBS]
            self.outbox.append((worker.address, {"type": "evaluate", "jobs": jobs, **limit}))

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

    def _retry_or_finish(self, job: Job, outcome: Outcome) -> None:
        job.failures += 1
        if job.failures > self.policy.retries:
            self._finish(job, outcome)
        else:
            self._requeue(job)

    def _finish(self, job: Job, outcome: Outcome) -> None:
        self._release(job)
        del self.jobs[job.id]
        self.finished.append((job.id, outcome))
        for worker in list(self._with_strays.values()) if self._with_strays else ():
            if twins := [t for t, id in worker.strays.items() if id == job.id and t not in job.void_tickets]:
                self.outbox.append((worker.address, {"type": "cancel", "tickets": twins}))
            if not worker.strays:
                del self._with_strays[worker.address]

    def _call_off(self, job: Job) -> None:
        """Its slot stays taken until the worker says otherwise, since it may ignore `cancel`."""
        if job.worker:
            job.void_tickets += (job.ticket,)
            self._add_stray(job.worker, job.ticket, job.id, cancel=True)

    def _add_stray(self, worker: Worker, ticket: str, id: int, cancel: bool) -> None:
        worker.strays[ticket] = id
        self._with_strays[worker.address] = worker
        if cancel:
            self.outbox.append((worker.address, {"type": "cancel", "tickets": [ticket]}))

    def _dismiss(self, worker: Worker) -> None:
        for job in reversed(list(worker.jobs.values())):
            self._requeue(job)
        self.slots -= worker.slots
        del self.workers[worker.address]
        self._maybe_free.pop(worker.address, None)
        self._with_strays.pop(worker.address, None)
