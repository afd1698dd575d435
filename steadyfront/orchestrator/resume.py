"""Rebuilds the search from the journal: by replay where it can, and by adoption where it can't."""

from collections.abc import Iterator, Sequence

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.amend import begin_epoch
from steadyfront.orchestrator.history import History
from steadyfront.orchestrator.journal import Journal
from steadyfront.orchestrator.plan import Plan
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.search import Design, Diverged, Search, Step
from steadyfront.orchestrator.signals import Aborted, Signals
from steadyfront.protocols.results import UNASKED

LONGEST_REPLAY_SECONDS = 3.0
"""An ordinary run whose algorithm has thought for longer than this is adopted, not replayed."""
_STEPS_A_REPORT = 50


def rebuild_search(
    plan: Plan, journal: Journal, history: History, watcher: Watcher, signals: Signals
) -> Search:
    record = history.record
    facts = record.facts
    if plan.window or facts["thinking"] <= LONGEST_REPLAY_SECONDS:
        search = _inheritor(plan, history, facts["epoch"])
        try:
            search.replay(_watched(record.steps(), watcher, signals), history.genes_of, history.outputs)
            if search.next_id == record.next_id:
                return search
        except Diverged:
            pass
        watcher.notice(
            "The replay diverged from the journal, as it may after an upgrade or on another machine. The "
            "algorithm adopts the results instead: none is lost, but the run no longer repeats an unbroken one."
        )
    number = facts["epoch"]["number"] + 1
    epoch = begin_epoch(journal, number, record.next_id, record.last_position, facts["stagnation"])
    journal.commit()
    facts["thinking"] = 0.0
    return _inheritor(plan, history, epoch)


def _inheritor(plan: Plan, history: History, epoch: dict[str, int]) -> Search:
    """The search as it stood when the epoch began."""
    study, record = plan.study, history.record
    seed = record.facts["seed"]
    # A new epoch must not draw the same first designs again.
    algorithm = create_algorithm(
        study.tables.algorithm, study.problem, [seed, epoch["number"]] if epoch["number"] else seed
    )
    search = Search(
        algorithm,
        repeats=study.tables.evaluator.repeats,
        window=plan.window,
        stagnation=study.tables.run.stagnation,
        in_batches=plan.inline and not study.tables.run.reproducible,
    )
    results, pending = [], []
    for id, genes in zip(record.design_ids.tolist(), record.genes, strict=True):
        if id >= epoch["next_id"]:
            break
        if history.finished_at.get(id, epoch["position"] + 1) <= epoch["position"]:
            results.append(study.problem.result(UNASKED, id, genes, history.outputs[id]))
        else:
            pending.append(Design(id, genes))
    search.inherit(results, pending, epoch["next_id"], epoch["stagnation"])
    return search


def _watched(steps: Sequence[Step], watcher: Watcher, signals: Signals) -> Iterator[Step]:
    for done in range(0, len(steps), _STEPS_A_REPORT):
        if signals.number:
            raise Aborted
        watcher.replaying(done, len(steps))
        yield from steps[done : done + _STEPS_A_REPORT]
    if steps:
        watcher.replaying(len(steps), len(steps))
