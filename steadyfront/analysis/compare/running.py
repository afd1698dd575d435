"""Makes the runs that are missing, in one process or several."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

import numpy as np
from threadpoolctl import threadpool_limits

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.analysis.compare.plan import ProblemPlan, Trial
from steadyfront.analysis.compare.simulators import Clock, Simulator
from steadyfront.analysis.compare.trial_result import TrialResult
from steadyfront.orchestrator.search.case_search import CaseSearch, search_for
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import RunError
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study

_CHECKPOINTS = 20


def missing_trials(problems: Sequence[ProblemPlan]) -> list[Trial]:
    """Seed by seed, so that an interrupted comparison can be scored with fewer seeds."""
    trials = {trial.file: trial for problem in problems for row in problem.trials.values() for trial in row}
    return sorted(
        (t for t in trials.values() if TrialResult.load(t.file) is None), key=lambda trial: trial.seed
    )


def run_trials(trials: Sequence[Trial], workers: int) -> Generator[None, None, None]:
    """Yields whenever a run has been stored."""
    if min(workers, len(trials)) <= 1:
        yield from map(run_trial, trials)
        return
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(workers, len(trials)), context, _follow, (lifeline,))
    try:
        for future in as_completed([pool.submit(run_trial, trial) for trial in trials]):
            yield future.result()
    except BrokenProcessPool:
        raise RunError("A process of the comparison was killed. The same command resumes.") from None
    finally:
        our_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _follow(lifeline: Connection) -> None:
    """Ends this process when the parent closes the pipe, as it does however it ends."""

    def wait() -> None:
        with contextlib.suppress(EOFError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def run_trial(trial: Trial) -> None:
    study = Study.of(trial.document, trial.source, trial.folder)
    simulator = Simulator(study, trial.file.with_suffix(""), trial.seed)
    search = search_for(create_algorithm(trial.algorithm, study.problem, trial.seed))
    repeats, (_, in_flight, durations) = study.tables.evaluator.repeats, trial.configuration
    budget = trial.evaluations // repeats
    checkpoints = np.unique(np.ceil(np.linspace(0, budget, _CHECKPOINTS + 1)[1:]).astype(np.intp))
    watcher = _Watcher(search)
    done = failures = 0
    # One thread, so that results and CPU times don't depend on the number of workers.
    with simulator.opened() as simulate, threadpool_limits(1):
        start, due = time.process_time(), set(checkpoints.tolist())
        duration = Clock(durations, trial.seed).duration
        for result in virtual_run(search, simulate, budget, in_flight, duration, is_complete=repeats > 1):
            if simulator.fatal:
                raise simulator.fatal
            done += 1
            failures += result.failed
            if result.objectives is not None and result.feasible:
                watcher.arrivals[result.id] = result.objectives
            if done in due:
                watcher.look()
        cpu = time.process_time() - start
    if failures == done:
        reason = (
            f"every evaluation failed. {simulator.error}"
            if done or not search.ending
            else search.ending.message
        )
        raise RunError(f"{trial.source}: {reason}".strip())
    # A search that ran out of new designs stays as it ended.
    while len(watcher.sets) < 2 * len(checkpoints):
        watcher.look()
    sizes = np.array([len(points) for points in watcher.sets])
    counts = (done * repeats, failures, search.cache_hits)
    TrialResult(checkpoints * repeats, np.concatenate(watcher.sets), sizes, *counts, cpu).save(trial.file)


class _Watcher:
    """Follows the front of the run, and the best of what the algorithm keeps."""

    def __init__(self, search: Search) -> None:
        self.arrivals: dict[int, Floats] = {}
        self.sets: list[Floats] = []
        self._search = search
        self._feasible: dict[int, Floats] = {}
        self._width = len(search.algorithm.problem.objectives)

    def look(self) -> None:
        if isinstance(self._search, CaseSearch):
            self._search.conclude()
            self.arrivals, self._search.designs.feasible = self._search.designs.feasible, {}
        front = self._best([*(self.sets[-2] if self.sets else []), *self.arrivals.values()])
        self._feasible |= self.arrivals
        self.arrivals = {}
        snapshot = self._search.algorithm.snapshot()
        ids = snapshot["archive"] or snapshot["population"]
        # An algorithm that keeps nothing, or nothing yet, is scored by its front.
        kept = self._best([self._feasible[id] for id in ids if id in self._feasible]) if ids else front
        self.sets += [front, kept]

    def _best(self, rows: list[Floats]) -> Floats:
        points = np.array(rows).reshape(-1, self._width)
        return np.unique(points[is_nondominated(points)], axis=0)
