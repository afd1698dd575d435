"""What scheduling knows of a job, a worker and an open failure."""

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.wire import Message


@dataclass(slots=True, eq=False)
class Job:
    id: int
    entry: Message
    """Its `id`, `seed` and `x`."""
    worker: "Worker | None" = None
    ticket: str = ""
    sent: float = 0.0
    failures: int = 0
    void_tickets: tuple[str, ...] = ()
    """Attempts that have been counted as failed or cancelled, and cannot fail again."""
    own_tickets: tuple[str, ...] | None = None
    """If its id has had a result before, the only tickets that count."""
    is_check: bool = False
    """It has no retries, and a run that is stopping does not wait for it."""
    is_pinned: bool = False
    """It says something of its worker, and so goes to no other."""
    suspect: bool = False
    """It was in a batch that went wrong, and now travels alone so that the blame is clear."""
    lost_tickets: tuple[str, ...] = ()
    """Attempts whose worker was lost and has not come back."""
    host_load: int = 0
    """How many jobs its host had when that began to be lost."""
    most_host_load: int = sys.maxsize


@dataclass(slots=True, eq=False)
class Worker:
    address: bytes
    name: str
    host: str | bytes
    """Shared by workers that one crash can take down together."""
    joined: float
    slots: int = 0
    is_full: bool = False
    queues: bool = False
    """Its jobs may wait before they start, so only the worker can tell when their time is up."""
    keeps_time: bool = False
    """It enforces time-outs itself, and goes on sending `ready` meanwhile."""
    may_withdraw: bool = False
    error: str = ""
    """Why it has no slots for now."""
    has_succeeded: bool = False
    is_paused: bool = False
    """It gets no job from the queue."""
    is_unconfirmed: bool = True
    """It has sent results since it was last asked to confirm them."""
    jobs: dict[int, Job] = field(default_factory=dict)
    orphans: dict[str, int] = field(default_factory=dict)
    """Tickets that occupy a slot though their job is done or elsewhere, with the job's id."""
    last_result: float | None = None
    last_ready: float = 0.0
    batched: bool = False
    """It has been given more jobs than slots, so we cannot tell which of them it is at."""

    @property
    def label(self) -> str:
        """For notices. All of Dask's workers have one name, and differ in their host."""
        return (
            self.name
            if isinstance(self.host, bytes) or self.host in self.name
            else f"{self.name} ({self.host})"
        )

    @property
    def load(self) -> int:
        return len(self.jobs) + len(self.orphans)


class Ended(NamedTuple):
    id: int
    outcome: Outcome
    worker: bytes
    """The address of the worker that it speaks for or against, or empty."""
    began: float
    """It began after all that this worker had reported until then."""
    is_proven: bool = False
    """The failure is known to be the design's own."""


@dataclass(slots=True, eq=False)
class Failure:
    simulation: Design
    case: int
    kind: str
    ended: float = 0.0
    is_held: bool = True
    """It is stored, but the search has not heard of it."""
    retests: int = 0
    proofs: int = 0
    """How often it has failed on a worker that went on to succeed."""

    def follow(self, retested: "Failure") -> None:
        """From now on it waits with that failure, and is as far proven if it is of the same kind."""
        self.ended = retested.ended
        if self.kind == retested.kind:
            self.retests, self.proofs = retested.retests, retested.proofs


@dataclass(slots=True, eq=False)
class Standing:
    """Of a worker that has open failures, or is set aside."""

    name: str
    failures: list[Failure] = field(default_factory=list)
    streak: list[Failure] = field(default_factory=list)
    """Those since its last success."""
    control_due: float | None = None
    """While there is such a time, it gets no other job."""
    pause: float = 0.0
    """Between its controls. 0 unless it is set aside."""
    error: str = ""
