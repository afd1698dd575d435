"""Runs a study in a folder, from the start or from wherever it stopped."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.adapters import check_evaluator
from steadyfront.evaluators.adapters.functions import pickle_function
from steadyfront.evaluators.identity import fingerprint
from steadyfront.evaluators.setup import Setup
from steadyfront.orchestrator.inline_loop import run_inline
from steadyfront.orchestrator.ledger import Ledger, budget_ending
from steadyfront.orchestrator.network.tickets import Tickets
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.search.search import Ending
from steadyfront.orchestrator.search.simulations import History
from steadyfront.orchestrator.search.thread import SearchThread
from steadyfront.orchestrator.start.reconcile import Reconciliation, first_facts
from steadyfront.orchestrator.start.replay import rebuild_search
from steadyfront.orchestrator.steward import Steward
from steadyfront.orchestrator.worker_loop import WorkerLoop
from steadyfront.protocols.errors import InputError, RunError, SteadyfrontError
from steadyfront.protocols.study import blamed_on
from steadyfront.protocols.text import counted
from steadyfront.storage.folder import DATABASE, EVALUATIONS, JOBS, locked
from steadyfront.storage.reader import read_for_resume
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Aborted, Signals


class Conclusion(NamedTuple):
    ending: Ending
    signal: int = 0
    """The signal that cut the run short, or 0."""
    error: SteadyfrontError | None = None
    """What stopped the run after it had begun. Its results so far are in the journal."""
    is_urgent: bool = False
    """A signal has asked for an end at once."""


@contextlib.contextmanager
def run_study(request: RunRequest, watcher: Watcher) -> Iterator[Conclusion]:
    """Runs to the end. The block then writes the tables, with the folder locked and signals held off."""
    setup = _checked_setup(request)
    signals = Signals()
    path = request.out.absolute() / DATABASE
    with locked(request.out.absolute()), signals.caught():
        if not path.exists():
            _create(request, path)
        # Held in a list that `_run` empties, so that a large record doesn't stay in memory.
        amendments = [Reconciliation(request, read_for_resume(path))]
        with contextlib.closing(RunWriter(path)) as writer:
            try:
                conclusion = Conclusion(_run(request, setup, writer, amendments, watcher, signals))
            except Aborted:
                conclusion = Conclusion(signals.ending())
            except SteadyfrontError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=error)
            try:
                writer.set_facts(ending=conclusion.ending._asdict())
                writer.commit()
            except RunError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=conclusion.error or error)
        number = signals.number if conclusion.ending.reason == "interrupted" else 0
        yield conclusion._replace(signal=number, is_urgent=signals.is_urgent)


def _checked_setup(request: RunRequest) -> Setup:
    """Finds every mistake that it can before the folder is touched."""
    study = request.study
    function = pickle_function(request.function) if request.function and not request.inline else None
    setup = Setup.of(study, request.out / JOBS, function)
    with blamed_on(study.source):
        create_algorithm(study.tables.algorithm, study.problem, seed=0)
        if not request.function and request.evaluates_here:
            check_evaluator(setup)
    return setup


def _create(request: RunRequest, path: Path) -> None:
    if (request.out / EVALUATIONS).exists():
        raise InputError(
            f"{request.out} has an {EVALUATIONS} but no {DATABASE}, and a new run would overwrite it. "
            "Choose another --out; --warm-start can bring that table's results along."
        )
    RunWriter.create(path, first_facts(request))


def _run(
    request: RunRequest,
    setup: Setup,
    writer: RunWriter,
    amendments: list[Reconciliation],
    watcher: Watcher,
    signals: Signals,
) -> Ending:
    stored = amendments.pop().apply(writer, watcher)
    run = request.study.tables.run
    if run.budget is not None and stored.spent >= run.budget:
        watcher.notice(
            f"This run has {counted(stored.spent, 'evaluation')} already. Raise --evaluations to go on."
        )
        return budget_ending(run.budget)
    if stored.spent:
        watcher.notice(f"Resuming {request.out} after {counted(stored.spent, 'evaluation')}.")
    if run.seed is not None and not request.window:
        watcher.notice("The workers' timing can still change this seeded run. --reproducible prevents that.")

    with contextlib.ExitStack() as stack:
        if request.inline:
            loop = functools.partial(run_inline, setup=setup, function=request.function)
        else:
            tickets = Tickets(stored.facts["secret"], stored.facts["session"])
            farm = WorkerLoop(request, setup, fingerprint(stored.facts["identity"]), tickets)
            stack.enter_context(farm.opened())
            loop = functools.partial(farm.run)
        steward = _steward(request, writer, History(stored), watcher, signals)
        stack.callback(steward.thinker.close)
        del stored
        try:
            ending = loop(steward)
        except Aborted:
            ending = signals.ending()
        steward.conclude()
    return Ending("failures", "no evaluation succeeded") if steward.ledger.has_only_failed(ending) else ending


def _steward(
    request: RunRequest, writer: RunWriter, history: History, watcher: Watcher, signals: Signals
) -> Steward:
    search = rebuild_search(request, writer, history, watcher, signals)
    ledger = Ledger(request.study, writer, history, search.open_ids)
    thinker = SearchThread(search, inherited=len(history.outputs) - len(ledger.untold) - search.told)
    return Steward(request.study, ledger, thinker, watcher, signals)
