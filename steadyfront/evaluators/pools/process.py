"""Starts the workers that belong to a run, and sees that they end with it."""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from steadyfront.protocols.errors import RunError, SteadyfrontError
from steadyfront.system.processes import start_detached
from steadyfront.system.signals import exit_on_termination

# Without a result between them. Finding a design that kills the process takes up to eight.
_MOST_RESTARTS = 20
# Long enough for a slow batch system to cancel a cluster's jobs.
_CLOSING_SECONDS = 60.0


class Pool:
    """A process that hosts workers. It reads `arguments` from its input, and ends when that closes.

    It is not killed with the orchestrator but left to notice, so that it can take its simulators with it.
    """

    def __init__(self, module: str, *arguments: object) -> None:
        self._module = module
        self._arguments = arguments
        self._restarts = self._spent = 0
        self._is_restart = False
        self._process = self._start()

    def keep_alive(self, spent: int) -> None:
        """Starts the process again if something killed it. `spent` is the run's count of results."""
        if spent != self._spent:
            self._spent, self._restarts = spent, 0
        # It ends with status 0 only after saying goodbye, which tells the run why.
        if not self._process.poll():
            return
        self._restarts += 1
        self._is_restart = True
        if self._restarts > _MOST_RESTARTS:
            raise RunError(
                f"The workers' process has died {self._restarts} times in a row. Is the machine out of memory?"
            )
        self.hang_up()
        self._process = self._start()

    def hang_up(self) -> None:
        with contextlib.suppress(OSError):
            if self._process.stdin:
                self._process.stdin.close()

    def close(self) -> None:
        self.hang_up()
        try:
            self._process.wait(_CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        process = start_detached([sys.executable, "-P", "-m", self._module])
        with contextlib.suppress(BrokenPipeError):
            if process.stdin:
                pickle.dump((self._is_restart, self._arguments), process.stdin)
                process.stdin.flush()
        return process


def host_workers(start: Callable[..., Any]) -> None:
    """The main function of a pool's process. `start` makes workers from the pool's arguments."""
    exit_on_termination()
    # The orchestrator is told of an error, and shows it once.
    with contextlib.suppress(EOFError, SteadyfrontError):
        is_restart, arguments = pickle.load(sys.stdin.buffer)
        workers = start(*arguments)
        from steadyfront.evaluators.workers.serving import closing, work

        with closing(workers):
            work(workers, sys.stdin.fileno(), has_worked=is_restart)
