"""The run loop with workers: a thin layer of sockets and processes around the scheduler."""

import contextlib
import math
import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from steadyfront.evaluators.pools.process import Pool
from steadyfront.evaluators.setup import Setup
from steadyfront.orchestrator.network.listening import earlier_connection, mark_finished, new_token
from steadyfront.orchestrator.network.server import Server
from steadyfront.orchestrator.progress import Monitor
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.orchestrator.stopping import Ending
from steadyfront.protocols.cluster import CLUSTER_LOGS
from steadyfront.protocols.connection import FILE_NAME, Connection
from steadyfront.protocols.durations import spell
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.wire import READY_INTERVAL
from steadyfront.system.clock import AwakeClock
from steadyfront.system.files import allow_many_files

_TICK_SECONDS = 0.1
# A run that is stopping gives batches of quick jobs this long to end, and then takes the rest back.
_RECALL_SECONDS = 1.0
# After a resume, a remote worker gets this long to claim a job that it still has.
_CLAIM_SECONDS = 2 * READY_INTERVAL
_FIRST_REMINDER_SECONDS = 10.0
_LONGEST_REMINDER_GAP = 600.0
# How soon the socket loop gets the interpreter back from a thinking algorithm. Python's default is 5 ms.
_SWITCH_SECONDS = 0.0002


