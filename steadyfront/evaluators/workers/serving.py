"""The loop of a process that hosts workers, and its orderly end."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence

import zmq

from steadyfront.evaluators.workers.worker import Worker
from steadyfront.protocols.errors import RunError, SteadyfrontError
from steadyfront.protocols.wire import FAST_SECONDS

_TICK = 0.25


@contextlib.contextmanager
def closing(workers: Sequence[Worker]) -> Iterator[None]:
    """Ends the executors afterwards, and tells the run why if that is an error."""
    error = None
    try:
        yield
    except SteadyfrontError as raised:
        error = raised
        raise
    finally:
        for worker in workers:
            worker.executor.hang_up()
        for worker in workers:
            worker.say_goodbye(error if worker is workers[0] else None)
            worker.socket.close()
        for worker in workers:
            worker.executor.close()
        zmq.Context.instance().term()


def work(
    workers: Sequence[Worker],
    parent_pipe: int | None = None,
    should_leave: Callable[[], bool] = bool,
    has_worked: bool = False,
) -> None:
    """Until the run says stop, `parent_pipe` is readable or `should_leave`, which is asked a few times a second.

    Raises if the run refuses us, or if no slot can load the evaluator and none `has_worked` before.
    """
    next_tick = 0.0
    while not any(worker.stopped for worker in workers):
        now = time.monotonic()
        watched: list[tuple[object, int]] = [] if parent_pipe is None else [(parent_pipe, zmq.POLLIN)]
        wake_at = next_tick
        for worker in workers:
            watched.append((worker.socket, zmq.POLLIN | (zmq.POLLOUT if worker.must_announce(now) else 0)))
            wake_at = min(wake_at, worker.wake_at)
            if worker.executor.mid_batch:
                # Waking for each of many fast results would cost more than they do.
                wake_at = min(wake_at, now + FAST_SECONDS / 2)
            elif worker.executor.fileno() >= 0:
                watched.append((worker.executor.fileno(), zmq.POLLIN))
        wait = max(0, math.ceil(1000 * (wake_at - now)))
        readable: set[object] = {source for source, _ in zmq.zmq_poll(watched, wait)}  # type: ignore[arg-type]
        if parent_pipe in readable:
            return
        now = time.monotonic()
        if ticked := now >= next_tick:
            next_tick = now + _TICK
        # A pool's first worker may add and remove others.
        for worker in reversed(list(workers)):
            executor = worker.executor
            if (
                ticked
                or executor.mid_batch
                or now >= worker.wake_at
                or worker.socket in readable
                or executor.fileno() in readable
            ):
                worker.reports_errors = has_worked
                worker.work(now)
        has_worked = has_worked or any(worker.executor.has_loaded for worker in workers)
        if ticked and not has_worked and (error := _load_error(workers)):
            raise RunError(error)
        if ticked and should_leave():
            return


def _load_error(workers: Sequence[Worker]) -> str:
    errors = [worker.executor.error for worker in workers if worker.evaluates]
    return errors[0] if errors and all(errors) else ""
