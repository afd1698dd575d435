"""Rebuilds the search from the journal: by replay where it can, and by adoption where it can't."""

from collections.abc import Iterator, Sequence

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.search.search import Design, Diverged, Search, Step
from steadyfront.orchestrator.search.simulations import History
from steadyfront.orchestrator.start.reconcile import begin_epoch
from steadyfront.protocols.results import UNASKED
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Aborted, Signals

LONGEST_REPLAY_SECONDS = 3.0
"""An ordinary run whose algorithm has thought for longer than this is adopted, not replayed."""
_STEPS_A_REPORT = 50


def rebuild_search(
    request: RunRequest, writer: RunWriter, history: History, watcher: Watcher, signals: Signals
) -> Search:
    stored = history.stored
    facts = stored.facts
    if request.window or facts["thinking"] <= LONGEST_REPLAY_SECONDS:
        search = _inheritor(request, history, facts["epoch"])
        try:
            search.replay(_watched(stored.steps(), watcher, signals), history.genes_of, history.outputs)
            if search.next_id == stored.next_id:
                return search
        except Diverged:
            pass
        watcher.notice(
            "The replay diverged from the journal, as it may after an upgrade or on another machine. The "
            "algorithm adopts the results instead: none is lost, but the run no longer repeats an unbroken one."
        )
    number = facts["epoch"]["number"] + 1
    epoch = begin_epoch(writer, number, stored.next_id, stored.last_position, facts["stagnation"])
    writer.commit()
    facts["thinking"] = 0.0
    return _inheritor(request, history, epoch)


def _inheritor(request: RunRequest, history: History, epoch: dict[str, int]) -> Search:
    """The search as it stood when the epoch began."""
    study, stored = request.study, history.stored
    seed = stored.facts["seed"]
    # A new epoch must not draw the same first designs again.
    algorithm = create_algorithm(
        study.tables.algorithm, study.problem, [seed, epoch["number"]] if epoch["number"] else seed
    )
    search = Search(
        algorithm,
        repeats=study.tables.evaluator.repeats,
        window=request.window,
        stagnation=study.tables.run.stagnation,
        in_batches=request.inline and not study.tables.run.reproducible,
    )
    results, pending = [], []
    for id, genes in zip(stored.design_ids.tolist(), stored.genes, strict=True):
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
