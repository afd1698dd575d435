"""The process that hosts a run's local workers. It ends, with all that it started, when its input closes."""

import contextlib
import pickle
import resource
import signal
import sys

from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import SteadyfrontError
from steadyfront.system.processes import thread_limits


def allow_many_files() -> None:
    """Each worker costs a few descriptors, and the usual soft limit is only 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def host(connection: Connection, setup: Setup, count: int) -> None:
    allow_many_files()
    slots = [Slot(setup, thread_limits(count)) for _ in range(count)]
    # Imported only now, while the slots load their evaluator.
    from steadyfront.evaluators.workers.worker import Link, serve

    links = [Link(connection, f"local-{number}", slot) for number, slot in enumerate(slots, 1)]
    # The orchestrator has been told, and shows the error once.
    with contextlib.suppress(SteadyfrontError):
        serve(links, lifeline=sys.stdin.fileno())


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    with contextlib.suppress(EOFError):
        host(*pickle.load(sys.stdin.buffer))
