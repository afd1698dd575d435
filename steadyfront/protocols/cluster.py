"""Where Dask's workers come from: a scheduler that is there already, or a study's [cluster] table."""

import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.settings import Settings

CLUSTER_LOGS = "cluster"
"""The folder of the batch jobs' logs, inside the run's."""
_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub", "sge": "qsub"}
_MEMORY = re.compile(r"\d+(\.\d+)? ?[kmgt]i?b?", re.ASCII | re.IGNORECASE)
_ADDRESS = re.compile(r"(\w+://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):\d{1,5}/?", re.ASCII)
_OWN_OPTIONS = ("cores", "memory", "walltime", "queue", "processes", "n_workers", "name", "asynchronous")


@dataclass(frozen=True)
class Scheduler:
    """The value of --dask."""

    address: str

    def __post_init__(self) -> None:
        if not (self.is_file or _ADDRESS.fullmatch(self.address)):
            raise InputError(
                f"--dask {self.address}: is neither an address, such as tcp://head:8786, nor a scheduler file."
            )

    @property
    def is_file(self) -> bool:
        return len(self.address) < 4000 and "://" not in self.address and Path(self.address).is_file()

    @property
    def worker_command(self) -> list[str]:
        if self.is_file:
            return ["dask", "worker", "--scheduler-file", str(Path(self.address).absolute())]
        return ["dask", "worker", self.address]


@dataclass(frozen=True)
class ClusterTable(Settings):
    """Slurm, PBS or SGE jobs to start as workers."""

    kind: Literal["slurm", "pbs", "sge"]
    """The batch system."""
    jobs: Annotated[int, Ge(0), Le(10_000)]
    """The most jobs at a time. 0 turns the cluster off."""
    memory: str
    """For each job, such as "8GB"."""
    walltime: float | str
    """How long each job may last: seconds, or text such as "4h". One that ends is replaced."""
    cores: Annotated[int, Ge(1), Le(4096)] = 1
    """For each job."""
    slots: Annotated[int, Ge(1), Le(1024)] | None = None
    """Evaluations at a time in each job. The default is one for each core."""
    queue: str | None = None
    """The queue or partition."""
    options: dict[str, Any] = field(default_factory=dict)
    """Further arguments of dask-jobqueue's cluster, such as account or job_script_prologue."""

    def __post_init__(self) -> None:
        to_seconds(self.walltime, "walltime")
        if not _MEMORY.fullmatch(self.memory):
            raise KeyMistake(f'must be a size with its unit, such as "8GB", not "{self.memory}".', "memory")
        for option in _OWN_OPTIONS:
            if option in self.options:
                raise KeyMistake("follows from the keys of [cluster]. Remove it.", f"options.{option}")

    @property
    def slots_a_job(self) -> int:
        return self.slots or self.cores

    def check_is_here(self) -> None:
        if not shutil.which(command := _SUBMIT_COMMANDS[self.kind]):
            raise InputError(
                f"cluster: this machine has no {command}. Run where jobs are submitted, or add --set cluster.jobs=0."
            )
