"""Keeps a study's [cluster] jobs in the batch system's queue, through dask-jobqueue."""

import contextlib
import math
import re
import secrets
import shlex
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import dask_jobqueue
from distributed import Client, Status

from steadyfront.evaluators.pools.batch_starts import StartWatch
from steadyfront.protocols.cluster import ClusterTable
from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.text import one_line

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
IDLE_SECONDS = 60.0
"""Jobs are given back once the run has had slots to spare for this long."""
_RETRY_SECONDS = 60.0
# Jobs that die before they connect are replaced ever more slowly. If no job ever connects, the run stops.
_FIRST_PAUSE_SECONDS = 1.0
_MOST_ROUNDS = 8
# Dask always serves HTTP, so that is kept off the network.
_NO_DASHBOARD = "127.0.0.1:0"


def cluster_arguments(table: ClusterTable, logs: Path) -> dict[str, Any]:
    seconds = math.ceil(to_seconds(table.walltime) or 0)
    options = table.options
    python = options.get("python") or shlex.quote(sys.executable)
    arguments = {
        "job_name": "steadyfront",
        # Whoever can talk to a Dask scheduler can run code as its owner.
        "security": True,
        "shared_temp_directory": str(logs),
        "log_directory": str(logs),
        # A nanny would hold every simulator to one thread.
        "nanny": False,
        **options,
        "cores": table.cores,
        "memory": table.memory,
        "walltime": f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}",
        "queue": table.queue,
        "processes": 1,
        # Dask's worker can hang as it ends. A batch system without cgroups loses sight of it once the job's
        # shell is gone, so it takes the shell's place.
        "python": python if "job_script_epilogue" in options else f"exec {python}",
        "scheduler_options": {
            "dashboard": False,
            "dashboard_address": _NO_DASHBOARD,
            **options.get("scheduler_options", {}),
        },
        "worker_extra_args": [
            *("--nthreads", str(table.slots_a_job), "--no-dashboard", "--dashboard-address", _NO_DASHBOARD),
            *options.get("worker_extra_args", ()),
        ],
    }
    # dask-jobqueue takes anything but None to mean TLS.
    return arguments | {"security": arguments["security"] or None}


