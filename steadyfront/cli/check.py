"""`steadyfront check`."""

from typing import Annotated

from steadyfront.cli.options import SetOption, StudyArgument, option, study_from
from steadyfront.system.posix import require_posix


def check(
    study: StudyArgument = "study.toml",
    assignments: SetOption = None,
    worker: Annotated[
        str | None,
        option(
            "--worker", "COMMAND", "Test your own worker instead. A connection file is its last argument."
        ),
    ] = None,
) -> None:
    """Validate a study, evaluate one design, and show what went in and came out."""
    require_posix()
    opened = study_from(study, assignments)
    if worker is None:
        from steadyfront.cli.trial import check_study

        check_study(opened)
    else:
        from steadyfront.cli.trial import trial_design
        from steadyfront.orchestrator.network.worker_check import check_worker

        check_worker(worker, opened, trial_design(opened.problem), lambda line: print(line, flush=True))
