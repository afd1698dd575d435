"""Takes results out of a run whose search has already heard of them."""

from collections.abc import Collection

import numpy as np

from steadyfront.orchestrator.progress import Monitor, Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.start.reconcile import begin_epoch
from steadyfront.orchestrator.start.replay import next_id_after, rebuild_scheduler
from steadyfront.storage.reader import StoredRun, read_run
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Signals


def withdraw_results(
    request: RunRequest, monitor: Monitor, writer: RunWriter, watcher: Watcher, signals: Signals
) -> Scheduler:
    """Replaces the monitor's scheduler by one that has never seen them, and so simulates them again."""
    old = monitor.scheduler
    old.retire()
    stored = read_run(writer.path)
    ids = old.withdrawn.intersection(stored.results.ids.tolist())
    writer.forget_results(ids)
    # They may name the withdrawn results.
    writer.forget_snapshots()
    may_rewind = request.inline or (request.window and not old.rules.out)
    if ids and not (may_rewind and _rewind(request, stored, writer, ids)):
        begin_epoch(writer, stored.facts["epoch"]["number"] + 1, stored.next_id, stored.last_position, 0)
        if request.window:
            monitor.say_once(
                "The algorithm had learnt from results that are now withdrawn. It adopts the others afresh, so "
                "this run no longer repeats one that had no such fault."
            )
    writer.commit()
    monitor.scheduler = rebuild_scheduler(request, read_run(writer.path), writer, watcher, signals, old)
    return monitor.scheduler


def _rewind(request: RunRequest, stored: StoredRun, writer: RunWriter, ids: Collection[int]) -> bool:
    """Goes back to before the search heard of the first, unless that would lose another result."""
    results = stored.results
    is_withdrawn = np.isin(results.ids, list(ids))
    if results.positions[is_withdrawn].min() <= stored.facts["epoch"]["position"]:
        return False
    designs, steps = set(stored.design_ids[stored.design_rows[is_withdrawn]].tolist()), stored.steps()
    steps = steps[
        : next((at for at, step in enumerate(steps) if type(step) is int and step in designs), None)
    ]
    next_id = next_id_after(request, stored, steps)
    if next_id is None or (results.ids[~is_withdrawn] >= next_id).any():
        return False
    writer.forget_whole_designs(
        [design.id for design in stored.whole_designs if max(design.simulations) >= next_id]
    )
    writer.forget_steps()
    writer.add_steps(steps)
    writer.forget_designs(stored.design_ids[stored.design_ids >= next_id].tolist())
    return True
