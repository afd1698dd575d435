"""A slot evaluates one job at a time in a child process, which it replaces after a crash or a time-out."""

import contextlib
import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Mapping

import msgpack

from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.attempt import (
    SLOW_SECONDS,
    cancelled,
    handed_back,
    log_broken_attempt,
    timed_out,
)
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.text import MEGABYTE, decode
from steadyfront.protocols.wire import Message
from steadyfront.system.clock import AwakeClock
from steadyfront.system.files import append_only, read_end, wait_until_readable
from steadyfront.system.processes import ProcessTree, describe_exit

# How long an idle process gets to close its adapter, which may be waiting for a program of its own.
_CLOSING_SECONDS = 12.0
# A batch system ends a job by signalling all its processes, in no order. A simulator that dies of one
# is blamed only if this process is still here after a while.
_TERMINATED = re.compile(r"killed by SIG(TERM|KILL)|exited with status (143|137)\b")
_BLAME_SECONDS = 2.0
# An import may fail for a while, as when a licence is still checked out.
_RELOAD_SECONDS = (0.2, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 60.0)


class Slot:
    """Never blocks: wait for `fileno` or `deadline`, then call `collect`."""

    def __init__(self, setup: Setup, env: Mapping[str, str] | None = None) -> None:
        self._setup = setup
        self._env = env
        self._waiting: deque[list[Message]] = deque()
        self._handed: deque[Message] = deque()
        self._batch_size = 0
        self._results: list[Message] = []
        self._terminated: deque[tuple[float, Message]] = deque()
        self._timeout: float | None = None
        self._clock = AwakeClock()
        self._since = self._reload_at = 0.0
        self._failed_loads = 0
        self.has_loaded = False
        self.error = ""
        self._start()

    @property
    def slots(self) -> int:
        """0 while the evaluator is loading, so that no job's time-out runs meanwhile."""
        return int(self._loaded)

    @property
    def deadline(self) -> float:
        if self._log.closed:
            return self._reload_at
        return (
            self._clock.in_real_time(self._since + self._timeout)
            if self._handed and self._timeout
            else math.inf
        )

    @property
    def mid_batch(self) -> bool:
        """Whether more results of the last result's `evaluate` message are on their way."""
        return 1 < len(self._handed) < self._batch_size

    def fileno(self) -> int:
        return -1 if self._log.closed else self._replies

    def running(self) -> list[str]:
        held = [result for _, result in self._terminated]
        return [entry["ticket"] for batch in (held, self._handed, *self._waiting) for entry in batch]

    def submit(self, entries: list[Message], timeout: float | None) -> None:
        self._timeout = timeout
        self._waiting.append(entries)
        self._hand_over()

    def cancel(self, ticket: str) -> None:
        if self._loaded:
            self._read()
        if self._handed and self._handed[0]["ticket"] == ticket:
            self._replace_process(cancelled(ticket))
        for batch in self._waiting:
            for entry in [entry for entry in batch if entry["ticket"] == ticket]:
                batch.remove(entry)
                self._results.append(cancelled(ticket))

    def collect(self) -> list[Message]:
        """The results since the last call. Raises `InputError` if the study names no usable evaluator."""
        try:
            self._look_at_process()
        except RunError as error:
            self._reload_later(str(error))
        if self._waiting and (
            self.error or any(r.get("seconds", math.inf) > SLOW_SECONDS for r in self._results)
        ):
            self._results += handed_back(entry for batch in self._waiting for entry in batch)
            self._waiting.clear()
        self._hand_over()
        results = []
        for result in self._results:
            if "error" in result and _TERMINATED.search(result["error"]):
                self._terminated.append((time.monotonic() + _BLAME_SECONDS, result))
            else:
                results.append(result)
        self._results.clear()
        while self._terminated and self._terminated[0][0] <= time.monotonic():
            results.append(self._terminated.popleft()[1])
        return results

    def evaluate(
        self, entry: Message, timeout: float | None, is_cancelled: Callable[[], bool] = bool
    ) -> Message:
        """Blocks until this one job is done. A cancelled job closes the slot.

        Raises `RunError` if the evaluator cannot be loaded.
        """
        self.submit([entry], timeout)
        while not (results := self.collect()):
            if is_cancelled():
                self.close()
                return cancelled(entry["ticket"])
            wait_until_readable(self.fileno(), min(0.25, self.deadline - time.monotonic()))
        if self.error and results[0].get("cancelled"):
            raise RunError(self.error)
        return results[0]

    def hang_up(self) -> None:
        """Lets an idle process begin to end, so that many slots can close side by side."""
        with contextlib.suppress(OSError):
            self._requests.close()

    def close(self) -> None:
        if self._log.closed:
            return
        self.hang_up()
        if self._loaded and not self._handed:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._tree.process.wait(_CLOSING_SECONDS)
        self._tree.close()
        os.close(self._replies)
        self._log.close()

    def _look_at_process(self) -> None:
        now = self._clock.now()
        if self._log.closed:
            if time.monotonic() >= self._reload_at:
                self._start()
            return
        # Asked first, so that all that a dead process wrote is read below.
        alive = self._tree.process.poll() is None
        if not (self._read() and alive):
            self._handle_exit()
        elif self._handed and self._timeout and now > self._since + self._timeout:
            self._replace_process(timed_out(self._timeout))

    def _reload_later(self, error: str) -> None:
        self.close()
        self._reload_at = (
            time.monotonic() + _RELOAD_SECONDS[min(self._failed_loads, len(_RELOAD_SECONDS) - 1)]
        )
        self.error = error if self._failed_loads else ""
        self._failed_loads += 1

    def _start(self) -> None:
        self._loaded = False
        self._unpacker = msgpack.Unpacker(unicode_errors="replace")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        append_only(self._log.fileno())
        (their_requests, requests), (self._replies, their_replies) = os.pipe(), os.pipe()
        theirs = (their_requests, their_replies)
        # -P keeps the study's folder from shadowing our own imports; -u keeps the last words of a crash.
        self._tree = ProcessTree(
            [sys.executable, "-P", "-u", "-m", f"{__package__}.slot_process", *map(str, theirs)],
            cwd=self._setup.folder,
            env=self._env,
            stdout=self._log,
            stderr=self._log,
            pass_fds=theirs,
        )
        for descriptor in theirs:
            os.close(descriptor)
        os.set_blocking(self._replies, False)
        self._requests = os.fdopen(requests, "wb")
        self._send(self._setup)

    def _send(self, request: object) -> None:
        # If the process is dead, `collect` finds out.
        with contextlib.suppress(BrokenPipeError):
            pickle.dump(request, self._requests)
            self._requests.flush()

    def _hand_over(self) -> None:
        # Only to an idle process, which is reading: a busy one would let the pipe fill, and block us.
        while self._loaded and self._waiting and not self._handed:
            self._handed.extend(self._waiting.popleft())
            self._since, self._batch_size = self._clock.now(), len(self._handed)
            self._send(list(self._handed))

    def _read(self) -> bool:
        """Takes in what the process has written. False once it has closed its end."""
        while True:
            try:
                data = os.read(self._replies, 1 << 16)
            except BlockingIOError:
                return True
            if not data:
                return False
            self._unpacker.feed(data)
            for reply in self._unpacker:
                if "unusable" in reply:
                    raise (InputError if reply["mistake"] and not self.has_loaded else RunError)(
                        reply["unusable"]
                    )
                if self._loaded:
                    reply["ticket"] = self._handed.popleft()["ticket"]
                    self._results.append(reply)
                else:
                    self._loaded = self.has_loaded = True
                    self._failed_loads, self.error = 0, ""
            self._since = self._clock.now()

    def _handle_exit(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._tree.process.wait(1)
        status = self._tree.process.returncode
        fate = "closed its pipe" if status is None else describe_exit(status)
        if not self._loaded:
            words = decode(read_end(self._log.fileno(), 3000)).strip()
            raise RunError(f"The evaluator {fate} while it was being loaded.\n{words}".strip())
        self._replace_process({"error": f"the evaluator {fate}"})

    def _replace_process(self, reply: Message) -> None:
        """`reply` goes to the job that the process was at, if any. The rest of its batch waits on."""
        self._tree.close()
        if self._handed:
            entry = self._handed.popleft()
            seconds = self._clock.now() - self._since
            self._results.append({**reply, "ticket": entry["ticket"], "seconds": seconds})
            self._waiting.appendleft(list(self._handed))
            self._handed.clear()
            log_broken_attempt(self._setup, entry, read_end(self._log.fileno(), MEGABYTE), reply["error"])
        self.close()
        self._start()
