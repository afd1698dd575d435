"""A whole comparison, from its experiment to its files."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from steadyfront.analysis.compare.experiment import Experiment
from steadyfront.analysis.compare.page import render
from steadyfront.analysis.compare.plan import plan
from steadyfront.analysis.compare.running import missing_trials, run_trials
from steadyfront.analysis.compare.scoring import Scores, known_front, score
from steadyfront.analysis.compare.summary import Summary, summarize
from steadyfront.analysis.compare.tables import write_tables
from steadyfront.protocols.errors import InputError, RunError


class Comparison(NamedTuple):
    scores: list[Scores]
    summaries: list[Summary]


def run_comparison(
    experiment: Experiment,
    folder: Path,
    out: Path,
    workers: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Makes the runs that `out` doesn't hold yet. Paths in the experiment are relative to `folder`."""
    problems = plan(experiment, folder, out)
    for problem in problems:
        known_front(problem)  # A damaged file should show now, and not after the runs.
    try:
        (out / "trials").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be used as a folder: {error.strerror}.") from error
    total = len({trial.file for problem in problems for row in problem.trials.values() for trial in row})
    missing = missing_trials(problems)
    try:
        progress(total - len(missing), total)
        with contextlib.closing(run_trials(missing, workers)) as finished:
            for done, _ in enumerate(finished, total - len(missing) + 1):
                progress(done, total)
        scores = [score(problem, experiment) for problem in problems]
        summaries = [summary for each in scores for summary in summarize(each)]
        write_tables(out, scores, summaries)
        (out / "compare.html").write_text(render(scores, summaries, experiment.score), encoding="utf-8")
    except OSError as error:
        raise RunError(f"{error.filename or out}: {error.strerror}. The same command resumes.") from error
    return Comparison(scores, summaries)
