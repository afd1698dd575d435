"""The run loop for `--inline`: evaluates in this process, one design at a time."""

import contextlib
import copy
import sys
import threading
import time
from collections.abc import Callable

from steadyfront.evaluators.adapters import open_evaluator
from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.adapters.functions import Function
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.attempt import TimedOut, attempt, timed_out
from steadyfront.orchestrator.progress import Monitor
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.scheduling.state import Ended
from steadyfront.orchestrator.stopping import Ending, interruption
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.wire import FAST_SECONDS, Message
from steadyfront.system.alarm import Alarm
from steadyfront.system.processes import NewDescendants
from steadyfront.system.signals import Signals

# Fast evaluations share a commit for at most this long. The designs asked for never depend on it.
_SHARED_COMMIT_SECONDS = 0.05
_TICK_SECONDS = 0.1
_WORKER = "inline"
_ADDRESS = _WORKER.encode()


class _Stop(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


def run_inline(
    monitor: Monitor,
    withdraw_results: Callable[[], Scheduler],
    setup: Setup,
    function: Callable[..., object] | None,
    signals: Signals,
) -> Ending:
    if setup.table.timeout is not None and threading.current_thread() is not threading.main_thread():
        raise InputError("An inline run can enforce a time-out only on the main thread. Use workers instead.")
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(setup.folder))
        # The simulator's prints must not mix with the results on standard output.
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        children = stack.enter_context(contextlib.closing(NewDescendants()))
        adapter = Function(setup, function) if function else open_evaluator(setup)
        stack.callback(adapter.close)
        alarm = None
        if seconds := setup.table.timeout_seconds:
            alarm = stack.enter_context(Alarm(seconds, TimedOut, before=children.kill).set_up())
        loop = _Loop(monitor, withdraw_results, signals, adapter, alarm)
        stack.enter_context(signals.calling(on_request=loop.announce_stop, on_abort=children.kill))
        return loop.run()


class _Loop:
    def __init__(
        self,
        monitor: Monitor,
        withdraw_results: Callable[[], Scheduler],
        signals: Signals,
        adapter: Adapter,
        alarm: Alarm | None,
    ) -> None:
        self._monitor = monitor
        self._scheduler = monitor.scheduler
        self._supervisor = monitor.scheduler.supervisor
        self._withdraw_results = withdraw_results
        self._signals = signals
        self._adapter = adapter
        self._alarm = alarm
        self._retries = adapter.setup.table.retries
        self._is_fast = False
        self._commit_at = self._now = 0.0
        self._running = 0

    def run(self) -> Ending:
        while True:
            try:
                ending = self._round()
            except _Stop as stop:
                ending = stop.ending
            if ending and self._adapter.may_withdraw:
                self._attempt({"confirm": True})
            if self._scheduler.withdrawn:
                self._scheduler = self._withdraw_results()
            elif ending:
                return ending

    def announce_stop(self) -> None:
        self._monitor.announce_stop(
            interruption(self._signals), lambda: [str(self._running)] * bool(self._running)
        )

    def _round(self) -> Ending | None:
        scheduler, health = self._scheduler, self._supervisor.health
        scheduler.think(1)
        self._now = self._monitor.now()
        jobs = scheduler.release()
        self._adapter.foresee(jobs if self._is_fast else ())
        for job in jobs:
            if health.standings or health.retests_due:
                self._run_checks()
            if scheduler.withdrawn:
                return None
            self._run(job)
        if standing := health.standings.get(_ADDRESS):
            health.note_idle(standing, self._now, scheduler.is_out_of_work)
        while standing or health.retests_due:
            self._run_checks()
            # A retest that fails is a new open failure.
            if not (standing := health.standings.get(_ADDRESS)) or scheduler.withdrawn:
                break
            health.note_idle(standing, self._now, scheduler.is_out_of_work)
            if standing.control_due is None:
                break
        scheduler.apply_verdicts()
        # Thinking may be slow too, and a paid result must not wait for it.
        if not self._is_fast:
            scheduler.commit()
        return None if jobs else scheduler.completion()

    def _run_checks(self) -> None:
        """Until none is due, which in an outage takes as long as that does."""
        supervisor = self._supervisor
        while not self._scheduler.withdrawn:
            standing = supervisor.health.standings.get(_ADDRESS)
            if standing and standing.control_due is not None:
                if standing.pause:
                    self._wait_out(standing.error, standing.control_due)
                job = supervisor.next_control(_ADDRESS, max(self._now, standing.control_due))
            else:
                job = supervisor.next_retest()
            if job is None:
                return
            self._run(job)

    def _wait_out(self, error: str, until: float) -> None:
        self._scheduler.commit()
        self._monitor.update(self._now, lambda: 0, 1)
        self._monitor.note_outage(error, self._now, self._now)
        while self._now < until:
            self._stop_if_due()
            time.sleep(min(_TICK_SECONDS, until - self._now))
            self._now = self._monitor.now()
            self._monitor.update(self._now, lambda: 0, 1)

    def _stop_if_due(self) -> None:
        if ending := self._scheduler.rules.early_ending(self._now):
            self._signals.may_abort = False
            raise _Stop(ending)

    def _run(self, job: Message) -> None:
        scheduler, monitor, signals = self._scheduler, self._monitor, self._signals
        if not self._is_fast or self._now >= self._commit_at:
            scheduler.commit()
            monitor.update(self._now, lambda: 1, 1)
            self._commit_at = monitor.now() + _SHARED_COMMIT_SECONDS
        # Allowed before the check, so that a signal between the two isn't missed.
        signals.may_abort = True
        self._stop_if_due()
        self._running = job["id"]
        outcome = self._evaluate(job)
        signals.may_abort = False
        self._now, self._running = monitor.now(), 0
        if signals.number and outcome.outputs is None:
            # A terminal's Ctrl-C reaches the simulator's children too, so this may not be the design's fault.
            self._stop_if_due()
        scheduler.receive(Ended(job["id"], outcome, _ADDRESS, self._now), self._now)
        self._is_fast = (outcome.seconds or 0) < FAST_SECONDS

    def _evaluate(self, job: Message) -> Outcome:
        retries = self._retries and (0 if self._supervisor.is_check(job["id"]) else self._retries)
        for tries_left in range(retries, -1, -1):
            # The simulator may change its argument, and a retry needs the design as it was.
            reply = self._attempt({**job, "x": copy.deepcopy(job["x"])} if tries_left else job)
            if "y" in reply:
                return Outcome("ok", reply["y"], "", reply["seconds"], _WORKER)
        return Outcome(
            "timeout" if reply.get("timeout") else "failed", None, reply["error"], reply["seconds"], _WORKER
        )

    def _attempt(self, job: Message) -> Message:
        if self._alarm is None:
            reply = attempt(self._adapter, job)
        else:
            try:
                with self._alarm:
                    reply = attempt(self._adapter, job)
            except TimedOut:
                reply = {**timed_out(self._alarm.seconds), "seconds": self._alarm.seconds}
        if "withdraw" in reply:
            self._scheduler.withdraw(reply["withdraw"], reply["withdraw_reason"])
        return reply
