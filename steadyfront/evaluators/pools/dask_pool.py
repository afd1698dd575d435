"""The process that hands a run's jobs to Dask. To the run it is one worker, with a slot for each Dask thread."""

import contextlib
import functools
import importlib
import logging
import math
import os
import pickle
import queue
import secrets
import threading
from typing import TYPE_CHECKING

from distributed import Client, Future, KilledWorker

from steadyfront.evaluators.pools import dask_task
from steadyfront.evaluators.pools.process import host_workers
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.attempt import cancelled
from steadyfront.evaluators.workers.worker import Worker
from steadyfront.protocols.cluster import CLUSTER_LOGS, ClusterTable, Scheduler
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import InputError, RunError, SteadyfrontError
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import MOST_SLOTS, Message

if TYPE_CHECKING:
    from steadyfront.evaluators.pools.batch_jobs import BatchJobs

_POLL_SECONDS = 1.0
_CLOSING_SECONDS = 50.0


class DaskExecutor:
    """All that may block happens on a thread of its own, which also follows the cluster's size."""

    deadline = math.inf
    mid_batch = False

    def __init__(self, setup: Setup, source: Scheduler | ClusterTable) -> None:
        self.slots = 0
        self._setup = setup
        self._source = source
        self._session = secrets.token_hex(6)
        self._futures: dict[str, Future] = {}
        self._most_running = 0
        self._has_used_cluster = False
        self._done: queue.SimpleQueue[Message | SteadyfrontError] = queue.SimpleQueue()
        self._wakeup_reader, self._wakeup_writer = os.pipe()
        os.set_blocking(self._wakeup_reader, False)
        os.set_blocking(self._wakeup_writer, False)
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._keep_cluster, daemon=True)
        self._thread.start()

    def fileno(self) -> int:
        return self._wakeup_reader

    def running(self) -> list[str]:
        return list(self._futures)

    def submit(self, entries: list[Message], timeout: float | None) -> None:
        cores = self._source.cores if isinstance(self._source, ClusterTable) else None
        for entry in entries:
            key = f"steadyfront-{self._session}-{entry['id']}-{secrets.token_hex(4)}"
            # Pickled here, or Dask would look for its own keys among the study's names and choices.
            job = pickle.dumps((self._session, self._setup, cores, entry, timeout))
            try:
                future = self._client.submit(dask_task.evaluate, job, key=key)
            except Exception as error:
                raise self._lost(error) from None
            self._futures[entry["ticket"]] = future
            future.add_done_callback(functools.partial(self._fetch, entry["ticket"]))
        self._most_running = max(self._most_running, len(self._futures))

    def cancel(self, ticket: str) -> None:
        if future := self._futures.get(ticket):
            self._report(cancelled(ticket))
            future.release()

    def collect(self) -> list[Message]:
        with contextlib.suppress(BlockingIOError):
            os.read(self._wakeup_reader, 1 << 16)
        results: list[Message] = []
        while not self._done.empty():
            if isinstance(done := self._done.get(), SteadyfrontError):
                if not results:
                    raise done
                # The results go to the run first.
                self._report(done)
                break
            if future := self._futures.pop(done["ticket"], None):
                future.release()
                results.append(done)
        return results

    def hang_up(self) -> None:
        self._leaving.set()

    def close(self) -> None:
        # Waiting for a scheduler that has never answered would only hold up a Ctrl-C.
        if self._has_used_cluster or isinstance(self._source, ClusterTable):
            self._thread.join(_CLOSING_SECONDS)

    def _report(self, done: Message | SteadyfrontError) -> None:
        self._done.put(done)
        with contextlib.suppress(BlockingIOError):
            os.write(self._wakeup_writer, b".")

    def _fetch(self, ticket: str, future: Future) -> None:
        # Fetching can block for good, as the client closes, and Dask has one thread for all callbacks.
        if not self._leaving.is_set():
            threading.Thread(target=self._take_result, args=(future, ticket), daemon=True).start()

    def _take_result(self, future: Future, ticket: str) -> None:
        try:
            self._report(future.result())
        except KilledWorker as killed:
            error = (
                f"{killed.allowed_failures + 1} Dask workers were lost while they were evaluating this design"
            )
            self._report({"ticket": ticket, "error": error})
        except SteadyfrontError as error:
            self._report(error)
        except Exception as error:
            if future.status == "error":
                self._report(
                    RunError(
                        f"Dask cannot run an evaluation: {one_line(repr(error), 400)}. "
                        "Its scheduler and workers need this version of steadyfront installed."
                    )
                )
            else:
                self._report(cancelled(ticket))

    def _lost(self, error: Exception) -> RunError:
        return RunError(
            f"The Dask scheduler is gone ({one_line(str(error))}). Run the command again to resume."
        )

    def _keep_cluster(self) -> None:
        with contextlib.ExitStack() as stack:
            try:
                jobs = self._connect(stack)
                while not self._leaving.is_set():
                    self.slots = min(sum(self._client.nthreads().values()), MOST_SLOTS)
                    if jobs:
                        running, self._most_running = self._most_running, len(self._futures)
                        jobs.scale(self._client, running, self.slots)
                    self._leaving.wait(_POLL_SECONDS)
            except Exception as error:
                self._report(error if isinstance(error, SteadyfrontError) else self._lost(error))

    def _connect(self, stack: contextlib.ExitStack) -> "BatchJobs | None":
        source = self._source
        if isinstance(source, ClusterTable):
            from steadyfront.evaluators.pools.batch_jobs import BatchJobs

            jobs = BatchJobs(source, self._setup.jobs.with_name(CLUSTER_LOGS))
            stack.callback(jobs.close)
            self._client = stack.enter_context(Client(jobs.cluster))
            return jobs
        try:
            client = Client(scheduler_file=source.address) if source.is_file else Client(source.address)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--dask {source.address}: no scheduler answers: {one_line(str(error))}"
            ) from None
        self._client = stack.enter_context(client)
        self._has_used_cluster = True
        stack.callback(self._close_slots)
        return None

    def _close_slots(self) -> None:
        """Somebody else's cluster lives on, and must be left as it was found."""
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(dask_task.close_slots, self._session, on_error="ignore")


def start(connection: Connection, setup: Setup, source: Scheduler | ClusterTable) -> list[Worker]:
    # Whatever matters reaches the run as an error of ours; Dask's own account would garble the display.
    logging.disable(logging.CRITICAL)
    if isinstance(source, ClusterTable):
        # It sets a signal handler, which only the main thread may do.
        importlib.import_module("dask_jobqueue")
    return [Worker(connection, "dask", DaskExecutor(setup, source), queues=True)]


if __name__ == "__main__":
    host_workers(start)
