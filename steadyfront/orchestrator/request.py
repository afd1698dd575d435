"""All that one command asks of a run, beside the study itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from steadyfront.orchestrator.network.listening import Listening
from steadyfront.protocols.cluster import ClusterTable, Scheduler
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study


class Imported(NamedTuple):
    """A row of a warm start. Without an outcome, it is a design to evaluate first."""

    genes: Floats
    outcome: Outcome | None
    part_of: Sequence[int] = ()
    """With cases: labels of the whole designs that it belongs to."""


@dataclass(frozen=True)
class RunRequest:
    study: Study
    out: Path
    inline: bool = False
    listening: Listening | None = None
    carry_over: bool = False
    retry_failed: bool = False
    warm_start: Sequence[Imported] = ()
    function: Callable[..., object] | None = None
    """The simulator, if it was given as an object rather than by the study."""
    worker_flags: Sequence[str] = ()
    """What a remote worker must add to its command to get the same study."""
    dask: Scheduler | None = None
    by_hand: bool = False
    """The caller asks and tells, and nothing is evaluated here."""

    def __post_init__(self) -> None:
        if self.by_hand:
            return
        if self.inline and self.listening:
            raise InputError("--inline evaluates in this process and takes no workers. Drop it, or --listen.")
        if self.inline and self.dask:
            raise InputError("--inline evaluates in this process and takes no workers. Drop it, or --dask.")
        if (self.dask or self.cluster) and not find_spec("distributed" if self.dask else "dask_jobqueue"):
            raise InputError(
                "Clusters need Dask. Install it with: pip install distributed dask-jobqueue cryptography"
            )
        if self.cluster:
            self.cluster.check_is_here()
        if not (self.evaluates_here or self.listening):
            raise InputError("With 0 workers nothing would be evaluated. Add --listen for remote workers.")

    @property
    def cluster(self) -> ClusterTable | None:
        """The batch jobs to start. --inline and --dask take their place."""
        cluster = self.study.tables.cluster
        return cluster if cluster and cluster.jobs and not (self.inline or self.dask) else None

    @property
    def workers(self) -> int:
        """How many to start on this machine."""
        workers = self.study.tables.run.workers
        default = 0 if self.dask or self.cluster else 1
        return 0 if self.inline else default if workers is None else workers

    @property
    def evaluates_here(self) -> bool:
        """Whether the study's own evaluator is needed, rather than only those of remote workers."""
        return bool(self.inline or self.workers or self.dask or self.cluster)

    @property
    def window(self) -> int | None:
        """The designs in flight, if that number is fixed so that timing cannot steer the search."""
        run = self.study.tables.run
        return run.window if run.reproducible and not self.by_hand else 1 if self.inline else None
