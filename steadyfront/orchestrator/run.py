"""Runs a study in a folder, from the start or from wherever it stopped."""

import contextlib
import functools
from collections.abc import Iterator
from typing import NamedTuple

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.adapters import check_with_warnings
from steadyfront.evaluators.identity import fingerprint
from steadyfront.evaluators.pickling import pickle_function
from steadyfront.evaluators.setup import Setup
from steadyfront.orchestrator.inline_loop import run_inline
from steadyfront.orchestrator.progress import Monitor, Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.orchestrator.start.reconcile import Reconciliation, create_run
from steadyfront.orchestrator.start.replay import rebuild_scheduler
from steadyfront.orchestrator.start.withdrawal import withdraw_results
from steadyfront.orchestrator.stopping import Ending, StoppingRules, interruption
from steadyfront.orchestrator.worker_loop import WorkerLoop
from steadyfront.protocols.errors import RunError, SteadyfrontError
from steadyfront.protocols.study import blamed_on
from steadyfront.protocols.text import counted
from steadyfront.storage.folder import DATABASE, JOBS, locked
from steadyfront.storage.reader import read_for_resume
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Aborted, Signals


class Conclusion(NamedTuple):
    ending: Ending
    signal: int = 0
    """The signal that cut the run short, or 0."""
    error: SteadyfrontError | None = None
    """What stopped the run after it had begun. Its results so far are stored."""
    is_urgent: bool = False
    """A signal has asked for an end at once."""


@contextlib.contextmanager
def run_study(request: RunRequest, watcher: Watcher) -> Iterator[Conclusion]:
    """Runs to the end. The block then writes the tables, with the folder locked and signals held off."""
    setup = _checked_setup(request, watcher)
    signals = Signals()
    path = request.out.absolute() / DATABASE
    with locked(request.out.absolute()), signals.caught():
        if not path.exists():
            create_run(request)
        # Held in a list that `_run` empties, so that a large run doesn't stay in memory.
        opening = [Reconciliation(request, read_for_resume(path))]
        with contextlib.closing(RunWriter(path, opening[0].stored.revision)) as writer:
            try:
                conclusion = Conclusion(_run(request, setup, writer, opening, watcher, signals))
            except Aborted:
                conclusion = Conclusion(interruption(signals))
            except SteadyfrontError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=error)
            try:
                writer.set_facts(ending=conclusion.ending._asdict())
                writer.commit()
            except RunError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=conclusion.error or error)
        number = signals.number if conclusion.ending.reason == "interrupted" else 0
        yield conclusion._replace(signal=number, is_urgent=signals.is_urgent)


def _checked_setup(request: RunRequest, watcher: Watcher) -> Setup:
    """Finds every mistake that it can before the folder is touched."""
    study = request.study
    function = pickle_function(request.function) if request.function and not request.inline else None
    setup = Setup.of(study, request.out / JOBS, function)
    warnings = list(study.problem.warnings)
    with blamed_on(study.source):
        create_algorithm(study.tables.algorithm, study.problem, seed=0)
        if not request.function and request.evaluates_here:
            warnings += check_with_warnings(setup)
    for warning in warnings:
        watcher.notice(warning)
    return setup


def _run(
    request: RunRequest,
    setup: Setup,
    writer: RunWriter,
    opening: list[Reconciliation],
    watcher: Watcher,
    signals: Signals,
) -> Ending:
    stored = opening.pop().apply(writer, watcher)
    run = request.study.tables.run
    if complete := StoppingRules(run, stored, signals).completion():
        watcher.notice(
            f"This run has {counted(stored.spent, 'evaluation')} already. Raise --evaluations to go on."
        )
        if request.study.problem.cases:
            # New weights or a warm start change the front, though nothing is simulated.
            rebuild_scheduler(request, stored, writer, watcher, signals).conclude(at_once=False)
        return complete
    if stored.spent:
        watcher.notice(f"Resuming {request.out} after {counted(stored.spent, 'evaluation')}.")
    if run.seed is not None and not request.window:
        watcher.notice("The workers' timing can still change this seeded run. --reproducible prevents that.")

    with contextlib.ExitStack() as stack:
        if request.inline:
            loop = functools.partial(run_inline, setup=setup, function=request.function, signals=signals)
        else:
            tickets = Tickets(stored.facts["secret"], stored.facts["session"])
            workers = WorkerLoop(request, setup, fingerprint(stored.facts["identity"]), tickets)
            stack.enter_context(workers.opened())
            loop = functools.partial(workers.run)
        monitor = Monitor(rebuild_scheduler(request, stored, writer, watcher, signals), watcher)
        stack.callback(lambda: monitor.scheduler.search.close())
        del stored
        try:
            ending = loop(
                monitor, functools.partial(withdraw_results, request, monitor, writer, watcher, signals)
            )
        except Aborted:
            ending = interruption(signals)
        monitor.scheduler.conclude(at_once=signals.is_urgent)
        monitor.report(monitor.now())
    return monitor.scheduler.rules.verdict(ending)
