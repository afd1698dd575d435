"""A whole run as the command line and the Python API both do it: search, then write the results."""

import contextlib
import math

from steadyfront.analysis.noise_signs import noise_notice
from steadyfront.analysis.run_tables import RunTables
from steadyfront.evaluators.job import LOG_NAME, latest_folder
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.run import Conclusion, run_study
from steadyfront.protocols.errors import RunError, SteadyfrontError
from steadyfront.protocols.text import one_line
from steadyfront.storage.folder import JOBS
from steadyfront.storage.reader import StoredRun

REPORT = "report.html"
MOST_REPORTED = 10_000
"""A longer run gets its report only on request."""


def execute_run(
    request: RunRequest, watcher: Watcher, with_report: bool = True
) -> tuple[RunTables, Conclusion]:
    """Raises if the run failed, but only after its tables have been written."""
    with run_study(request, watcher) as conclusion:
        if conclusion.error:
            with contextlib.suppress(SteadyfrontError):
                RunTables.read(request.out).write_tables()
            raise conclusion.error
        run = RunTables.read(request.out)
        run.write_tables()
        if notice := noise_notice(run):
            watcher.notice(notice)
        if with_report and not conclusion.is_urgent and run.stored.spent <= MOST_REPORTED:
            _try_report(run, watcher)
    ending = conclusion.ending
    if ending.reason == "failures":
        row = next(row for row, status in enumerate(run.evaluations["status"]) if status != "ok")
        has_budget = run.stored.spent < (run.study.tables.run.budget or math.inf)
        advice = (
            "\nOnce that is mended, or if most designs fail by nature, the same command goes on." * has_budget
        )
        raise RunError(f"Stopped: {ending.message}.\n{describe_failure(run, row)}{advice}")
    if ending.reason == "outage":
        raise RunError(
            f"Stopped: {ending.message}.\nNo budget was spent on that. The same command resumes the run."
        )
    if ending.reason == "rules" and not len(run.evaluations):
        raise RunError(
            f"Stopped: {ending.message}. Loosen that rule, or narrow the variables to where it holds."
        )
    return run, conclusion


def write_tables(stored: StoredRun) -> None:
    RunTables(stored).write_tables()


def _try_report(run: RunTables, watcher: Watcher) -> None:
    """No fault in the report may fail a run whose results are safe."""
    try:
        from steadyfront.analysis.report.page import write_report

        write_report(run, run.folder / REPORT)
    except Exception as error:
        cause = str(error) if isinstance(error, SteadyfrontError) else repr(error)
        watcher.notice(f"The results are stored, but there is no new report: {one_line(cause)}")


def describe_failure(run: RunTables, row: int) -> str:
    """Why the simulation in this row of `evaluations` failed, and where its log is."""
    evaluation = run.evaluations[row]
    folder = latest_folder(run.folder / JOBS, evaluation["id"])
    log = f" Its log: {folder / LOG_NAME}" if folder else ""
    return f"Evaluation {evaluation['id']} failed: {evaluation['error'].rstrip('.')}.{log}"
