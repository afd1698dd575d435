"""The process that hosts a run's local workers. It ends, with all that it started, when its input closes."""

from typing import TYPE_CHECKING

from steadyfront.evaluators.pools.process import host_workers
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.protocols.connection import Connection
from steadyfront.system.files import allow_many_files
from steadyfront.system.processes import thread_limits

if TYPE_CHECKING:
    from steadyfront.evaluators.workers.worker import Worker


def start(connection: Connection, setup: Setup, count: int) -> "list[Worker]":
    allow_many_files()
    slots = [Slot(setup, thread_limits(count)) for _ in range(count)]
    # Imported only now, while the slots load their evaluator.
    from steadyfront.evaluators.workers.worker import Worker, describe_host

    about = describe_host("local", setup)
    return [Worker(connection, f"local-{number}", slot, about) for number, slot in enumerate(slots, 1)]


if __name__ == "__main__":
    host_workers(start)
