"""`steadyfront worker`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyfront.cli.options import SetOption, option, study_from
from steadyfront.system.posix import require_posix


def worker(
    connection: Annotated[Path, typer.Argument(metavar="CONNECTION_FILE", help="The run's connection.json.")],
    study: Annotated[str, option("--study", "STUDY", "The same study as the run's.")],
    slots: Annotated[int, typer.Option(metavar="N", min=1, max=1024, help="Evaluations at a time.")] = 1,
    assignments: SetOption = None,
    patience: Annotated[
        str, typer.Option(metavar="TIME", help="Give up after this long without a word from the run.")
    ] = "1h",
    jobs: Annotated[
        Path | None,
        option("--jobs", "DIR", "For working folders. Default: jobs, beside the connection file."),
    ] = None,
) -> None:
    """Evaluate for a run that listens, from this or any other machine."""
    require_posix()
    from steadyfront.evaluators.workers.remote import work_for

    stopped_by = work_for(connection, study_from(study, assignments), slots, patience, jobs)
    raise typer.Exit(stopped_by and 128 + stopped_by)
