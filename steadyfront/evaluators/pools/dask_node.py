"""Evaluates on one Dask worker. Tasks are pinned to it, so that the run can tell a bad node from the others."""

import contextlib
import functools
import math
import os
import pickle
import queue
import secrets
import threading
import time
from typing import Protocol

from distributed import Client, Future, KilledWorker

from steadyfront.evaluators.pools import dask_task
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.attempt import cancelled
from steadyfront.protocols.errors import InputError, RunError, SteadyfrontError
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import Message

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 60.0


class Session(Protocol):
    """What the nodes of one run share."""

    client: Client
    key: str
    setup: Setup
    cores: int | None


class Mailbox:
    """Carries results and errors from other threads to the workers' loop, and wakes that."""

    def __init__(self) -> None:
        self._items: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._reader, self._writer = os.pipe()
        os.set_blocking(self._reader, False)
        os.set_blocking(self._writer, False)

    def fileno(self) -> int:
        return self._reader

    def put(self, item: object) -> None:
        self._items.put(item)
        with self._lock, contextlib.suppress(OSError):
            os.write(self._writer, b".")

    def take(self) -> list[object]:
        with contextlib.suppress(OSError):
            os.read(self._reader, 1 << 16)
        return [self._items.get() for _ in range(self._items.qsize())]

    def close(self) -> None:
        with self._lock:
            for descriptor in (self._reader, self._writer) if self._reader >= 0 else ():
                os.close(descriptor)
            self._reader = self._writer = -1


class DaskNode:
    deadline = math.inf
    mid_batch = False

    def __init__(self, session: Session, address: str, threads: int) -> None:
        self.address = address
        self.has_loaded = self.is_lost = False
        self.error = ""
        self._session = session
        self._threads = threads
        self._futures: dict[str, Future] = {}
        self._mailbox = Mailbox()
        self._is_leaving = False
        self._pause = self._paused_until = 0.0
        self._fatal: SteadyfrontError | None = None

    @property
    def slots(self) -> int:
        return self._threads if time.monotonic() >= self._paused_until else 0

    def fileno(self) -> int:
        return self._mailbox.fileno()

    def running(self) -> list[str]:
        return list(self._futures)

    def submit(self, entries: list[Message], timeout: float | None) -> None:
        session = self._session
        for entry in entries:
            key = f"steadyfront-{session.key}-{entry['id']}-{secrets.token_hex(4)}"
            # Pickled here, or Dask would look for its own keys among the study's names and choices.
            job = pickle.dumps((session.key, session.setup, session.cores, entry, timeout))
            try:
                future = session.client.submit(dask_task.evaluate, job, key=key, workers=[self.address])
            except Exception as error:
                raise scheduler_gone(error) from None
            self._futures[entry["ticket"]] = future
            future.add_done_callback(functools.partial(self._fetch, entry["ticket"]))

    def cancel(self, ticket: str) -> None:
        if future := self._futures.get(ticket):
            self._mailbox.put(cancelled(ticket))
            future.release()

    def collect(self) -> list[Message]:
        results = []
        for item in self._mailbox.take():
            if isinstance(item, InputError) and not self.has_loaded:
                self._fatal = item
            elif isinstance(item, SteadyfrontError):
                self._note_unusable(str(item))
            elif isinstance(item, dict) and (future := self._futures.pop(item["ticket"], None)):
                future.release()
                results.append(item)
                if not item.get("cancelled"):
                    self.has_loaded, self.error, self._pause = True, "", 0.0
        if self._fatal:
            raise self._fatal
        return results

    def hang_up(self) -> None:
        self._is_leaving = True

    def close(self) -> None:
        self.hang_up()
        while self._futures:
            self._futures.popitem()[1].release()
        self._mailbox.close()

    def _note_unusable(self, error: str) -> None:
        if self.slots:
            self._pause = min(2 * self._pause or _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
            self.error, self._paused_until = error, time.monotonic() + self._pause

    def _fetch(self, ticket: str, future: Future) -> None:
        # Fetching can block for good, as the client closes, and Dask has one thread for all callbacks.
        if not self._is_leaving:
            threading.Thread(target=self._take_result, args=(future, ticket), daemon=True).start()

    def _take_result(self, future: Future, ticket: str) -> None:
        try:
            self._mailbox.put(future.result())
            return
        except KilledWorker:
            self.is_lost = True
            return
        except SteadyfrontError as error:
            self._mailbox.put(error)
        except Exception as error:
            if future.status == "error":
                self._mailbox.put(
                    RunError(
                        f"Dask cannot run an evaluation: {one_line(repr(error), 400)}. "
                        "Its scheduler and workers need this version of steadyfront installed."
                    )
                )
        self._mailbox.put(cancelled(ticket))


def scheduler_gone(error: Exception) -> RunError:
    return RunError(f"The Dask scheduler is gone ({one_line(str(error))}). Run the command again to resume.")