class Demand:
    """How many jobs the run can use. It hands out work to free slots only, so a full cluster hides more."""

    def __init__(self, table: ClusterTable, now: float) -> None:
        self._table = table
        self._full_at = now
        self._jobs = table.jobs

    def jobs(self, running: int, slots: int, now: float) -> int:
        if running >= slots:
            self._full_at, self._jobs = now, self._table.jobs
        elif now - self._full_at > IDLE_SECONDS:
            # One slot stays free, or giving jobs back would make the cluster look full again.
            self._jobs = min(self._jobs, running // self._table.slots_a_job + 1)
        return self._jobs


def _mended(job_class: Any, marks: Path) -> type:
    """dask-jobqueue's class of jobs, but it quotes paths, and its script leaves a mark as it starts."""

    def initialise(job: Any, *names: str, **arguments: Any) -> None:
        job_class.__init__(job, *names, **arguments)
        security, logs = arguments.get("security"), job.log_directory
        key_files = security.get_tls_config_for_role("worker").values() if security else ()
        for path in set(filter(None, key_files)):
            job._command_template = job._command_template.replace(f" {path}", f" {shlex.quote(path)}")
        if logs and shlex.quote(logs) != logs:
            job.job_header = re.sub(f"(?m) ({re.escape(logs)}/\\S*)$", r' "\1"', job.job_header)
        job.start_mark = marks / f".started-{secrets.token_hex(6)}"
        job._job_script_prologue = [
            f"touch {shlex.quote(str(job.start_mark))}",
            *(job._job_script_prologue or ()),
        ]

    return type(job_class.__name__, (job_class,), {"__init__": initialise})


class BatchJobs:
    def __init__(self, table: ClusterTable, logs: Path) -> None:
        logs.mkdir(exist_ok=True)
        self._demand = Demand(table, time.monotonic())
        self._has_had_job = False
        self._has_been_refused = False
        self._submit_at = 0.0
        self._logs = logs
        self._watch = StartWatch(table.kind)
        self._rounds = 0
        self._most_failed_starts = _MOST_ROUNDS * table.jobs
        kind = getattr(dask_jobqueue, _CLASSES[table.kind])
        try:
            self.cluster = kind(job_cls=_mended(kind.job_cls, logs), **cluster_arguments(table, logs))
        except (ValueError, TypeError, RuntimeError, OSError, ImportError) as error:
            reason = str(error.__cause__ or error).partition("job_kwargs")[0]
            raise InputError(
                f"cluster: dask-jobqueue cannot use these settings: {one_line(reason, 400)}"
            ) from None

    def scale(self, client: Client, running: int, slots: int) -> None:
        """Replaces the jobs that have ended, and cancels only those that are waiting or idle."""
        wanted = self._demand.jobs(running, slots, time.monotonic())
        workers = client.scheduler_info(n_workers=-1)["workers"] if slots else {}
        connected = {worker["name"]: address for address, worker in workers.items()}
        spare = self._failed_starts(connected)
        if not spare and (surplus := len(self.cluster.worker_spec) - wanted) > 0:
            tasks = client.processing()
            idle = [name for name in self.cluster.worker_spec if not tasks.get(connected.get(name))]
            spare = sorted(idle, key=connected.__contains__)[:surplus]
        try:
            self.cluster.sync(self._scale, wanted if time.monotonic() >= self._submit_at else 0, spare)
        except (RuntimeError, OSError, ValueError) as error:
            refusal = f"The batch system refused a job: {one_line(str(error).rpartition('stderr:')[2], 400)}"
            if not self._has_had_job:
                raise RunError(refusal) from None
            # A limit on queued jobs, or a busy controller, must not end a run that is under way.
            if not self._has_been_refused:
                self._has_been_refused = True
                print(f"{refusal}. The run goes on, and tries again every minute.", file=sys.stderr)
            self._submit_at = time.monotonic() + _RETRY_SECONDS

    def _failed_starts(self, connected: Collection[str]) -> list[str]:
        failed = self._watch.failed(dict(self.cluster.workers), connected, time.monotonic())
        if connected:
            self._rounds = 0
        if failed:
            self._rounds += 1
            if self._watch.failures >= self._most_failed_starts and not self._watch.has_connected:
                raise RunError(
                    f"Every batch job has ended before it connected. Their logs are in {self._logs}."
                )
            if self._watch.failures == len(failed):
                print(
                    f"A batch job ended before it connected, and is replaced. See {self._logs}.",
                    file=sys.stderr,
                )
            self._submit_at = time.monotonic() + min(
                _FIRST_PAUSE_SECONDS * 2 ** min(self._rounds - 1, 10), _RETRY_SECONDS
            )
        return failed

    async def _scale(self, wanted: int, spare: list[str]) -> None:
        # `cluster.scale` would only log a refusal, and may cancel a job in the middle of a simulation.
        while len(self.cluster.worker_spec) < wanted:
            self.cluster.worker_spec.update(self.cluster.new_worker_spec())
        try:
            await self.cluster.scale_down(spare)
        finally:
            for name, job in list(self.cluster.workers.items()):
                self._has_had_job |= bool(job.job_id)
                if not job.job_id:
                    job.status = Status.failed
                    del self.cluster.workers[name], self.cluster.worker_spec[name]

    def close(self) -> None:
        # dask-jobqueue never marks a job as closed, which Dask asserts once it has cancelled them all.
        for job in list(self.cluster.workers.values()):
            job.status = Status.closing
        with contextlib.suppress(AssertionError):
            self.cluster.close()
        for mark in self._logs.glob(".started-*"):
            mark.unlink(missing_ok=True)
