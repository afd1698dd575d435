"""The run loop for `--inline`: evaluates in this process, one design at a time."""

import contextlib
import copy
import os
import sys
import threading
from collections.abc import Callable

from steadyfront.evaluators.adapters import open_evaluator
from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.adapters.functions import Function
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.attempt import TimedOut, attempt, timed_out
from steadyfront.orchestrator.progress import Monitor
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.stopping import Ending, interruption
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import FAST_SECONDS, Message
from steadyfront.system.processes import descendants, kill_descendants
from steadyfront.system.signals import Aborted, Signals, alarm

# Fast evaluations share a commit for at most this long. The designs asked for never depend on it.
_SHARED_COMMIT_SECONDS = 0.05


def run_inline(
    scheduler: Scheduler,
    monitor: Monitor,
    setup: Setup,
    function: Callable[..., object] | None,
    signals: Signals,
) -> Ending:
    if setup.table.timeout is not None and threading.current_thread() is not threading.main_thread():
        raise InputError("An inline run can enforce a time-out only on the main thread. Use workers instead.")
    # The simulator's prints must not mix with the results on standard output.
    with contextlib.chdir(setup.folder), contextlib.redirect_stdout(sys.stderr):
        bystanders = descendants(os.getpid())
        adapter = Function(setup, function) if function else open_evaluator(setup)
        with contextlib.closing(adapter):
            try:
                return _loop(scheduler, monitor, signals, adapter, bystanders)
            except Aborted:
                kill_descendants(os.getpid(), spare=bystanders)
                raise
            finally:
                signals.on_request = bool


def _loop(
    scheduler: Scheduler, monitor: Monitor, signals: Signals, adapter: Adapter, bystanders: frozenset[int]
) -> Ending:
    is_fast, commit_at = False, 0.0
    running: list[int] = []
    signals.on_request = lambda: monitor.announce_stop(interruption(signals), lambda: list(map(str, running)))
    while True:
        scheduler.think(1)
        if ending := scheduler.completion():
            return ending
        now = monitor.now()
        for entry in scheduler.release():
            if not is_fast or now >= commit_at:
                scheduler.commit()
                monitor.update(now, lambda: 1, 1)
                commit_at = monitor.now() + _SHARED_COMMIT_SECONDS
            # Allowed before the check, so that a signal between the two isn't missed.
            signals.may_abort = True
            if ending := scheduler.rules.early_ending(now):
                signals.may_abort = False
                return ending
            running.append(entry["id"])
            outcome = _evaluate(adapter, entry, bystanders)
            signals.may_abort = False
            now = monitor.now()
            scheduler.record(running.pop(), outcome, now)
            is_fast = (outcome.seconds or 0) < FAST_SECONDS
        # Thinking may be slow too, and a paid result must not wait for it.
        if not is_fast:
            scheduler.commit()


def _evaluate(adapter: Adapter, entry: Message, bystanders: frozenset[int]) -> Outcome:
    table = adapter.setup.table
    for tries_left in range(table.retries, -1, -1):
        # The simulator may change its argument, and a retry needs the design as it was.
        given = {**entry, "x": copy.deepcopy(entry["x"])} if tries_left else entry
        reply = attempt(adapter, given) if table.timeout is None else _attempt_in_time(adapter, given)
        if "y" in reply:
            return Outcome("ok", reply["y"], "", reply["seconds"], "inline")
        if reply.get("timeout"):
            kill_descendants(os.getpid(), spare=bystanders)
    return Outcome(
        "timeout" if reply.get("timeout") else "failed", None, reply["error"], reply["seconds"], "inline"
    )


def _attempt_in_time(adapter: Adapter, entry: Message) -> Message:
    seconds = adapter.setup.table.timeout_seconds or 0
    try:
        with alarm(seconds, TimedOut):
            return attempt(adapter, entry)
    except TimedOut:
        return {**timed_out(seconds), "seconds": seconds}
