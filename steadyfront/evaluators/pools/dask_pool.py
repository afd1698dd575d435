"""The process that hands a run's jobs to Dask. To the run, each Dask worker is a worker, with a slot a thread."""

import contextlib
import importlib
import logging
import math
import secrets
import threading
from typing import TYPE_CHECKING

from distributed import Client

from steadyfront.evaluators.pools import dask_task
from steadyfront.evaluators.pools.dask_node import DaskNode, Mailbox, scheduler_gone
from steadyfront.evaluators.pools.process import host_workers
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.worker import Worker, describe_host
from steadyfront.protocols.cluster import CLUSTER_LOGS, ClusterTable, Scheduler
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import InputError, SteadyfrontError
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import MOST_SLOTS, Message
from steadyfront.system.files import allow_many_files

if TYPE_CHECKING:
    from steadyfront.evaluators.pools.batch_jobs import BatchJobs

_POLL_SECONDS = 0.5
_CLOSING_SECONDS = 50.0


class DaskCluster:
    """Keeps `workers` in step with the cluster. It is itself an executor without slots, to report its errors.

    All that may block happens on a thread of its own.
    """

    deadline = math.inf
    mid_batch = has_loaded = False
    slots = 0
    error = ""
    client: Client

    def __init__(self, connection: Connection, setup: Setup, source: Scheduler | ClusterTable) -> None:
        self.key = secrets.token_hex(6)
        self.setup = setup
        self.cores = source.cores if isinstance(source, ClusterTable) else None
        self.workers = [Worker(connection, "dask", self, {"queues": True}, evaluates=False)]
        self._connection = connection
        self._source = source
        self._nodes: dict[DaskNode, Worker] = {}
        self._most_running = 0
        self._has_used_cluster = False
        self._mailbox = Mailbox()
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._keep_cluster, daemon=True)
        self._thread.start()

    def fileno(self) -> int:
        return self._mailbox.fileno()

    def running(self) -> list[str]:
        return []

    def submit(self, entries: list[Message], timeout: float | None) -> None:
        """It is given no job."""

    def cancel(self, ticket: str) -> None:
        """It has no job."""

    def collect(self) -> list[Message]:
        for item in self._mailbox.take():
            if isinstance(item, SteadyfrontError):
                raise item
            if isinstance(item, dict):
                self._follow(item)
        self._most_running = max(self._most_running, sum(len(node.running()) for node in self._nodes))
        return []

    def hang_up(self) -> None:
        for node in self._nodes:
            node.close()
        self._leaving.set()

    def close(self) -> None:
        # Waiting for a scheduler that has never answered would only hold up a Ctrl-C.
        if self._has_used_cluster or isinstance(self._source, ClusterTable):
            self._thread.join(_CLOSING_SECONDS)

    def _follow(self, threads: dict[str, int]) -> None:
        """`threads` are those of each Dask worker, by its address."""
        for node, worker in list(self._nodes.items()):
            if node.is_lost or node.address not in threads:
                # With no goodbye, since one of its designs may have killed it.
                worker.drop()
                self.workers.remove(self._nodes.pop(node))
        for address in sorted(threads.keys() - {node.address for node in self._nodes}):
            node = DaskNode(self, address, min(threads[address], MOST_SLOTS))
            about = describe_host(address, self.setup) | {"queues": True}
            self._nodes[node] = worker = Worker(self._connection, "dask", node, about)
            self.workers.append(worker)

    def _keep_cluster(self) -> None:
        with contextlib.ExitStack() as stack:
            try:
                jobs = self._connect(stack)
                while not self._leaving.is_set():
                    self._mailbox.put(threads := self.client.nthreads())
                    if jobs:
                        running, self._most_running = self._most_running, 0
                        jobs.scale(self.client, running, sum(threads.values()))
                    self._leaving.wait(_POLL_SECONDS)
            except Exception as error:
                self._mailbox.put(error if isinstance(error, SteadyfrontError) else scheduler_gone(error))

    def _connect(self, stack: contextlib.ExitStack) -> "BatchJobs | None":
        source = self._source
        if isinstance(source, ClusterTable):
            from steadyfront.evaluators.pools.batch_jobs import BatchJobs

            jobs = BatchJobs(source, self.setup.jobs.with_name(CLUSTER_LOGS))
            stack.callback(jobs.close)
            self.client = stack.enter_context(Client(jobs.cluster))
            return jobs
        try:
            client = Client(scheduler_file=source.address) if source.is_file else Client(source.address)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--dask {source.address}: no scheduler answers: {one_line(str(error))}"
            ) from None
        self.client = stack.enter_context(client)
        self._has_used_cluster = True
        stack.callback(self._close_slots)
        return None

    def _close_slots(self) -> None:
        """Somebody else's cluster lives on, and must be left as it was found."""
        with contextlib.suppress(Exception):
            if self.client.status == "running":
                self.client.run(dask_task.close_slots, self.key, on_error="ignore")


def start(connection: Connection, setup: Setup, source: Scheduler | ClusterTable) -> list[Worker]:
    # Whatever matters reaches the run as an error of ours; Dask's own account would garble the display.
    logging.disable(logging.CRITICAL)
    allow_many_files()
    if isinstance(source, ClusterTable):
        # It sets a signal handler, which only the main thread may do.
        importlib.import_module("dask_jobqueue")
    return DaskCluster(connection, setup, source).workers


if __name__ == "__main__":
    host_workers(start)
