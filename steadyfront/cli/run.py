"""`steadyfront run`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from steadyfront.cli.options import (
    CarryOverFlag,
    JsonFlag,
    OutOption,
    SetOption,
    StudyArgument,
    option,
    study_from,
)
from steadyfront.protocols.errors import InputError
from steadyfront.system.posix import require_posix


def run(
    study: StudyArgument,
    out: OutOption = None,
    algorithm: Annotated[
        str | None, option("--algorithm", "NAME", "One of `steadyfront list`. Default: the study's, or auto.")
    ] = None,
    evaluations: Annotated[
        int | None, option("--evaluations", "N", "The budget of simulations. Raise it to extend a run.")
    ] = None,
    workers: Annotated[int | None, option("--workers", "N", "Workers on this machine; 0 for none.")] = None,
    seed: Annotated[int | None, option("--seed", "S", "The seed of the search.")] = None,
    assignments: SetOption = None,
    inline: Annotated[bool, option("--inline", None, "Evaluate in this process, with no workers.")] = False,
    listen: Annotated[
        str | None, option("--listen", "ADDRESS", "Accept remote workers: 0.0.0.0:5555.")
    ] = None,
    advertise: Annotated[
        str | None,
        option("--advertise", "ADDRESS", "The address that workers connect to, if not that of --listen."),
    ] = None,
    encrypt: Annotated[
        bool | None,
        option(
            "--encrypt/--no-encrypt",
            None,
            "Encrypt the traffic with remote workers. Default: on, except on loopback.",
        ),
    ] = None,
    dask: Annotated[
        str | None, option("--dask", "ADDRESS", "Evaluate on a Dask cluster: its address or scheduler file.")
    ] = None,
    reproducible: Annotated[
        bool, option("--reproducible", None, "Make the results independent of workers and timing.")
    ] = False,
    warm_start: Annotated[
        Path | None, option("--warm-start", "FILE", "Start from a run folder, a CSV or an .xlsx file.")
    ] = None,
    carry_over: CarryOverFlag = False,
    retry_failed: Annotated[
        bool, option("--retry-failed", None, "Try the failed evaluations again.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a study. The same command on the same folder resumes it."""
    require_posix()
    from steadyfront.api.execution import execute_run
    from steadyfront.cli.summary import print_summary
    from steadyfront.cli.watchers import watching
    from steadyfront.orchestrator.network.listening import Listening
    from steadyfront.orchestrator.request import RunRequest
    from steadyfront.protocols.cluster import Scheduler

    if listen is None and (advertise or encrypt is not None):
        raise InputError("--advertise and --encrypt go with --listen. Add it, or drop them.")
    opened = study_from(
        study,
        assignments,
        algorithm,
        evaluations=evaluations,
        workers=workers,
        seed=seed,
        reproducible=reproducible or None,
    )
    with watching(opened) as watcher:
        imported = []
        if warm_start:
            from steadyfront.orchestrator.start.warm_start import read_warm_start

            imported = read_warm_start(warm_start, opened.problem, watcher.notice)
        request = RunRequest(
            opened,
            out or default_folder(opened.source),
            inline=inline,
            listening=None if listen is None else Listening(listen, advertise, encrypt),
            dask=None if dask is None else Scheduler(dask),
            carry_over=carry_over,
            retry_failed=retry_failed,
            warm_start=imported,
            worker_flags=[word for assignment in assignments or () for word in ("--set", assignment)],
        )
        # The collector would otherwise walk every imported module again and again in a long, fast run.
        gc.freeze()
        gc.set_threshold(20_000)
        tables, conclusion = execute_run(request, watcher)
    print_summary(tables, as_json)
    if conclusion.signal:
        raise typer.Exit(128 + conclusion.signal)


def default_folder(source: str) -> Path:
    path = Path(source)
    return Path("runs", path.resolve().parent.name or "study" if path.stem == "study" else path.stem)
