"""Jobs that have lost a worker more than once. Their design may be the cause, or wall times, or a neighbour.

Such a job waits for a new worker, so that it does not hop between workers that are all about to end. If it
goes on losing them, it shares its host with ever fewer jobs, and fails only when it was alone there.
"""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from steadyfront.orchestrator.scheduling.state import Job, Worker
from steadyfront.protocols.wire import READY_INTERVAL

MOST_LOSSES = 4
"""A job fails once this many workers, plus the study's retries, have been lost while they had it."""
LEAST_WAIT_SECONDS = 2 * READY_INTERVAL
_SHRINKING = 4


class _Entry(NamedTuple):
    job: Job
    since: float
    until: float
    culprit_on: str | None
    """The last worker's name, if the job is to fail unless one of its workers comes back."""


class Quarantine:
    def __init__(self, retries: int) -> None:
        self.waiting: dict[int, _Entry] = {}
        self.running: dict[int, Job] = {}
        self._most_losses = MOST_LOSSES + retries

    def admit(self, job: Job, lost: Worker, now: float, duration: float) -> None:
        """`duration` is that of a typical simulation."""
        losses, was_alone = len(job.lost_tickets), job.host_load <= 1
        if losses >= MOST_LOSSES - 1 and not was_alone:
            job.most_host_load = max(1, job.host_load // _SHRINKING)
        culprit_on = lost.name if was_alone and losses >= self._most_losses else None
        self.waiting[job.id] = _Entry(job, now, now + max(LEAST_WAIT_SECONDS, duration), culprit_on)

    def culprits(self, now: float) -> list[tuple[Job, str]]:
        return [(job, name) for job, _, until, name in self.waiting.values() if name and now >= until]

    def job_for(self, worker: Worker, workers: Iterable[Worker], now: float) -> Job | None:
        load = host_load(worker, workers)
        for job, since, until, culprit_on in self.waiting.values():
            if not culprit_on and (worker.joined >= since or now >= until) and load < job.most_host_load:
                return job
        return None

    def room_on_host(self, worker: Worker, workers: Iterable[Worker]) -> int:
        limits = [
            j.most_host_load for j in self.running.values() if j.worker and j.worker.host == worker.host
        ]
        return max(0, min(limits) - host_load(worker, workers)) if limits else sys.maxsize


def host_load(worker: Worker, workers: Iterable[Worker]) -> int:
    return sum(len(other.jobs) for other in workers if other.host == worker.host)
