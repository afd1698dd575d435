"""Rebuilds the scheduler of a stored run. Its search is replayed where it can be, and else adopts the results."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.search.case_search import search_for
from steadyfront.orchestrator.search.search import Diverged, Search
from steadyfront.orchestrator.search.simulations import Finished, Simulations
from steadyfront.orchestrator.search.thread import SearchThread
from steadyfront.orchestrator.start.reconcile import begin_epoch
from steadyfront.orchestrator.start.supervision import restore_supervisor
from steadyfront.orchestrator.stopping import StoppingRules
from steadyfront.protocols.results import Design, Step
from steadyfront.storage.reader import StoredRun
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Aborted, Signals

LONGEST_REPLAY_SECONDS = 3.0
"""An ordinary run whose algorithm has thought for longer than this is adopted, not replayed."""
_LONGEST_REPLAY_BY_HAND = 1.0
_STEPS_A_REPORT = 50


def rebuild_scheduler(
    request: RunRequest,
    stored: StoredRun,
    writer: RunWriter,
    watcher: Watcher,
    signals: Signals,
    previous: Scheduler | None = None,
) -> Scheduler:
    """`previous` has been at work in this same command."""
    facts = stored.facts
    simulations = Simulations(request.study, facts["seed"])
    finished = simulations.restore(stored)
    search = None
    if _is_replayed(request, stored):
        search = _replayed(request, stored, finished, watcher, signals)
    if search is None:
        number = facts["epoch"]["number"] + 1
        facts["epoch"] = begin_epoch(
            writer, number, stored.next_id, stored.last_position, facts["stagnation"]
        )
        facts["thinking"] = 0.0
        writer.commit()
        search = _at_start_of_epoch(request, stored, finished)
    untold = [(id, finished[id].outputs) for id in search.open_ids if id in finished]
    thread = SearchThread(search, inherited=len(finished) - len(untold) - search.told)
    rules = StoppingRules(request.study.tables.run, stored, signals)
    supervisor = previous.supervisor if previous else restore_supervisor(request.study, stored, simulations)
    scheduler = Scheduler(stored, writer, thread, simulations, rules, supervisor, untold)
    if previous:
        scheduler.earlier_seconds = previous.earlier_seconds
    return scheduler


def next_id_after(request: RunRequest, stored: StoredRun, steps: Sequence[Step]) -> int | None:
    """The id of the first design that these steps do not ask for. None if they diverge."""
    finished = Simulations(request.study, stored.facts["seed"]).restore(stored)
    search = _after(steps, request, stored, finished)
    return search.next_id if search else None


def _is_replayed(request: RunRequest, stored: StoredRun) -> bool:
    facts = stored.facts
    if request.window or request.study.tables.run.reproducible:
        return True
    if not request.by_hand:
        return bool(facts["thinking"] <= LONGEST_REPLAY_SECONDS)
    # Adopting costs auto nothing, and a rule that needs no clock keeps a seeded run the same.
    is_auto = request.study.algorithm_name == "auto"
    if is_auto and stored.last_position > facts["epoch"]["position"]:
        return False
    return bool(facts["thinking"] <= _LONGEST_REPLAY_BY_HAND)


def _replayed(
    request: RunRequest,
    stored: StoredRun,
    finished: Mapping[int, Finished],
    watcher: Watcher,
    signals: Signals,
) -> Search | None:
    search = _after(_watched(stored.steps(), watcher, signals), request, stored, finished)
    if search and search.next_id == stored.next_id:
        return search
    watcher.notice(
        "The replay diverged from the stored run, as it may after an upgrade or on another machine. The search "
        "goes on from the stored results: none is lost, but its next designs differ from an unbroken run's."
    )
    return None


def _after(
    steps: Iterable[Step], request: RunRequest, stored: StoredRun, finished: Mapping[int, Finished]
) -> Search | None:
    search = _at_start_of_epoch(request, stored, finished)
    rows = {id: row for row, id in enumerate(stored.design_ids.tolist())}
    try:
        search.replay(
            steps,
            lambda id: stored.genes[rows[id]] if id in rows else None,
            {id: design.outputs for id, design in finished.items()},
        )
    except Diverged:
        return None
    return search


def _at_start_of_epoch(request: RunRequest, stored: StoredRun, finished: Mapping[int, Finished]) -> Search:
    study, seed, epoch = request.study, stored.facts["seed"], stored.facts["epoch"]
    whole = stored.whole_designs, stored.whole_design_epochs
    # A new epoch must not draw the same first designs again.
    algorithm = create_algorithm(
        stored.facts["defaults"] | study.tables.algorithm,
        study.problem,
        [seed, epoch["number"]] if epoch["number"] else seed,
    )
    search = search_for(
        algorithm,
        [design for design, made in zip(*whole, strict=True) if made < epoch["number"]],
        [design for design, made in zip(*whole, strict=True) if made >= epoch["number"]],
        repeats=study.tables.evaluator.repeats,
        window=request.window,
        stagnation=study.tables.run.stagnation,
        in_batches=request.inline and not study.tables.run.reproducible,
    )
    results, pending = [], []
    for id, genes in zip(stored.design_ids.tolist(), stored.genes, strict=True):
        if id >= epoch["next_id"]:
            break
        if id in finished and finished[id].position <= epoch["position"]:
            results.append((Design(id, genes), finished[id].outputs))
        else:
            pending.append(Design(id, genes))
    search.assembles = request.by_hand
    search.inherit(results, pending, epoch["next_id"], epoch["stagnation"])
    for id, inputs in stored.facts.get("asked_as", {}).items():
        row = int(stored.design_ids.searchsorted(int(id)))
        with contextlib.suppress(ValueError):
            if stored.design_ids[row : row + 1].tolist() == [int(id)]:
                search.note_moved(Design(int(id), stored.genes[row]), search.problem.genes_of(inputs))
    return search


def _watched(steps: Sequence[Step], watcher: Watcher, signals: Signals) -> Iterator[Step]:
    for done in range(0, len(steps), _STEPS_A_REPORT):
        if signals.number:
            raise Aborted
        watcher.replaying(done, len(steps))
        yield from steps[done : done + _STEPS_A_REPORT]
    if steps:
        watcher.replaying(len(steps), len(steps))