class WorkerLoop:
    """Made before the search is rebuilt, so that workers load their evaluator meanwhile."""

    def __init__(
        self, request: RunRequest, setup: Setup, fingerprint: dict[str, str], tickets: Tickets
    ) -> None:
        table = request.study.tables.evaluator
        earlier = earlier_connection(request.out)
        token = earlier.token if earlier else new_token()
        policy = Policy(token, new_token(), fingerprint, setup.outputs, table.timeout_seconds, table.retries)
        self._request = request
        self._listened_before = earlier is not None
        self._setup = setup
        self._dispatcher = Dispatcher(policy, tickets, Pacing(request.study.problem.simulated.space.length))
        self._pools: list[Pool] = []
        self._connection: Connection | None = None
        self._reminder_at = self._alone_since = 0.0
        self._recall_at = math.inf

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        request, policy = self._request, self._dispatcher.policy
        allow_many_files()
        with contextlib.ExitStack() as stack:
            self._server = stack.enter_context(contextlib.closing(Server(self._dispatcher)))
            local = self._server.listen_locally(policy.local_token)
            if request.listening:
                self._connection = self._server.listen(request.listening, policy.token, request.out)
            if request.workers:
                self._pools.append(
                    Pool("steadyfront.evaluators.pools.local", local, self._setup, request.workers)
                )
            if source := request.dask or request.cluster:
                self._pools.append(Pool("steadyfront.evaluators.pools.dask_pool", local, self._setup, source))
            for pool in self._pools:
                stack.callback(pool.close)
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
            yield

    def run(self, monitor: Monitor, withdraw_results: Callable[[], Scheduler]) -> Ending:
        dispatcher, server, scheduler = self._dispatcher, self._server, monitor.scheduler
        if self._connection:
            monitor.notice(f"Listening at {self._connection.address}. {self._how_to_join()}")
            if self._listened_before:
                dispatcher.submit(scheduler.release(), hold_until=_CLAIM_SECONDS)
        clock, next_tick = AwakeClock(monitor.now), 0.0
        self._reminder_at = _FIRST_REMINDER_SECONDS
        while True:
            now, awake = monitor.now(), clock.now()
            server.dispatch(awake)
            scheduler.rules.awaits_worker = scheduler.supervisor.awaits_first_results(dispatcher, awake)
            early = scheduler.rules.early_ending(now)
            server.send(scheduler.turn(dispatcher, awake, handing_out=not early), awake)
            if scheduler.withdrawn:
                scheduler = withdraw_results()
                dispatcher.submit(scheduler.release())
                continue
            if awake >= next_tick:
                next_tick = awake + _TICK_SECONDS
                dispatcher.on_tick(awake)
                self._look_after_workers(monitor, awake)
            ending = scheduler.completion() or self._drained(monitor, early, awake)
            if ending and not self._awaits_confirmation(scheduler, ending, awake):
                break
            if dispatcher.is_busy:
                scheduler.search.load_ahead()
            monitor.update(now, self._busy_slots, dispatcher.slots)
            # A tick or a failed send may have left work that shouldn't wait for the next event.
            has_work = (
                dispatcher.finished
                or dispatcher.outbox
                or scheduler.has_untold
                or (dispatcher.queue and not early and dispatcher.has_idle_slot())
            )
            server.wait(0 if has_work else _TICK_SECONDS, scheduler.search.fileno())
        self._pass_on_notices(monitor)
        # Remote workers keep their results for the resume.
        if ending.reason not in ("interrupted", "outage"):
            dispatcher.stop_workers()
            server.send(dispatcher.outbox, awake)
            mark_finished(self._request.out)
        for pool in self._pools:
            pool.hang_up()
        return ending

    def _drained(self, monitor: Monitor, early: Ending | None, now: float) -> Ending | None:
        dispatcher = self._dispatcher
        if not early or not monitor.scheduler.rules.waits_for_running_jobs(early):
            return early
        self._recall_at = min(self._recall_at, now + _RECALL_SECONDS)
        if now >= self._recall_at:
            dispatcher.recall_batches()
        running = dispatcher.running()
        monitor.announce_stop(
            early, lambda: [f"{job.id} on {job.worker.name}" for job in running if job.worker]
        )
        return None if running or dispatcher.finished else early

    def _awaits_confirmation(self, scheduler: Scheduler, ending: Ending, now: float) -> bool:
        is_patient = scheduler.rules.waits_for_running_jobs(ending)
        return is_patient and scheduler.supervisor.awaits_confirmation(self._dispatcher, now)

    def _busy_slots(self) -> int:
        return sum(min(worker.load, worker.slots) for worker in self._dispatcher.workers.values())

    def _pass_on_notices(self, monitor: Monitor) -> None:
        notices, self._dispatcher.notices = self._dispatcher.notices, []
        for text in notices:
            monitor.say_once(text)

    def _look_after_workers(self, monitor: Monitor, now: float) -> None:
        dispatcher = self._dispatcher
        if goodbye := dispatcher.fatal:
            if goodbye.get("mistake"):
                error = goodbye["error"]
                raise InputError(
                    error if error.startswith("--") else f"{self._request.study.source}: {error}"
                )
            raise RunError(goodbye["error"])
        self._pass_on_notices(monitor)
        for pool in self._pools:
            pool.keep_alive(monitor.scheduler.rules.spent)
        outage, last_tried = monitor.scheduler.supervisor.outage(dispatcher, now)
        if outage:
            monitor.note_outage(outage, now, last_tried)
        if outage or dispatcher.slots or dispatcher.is_busy:
            self._alone_since, self._reminder_at = now, now + _FIRST_REMINDER_SECONDS
        elif now >= self._reminder_at:
            alone = now - self._alone_since
            self._reminder_at = now + min(2 * alone, _LONGEST_REMINDER_GAP)
            monitor.notice(f"No workers for {spell(round(alone))}. {self._where_workers_are()}")

    def _where_workers_are(self) -> str:
        request = self._request
        advice = [self._how_to_join()] if self._connection else []
        if request.dask:
            command = shlex.join(request.dask.worker_command)
            advice.append(f"Is the Dask scheduler up? To give it a worker, run: {command}")
        elif request.cluster:
            advice.insert(
                0, f"The cluster's jobs are queued or failed to start; see {request.out / CLUSTER_LOGS}."
            )
        return " ".join(advice) or "They are still starting."

    def _how_to_join(self) -> str:
        request = self._request
        source = request.study.source
        study = str(Path(source).absolute()) if Path(source).is_file() else source
        words = ["steadyfront", "worker", str((request.out / FILE_NAME).absolute()), "--study", study]
        return f"To add a worker, run: {shlex.join([*words, *request.worker_flags])}"
