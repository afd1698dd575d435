"""What workers say, and their time-outs: a state machine without I/O.

Events and the time go in. Finished jobs and messages to send come out, and the caller commits the former
before it sends the latter.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steadyfront.orchestrator.scheduling.assignments import Assignments
from steadyfront.orchestrator.scheduling.messages import (
    has_token,
    listed,
    outcome_of,
    refusal,
    results_in,
    text_in,
    tickets_in,
)
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.state import Job, Worker
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.durations import spell
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import LONGEST_ERROR, PROTOCOL, Message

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
        super().__init__(tickets, pacing, policy.timeout, policy.retries)
        self.policy = policy
        self.notices: list[str] = []
        self.fatal: Message | None = None
        """The `goodbye` of a local worker that cannot load the evaluator."""
        self.suspects: list[tuple[list[int], str]] = []
        """The ids of results that their worker has withdrawn, with its reason."""
        self._withdrawals: set[str] = set()
        self._joined = 0

    def on_message(self, address: bytes, message: Message, now: float) -> None:
        if message["type"] == "results":
            self._on_results(address, message, now)
        elif message["type"] == "ready":
            self._on_ready(address, message, now)
        elif message["type"] == "goodbye":
            self._on_goodbye(address, message)
        elif worker := self.workers.get(address):
            kind = text_in(message, "type", 40)
            self.notices.append(
                f'{worker.name} sent a message of the unknown type "{kind}", which is ignored.'
            )

    def on_unusable(self, address: bytes, reason: str, tickets: Sequence[str], now: float) -> None:
        """Fails the jobs that such a message names, or else all that it may have been meant to answer."""
        worker = self.workers.get(address)
        self.notices.append(
            f"A message from {worker.name if worker else 'a stranger'} cannot be used: {reason}"
        )
        if worker is None:
            return
        outcome = Outcome("failed", None, f"the worker's message cannot be used: {reason}", None, worker.name)
        for job in [job for job in worker.jobs.values() if job.ticket in tickets or not tickets]:
            if not tickets and len(worker.jobs) > 1:
                self._cancel(job)
            else:
                job.void_tickets += (job.ticket,)
            self._retry_or_finish(job, outcome, worker, now)
        if worker.is_full and tickets:
            self.outbox.append((address, {"type": "ack", "tickets": list(tickets)}))

    def on_tick(self, now: float) -> None:
        if self.held and now >= self._held_until:
            for job in reversed(list(self.held.values())):
                self._requeue(job)
        for job, name in self.quarantine.culprits(now):
            error = f"{len(job.lost_tickets)} workers were lost while they were evaluating this design"
            self._finish(job, Outcome("failed", None, error, None, name), None, now, is_proven=True)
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
            name = text_in(ready, "name", 100) or f"worker-{self._joined}"
            worker = self.workers[address] = Worker(
                address, name, text_in(ready, "host", 100) or address, now
            )
        slots = int(ready.get("slots", 1))
        self.slots += slots - worker.slots
        worker.slots, worker.is_full = slots, ready.get("acks") is True
        worker.queues, worker.keeps_time = ready.get("queues") is True, ready.get("keeps_time") is True
        worker.may_withdraw, worker.last_ready = ready.get("may_withdraw") is True, now
        if (error := text_in(ready, "error", 600)) and not worker.error:
            self.notices.append(f"{worker.label} cannot work for now, and will try again: {error}")
        worker.error = error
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
        job = self._job_of(id, ticket)
        if job is None or ticket in job.void_tickets:
            self._add_orphan(worker, ticket, id, cancel=True)
            return
        job.lost_tickets = tuple(lost for lost in job.lost_tickets if lost != ticket)
        if job.worker is None or (job.ticket == ticket and job.worker is not worker):
            sent = job.sent if job.ticket == ticket else now
            self._release(job)
            self._give(job, worker, ticket, sent)
            worker.batched = len(worker.jobs) > max(worker.slots, 1)
        elif job.ticket != ticket:
            # Two workers have it now. The first result wins, and the other is cancelled then.
            self._add_orphan(worker, ticket, id, cancel=False)

    def _job_of(self, id: int, ticket: str) -> Job | None:
        job = self.jobs.get(id)
        return job if job and (job.own_tickets is None or ticket in job.own_tickets) else None

    def _on_results(self, address: bytes, message: Message, now: float) -> None:
        sender = self.workers.get(address)
        entries, fault = results_in(message)
        acknowledged, outcomes = [], []
        for entry in entries:
            ticket = entry["ticket"]
            job = self._by_ticket.get(ticket)
            id = job.id if job else self._tickets.job_id(ticket)
            if id is None:
                continue
            acknowledged.append(ticket)
            if sender and sender.orphans.pop(ticket, None):
                self._maybe_free[address] = sender
            if entry.get("withdraw") and ticket not in self._withdrawals:
                self._withdrawals.add(ticket)
                ids = [id for id in listed(entry, "withdraw") if type(id) is int]
                self.suspects.append((ids, text_in(entry, "withdraw_reason", 600) or "no reason was given"))
            if job := self._job_of(id, ticket):
                outcomes += self._take_result(job, ticket, entry, sender, now, len(entries))
        if outcomes:
            seconds = sum(outcome.seconds or 0 for outcome in outcomes) / len(outcomes)
            self.pacing.note_results(len(outcomes), seconds, any(o.status == "ok" for o in outcomes))
        if sender and acknowledged:
            sender.last_result = now
        if acknowledged and (sender is None or sender.is_full):
            self.outbox.append((address, {"type": "ack", "tickets": acknowledged}))
        if fault:
            self.on_unusable(address, fault, tickets_in(repr(message).encode()), now)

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
            seconds = (now - max(job.sent, holder.last_result or 0.0)) / sharing
        named = sender or holder
        outcome = outcome_of(entry, self.policy.outputs, seconds, named.name if named else "reconnected")
        if named and not job.is_pinned:
            named.is_unconfirmed = True
        if outcome.status == "ok":
            if named:
                named.has_succeeded = True
            if job.worker and not is_current:
                self._cancel(job)
            self._finish(job, outcome, named, now)
        elif ticket not in job.void_tickets and (is_current or job.worker is None):
            job.void_tickets += (ticket,)
            self._retry_or_finish(job, outcome, named, now)
        return [outcome] if is_current and not job.is_check else []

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
        progress = worker.last_ready if worker.keeps_time else (worker.batched and worker.last_result) or 0.0
        batched = worker.batched
        for job in [job for job in worker.jobs.values() if now - max(job.sent, progress) > allowed]:
            self._cancel(job)
            if batched:
                job.suspect = True
                self._requeue(job)
            elif worker.keeps_time:
                # It has fallen silent, so the fault is not known to be the design's.
                self._lose(job, worker, now)
            else:
                error = f"no result within the time-out of {spell(timeout)}"
                self._retry_or_finish(
                    job, Outcome("timeout", None, error, now - job.sent, worker.name), worker, now
                )

    def _retry_or_finish(self, job: Job, outcome: Outcome, worker: Worker | None, now: float) -> None:
        job.failures += 1
        if job.is_check or job.failures > self.policy.retries:
            self._finish(job, outcome, worker, now)
        else:
            self._requeue(job)
