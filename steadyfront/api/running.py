"""`optimize`: a whole run from Python."""

import contextlib
import os
import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadyfront.api.arguments import Entries, in_python_words, study_of
from steadyfront.api.execution import execute_run
from steadyfront.api.progress_lines import PythonLines
from steadyfront.api.results import Run
from steadyfront.evaluators.pymoo_problem import PymooStudy, is_pymoo_problem
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.protocols.errors import InputError
from steadyfront.system.posix import require_posix

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem


def optimize(
    simulate: "Callable[..., Mapping[str, Any]] | PymooProblem",
    *,
    variables: Entries | None = None,
    objectives: Mapping[str, str] | None = None,
    constraints: Entries | None = None,
    rules: Mapping[str, str] | None = None,
    formulas: Mapping[str, str] | None = None,
    data: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    cases: Mapping[str, Any] | None = None,
    totals: Mapping[str, str] | None = None,
    algorithm: str | Mapping[str, Any] = "auto",
    evaluations: int | None = None,
    time: float | str | None = None,
    stagnation: int | None = None,
    workers: int = 1,
    seed: int | None = None,
    timeout: float | str | None = None,
    retries: int = 0,
    repeats: int = 1,
    noisy: bool = False,
    out: str | os.PathLike[str] | None = None,
    inline: bool = False,
    reproducible: bool = False,
    warm_start: str | os.PathLike[str] | None = None,
    carry_over: bool = False,
    retry_failed: bool = False,
    quiet: bool = False,
) -> Run:
    """Find the front of `simulate(x: dict) -> dict`, or of a pymoo `Problem`.

    The arguments are the keys of a study file and the options of `steadyfront run`. The same call with the
    same `out` resumes; without `out`, the run gets a new temporary folder. Ctrl-C lets running evaluations
    finish, stores them, and then raises `KeyboardInterrupt`.
    """
    require_posix()
    if is_pymoo_problem(simulate):
        stated = PymooStudy(simulate)
        simulate = stated.simulator()
        variables = variables or stated.variables()
        objectives = objectives or stated.objectives()
        constraints = {**stated.constraints(), **(constraints or {})}
    if not callable(simulate):
        raise InputError(f"optimize takes a function or a pymoo Problem, not a {type(simulate).__name__}.")
    if workers == 0 and not inline:
        raise InputError("workers: must be 1 or more. inline=True evaluates in this process.")
    study = study_of(
        algorithm,
        variables=variables,
        objectives=objectives,
        constraints=constraints,
        rules=rules,
        formulas=formulas,
        data=data,
        units=units,
        cases=cases,
        totals=totals,
        evaluator={"timeout": timeout, "retries": retries, "repeats": repeats, "noisy": noisy or None},
        run={"evaluations": evaluations, "time": time, "stagnation": stagnation}
        | {"workers": workers, "seed": seed, "reproducible": reproducible},
    )
    watcher = Watcher() if quiet else PythonLines()
    with _folder(out) as folder:
        try:
            imported = []
            if warm_start is not None:
                from steadyfront.orchestrator.start.warm_start import read_warm_start

                imported = read_warm_start(Path(warm_start).expanduser(), study.problem, watcher.notice)
            request = RunRequest(
                study,
                folder,
                inline=inline,
                carry_over=carry_over,
                retry_failed=retry_failed,
                warm_start=imported,
                function=simulate,
            )
            tables, conclusion = execute_run(request, watcher, with_report=out is not None)
        except InputError as error:
            raise InputError(in_python_words(str(error))) from None
    if conclusion.signal:
        PythonLines().notice(f"Interrupted. The results are stored: out={str(folder)!r} resumes the run.")
        # The signal was only put off: the caller's handler, or the default one, now has its turn.
        signal.raise_signal(conclusion.signal)
    elif out is None:
        watcher.notice(f"The run is in the temporary folder {folder}. out= chooses a lasting one.")
    return Run(tables)


@contextlib.contextmanager
def _folder(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """A temporary folder stays, since its results were paid for, unless nothing was put in it."""
    if out is not None:
        yield Path(out).expanduser().absolute()
        return
    folder = Path(tempfile.mkdtemp(prefix="steadyfront-"))
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()
