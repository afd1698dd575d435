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
from steadyfront.orchestrator.amend import Amendment, first_facts
from steadyfront.orchestrator.farm import Farm
from steadyfront.orchestrator.folder import EVALUATIONS, JOBS, JOURNAL, locked
from steadyfront.orchestrator.history import History
from steadyfront.orchestrator.inline import run_inline
from steadyfront.orchestrator.journal import Journal
from steadyfront.orchestrator.ledger import Ledger, budget_ending
from steadyfront.orchestrator.plan import Plan
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.record import read_for_resume
from steadyfront.orchestrator.resume import rebuild_search
from steadyfront.orchestrator.search import Ending
from steadyfront.orchestrator.signals import Aborted, Signals
from steadyfront.orchestrator.steward import Steward
from steadyfront.orchestrator.thinker import Thinker
from steadyfront.orchestrator.tickets import Tickets
from steadyfront.protocols.errors import InputError, RunError, SteadyfrontError
from steadyfront.protocols.study import blamed_on
from steadyfront.protocols.text import counted


class Conclusion(NamedTuple):
    ending: Ending
    signal: int = 0
    """The signal that cut the run short, or 0."""
    error: SteadyfrontError | None = None
    """What stopped the run after it had begun. Its results so far are in the journal."""
    is_urgent: bool = False
    """A signal has asked for an end at once."""


@contextlib.contextmanager
def run_study(plan: Plan, watcher: Watcher) -> Iterator[Conclusion]:
    """Runs to the end. The block then writes the tables, with the folder locked and signals held off."""
    setup = _checked_setup(plan)
    signals = Signals()
    path = plan.out.absolute() / JOURNAL
    with locked(plan.out.absolute()), signals.caught():
        if not path.exists():
            _create(plan, path)
        # Held in a list that `_run` empties, so that a large record doesn't stay in memory.
        amendments = [Amendment(plan, read_for_resume(path))]
        with contextlib.closing(Journal(path)) as journal:
            try:
                conclusion = Conclusion(_run(plan, setup, journal, amendments, watcher, signals))
            except Aborted:
                conclusion = Conclusion(signals.ending())
            except SteadyfrontError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=error)
            try:
                journal.set_facts(ending=conclusion.ending._asdict())
                journal.commit()
            except RunError as error:
                conclusion = Conclusion(Ending("error", str(error)), error=conclusion.error or error)
        number = signals.number if conclusion.ending.reason == "interrupted" else 0
        yield conclusion._replace(signal=number, is_urgent=signals.is_urgent)


def _checked_setup(plan: Plan) -> Setup:
    """Finds every mistake that it can before the folder is touched."""
    study = plan.study
    function = pickle_function(plan.function) if plan.function and not plan.inline else None
    setup = Setup.of(study, plan.out / JOBS, function)
    with blamed_on(study.source):
        create_algorithm(study.tables.algorithm, study.problem, seed=0)
        if not plan.function and plan.evaluates_here:
            check_evaluator(setup)
    return setup


def _create(plan: Plan, path: Path) -> None:
    if (plan.out / EVALUATIONS).exists():
        raise InputError(
            f"{plan.out} has an {EVALUATIONS} but no {JOURNAL}, and a new run would overwrite it. "
            "Choose another --out; --warm-start can bring that table's results along."
        )
    Journal.create(path, first_facts(plan))


def _run(
    plan: Plan,
    setup: Setup,
    journal: Journal,
    amendments: list[Amendment],
    watcher: Watcher,
    signals: Signals,
) -> Ending:
    record = amendments.pop().apply(journal, watcher)
    run = plan.study.tables.run
    if run.budget is not None and record.spent >= run.budget:
        watcher.notice(
            f"This run has {counted(record.spent, 'evaluation')} already. Raise --evaluations to go on."
        )
        return budget_ending(run.budget)
    if record.spent:
        watcher.notice(f"Resuming {plan.out} after {counted(record.spent, 'evaluation')}.")
    if run.seed is not None and not plan.window:
        watcher.notice("The workers' timing can still change this seeded run. --reproducible prevents that.")

    with contextlib.ExitStack() as stack:
        if plan.inline:
            loop = functools.partial(run_inline, setup=setup, function=plan.function)
        else:
            tickets = Tickets(record.facts["secret"], record.facts["session"])
            farm = Farm(plan, setup, fingerprint(record.facts["identity"]), tickets)
            stack.enter_context(farm.opened())
            loop = functools.partial(farm.run)
        steward = _steward(plan, journal, History(record), watcher, signals)
        stack.callback(steward.thinker.close)
        del record
        try:
            ending = loop(steward)
        except Aborted:
            ending = signals.ending()
        steward.conclude()
    return Ending("failures", "no evaluation succeeded") if steward.ledger.has_only_failed(ending) else ending


def _steward(plan: Plan, journal: Journal, history: History, watcher: Watcher, signals: Signals) -> Steward:
    search = rebuild_search(plan, journal, history, watcher, signals)
    ledger = Ledger(plan.study, journal, history, search.open_ids)
    thinker = Thinker(search, inherited=len(history.outputs) - len(ledger.untold) - search.told)
    return Steward(plan.study, ledger, thinker, watcher, signals)
