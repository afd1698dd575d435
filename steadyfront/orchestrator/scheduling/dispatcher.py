"""What workers say, lost workers and time-outs: a state machine without I/O.

Events and the time go in. Finished jobs and messages to send come out, and the caller commits the former
before it sends the latter.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steadyfront.orchestrator.scheduling.assignments import Assignments, Job, Worker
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


@dataclass(frozen=True)
class Policy:
    token: str
    local_token: str
    """Given only to the workers that the run starts itself."""
    fingerprint: Mapping[str, str]
    outputs: Sequence[str]
    timeout: float | None
    retries: int


class Dispatcher(Assignments):
    def __init__(self, policy: Policy, tickets: Tickets, pacing: Pacing) -> None:
        super().__init__(tickets, pacing, policy.timeout)
        self.policy = policy
        self.notices: list[str] = []
        self.fatal: Message | None = None
        """The `goodbye` of a local worker that cannot load the evaluator."""
        self._joined = 0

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
        self._remove_worker(worker)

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
                self._remove_worker(known)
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
        earlier_orphans, worker.orphans = worker.orphans, {}
        for ticket in map(str, filter(self._tickets.job_id, listed(ready, "running"))):
            if ticket in earlier_orphans:
                worker.orphans[ticket] = earlier_orphans[ticket]
            else:
                self._claim(worker, ticket, now)
        self._maybe_free[address] = worker

    def _claim(self, worker: Worker, ticket: str, now: float) -> None:
        """The worker says that it is running this ticket, perhaps from before a reconnect or a resume."""
        id = self._tickets.job_id(ticket) or 0
        job = self.jobs.get(id)
        if job is None or ticket in job.void_tickets:
            self._add_orphan(worker, ticket, id, cancel=True)
        elif job.worker is None or (job.ticket == ticket and job.worker is not worker):
            sent = job.sent if job.ticket == ticket else now
            self._release(job)
            self._give(job, worker, ticket, sent)
            worker.batched = len(worker.jobs) > max(worker.slots, 1)
        elif job.ticket != ticket:
            # Two workers have it now. The first result wins, and the other is cancelled then.
            self._add_orphan(worker, ticket, id, cancel=False)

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
            if sender and sender.orphans.pop(ticket, None):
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
                self._cancel(job)
            self._finish(job, outcome)
        elif ticket not in job.void_tickets and (is_current or job.worker is None):
            job.void_tickets += (ticket,)
            self._retry_or_finish(job, outcome)
        return [outcome] if is_current else []

    def _on_goodbye(self, address: bytes, goodbye: Message) -> None:
        if worker := self.workers.get(address):
            self._remove_worker(worker)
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
            self._cancel(job)
            if batched:
                job.suspect = True
                self._requeue(job)
            else:
                error = f"no result within the time-out of {spell(timeout)}"
                self._retry_or_finish(job, Outcome("timeout", None, error, now - job.sent, worker.name))

    def _retry_or_finish(self, job: Job, outcome: Outcome) -> None:
        job.failures += 1
        if job.failures > self.policy.retries:
            self._finish(job, outcome)
        else:
            self._requeue(job)
