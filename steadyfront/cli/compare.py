"""`steadyfront compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadyfront.cli.options import option
from steadyfront.system.processes import core_count

if TYPE_CHECKING:
    from steadyfront.analysis.compare.comparison import Comparison
    from steadyfront.analysis.compare.experiment import Experiment


def compare(
    problems: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PROBLEM]...",
            help="Study files or built-in problems, with any options: zdt1:size=10.",
            show_default=False,
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        option(
            "--algorithm",
            "NAME",
            "Once for each algorithm, with any options: nsga2:population=40,offspring=1. "
            "The others are tested against the first. Default: auto, nsga2 and random.",
        ),
    ] = None,
    experiment: Annotated[
        Path | None, option("--experiment", "FILE", "A TOML file of all this. The other arguments win.")
    ] = None,
    seeds: Annotated[int | None, option("--seeds", "N", "Runs of each algorithm. Default: 10.")] = None,
    evaluations: Annotated[
        int | None, option("--evaluations", "N", "The budget of a run. Default: the study's, or 500.")
    ] = None,
    in_flight: Annotated[
        list[int] | None,
        option("--in-flight", "N", "Evaluations at a time, on a virtual clock. Repeatable. Default: 1."),
    ] = None,
    score: Annotated[
        str | None,
        option("--score", "SET", "front (of the whole run; the default) or kept (by the algorithm)."),
    ] = None,
    indicator: Annotated[
        list[str] | None,
        option(
            "--indicator",
            "NAME",
            "hypervolume, nondominated-share, igd, igd+, gd, gd-root, spread, spacing, coverage or cpu. "
            "Repeatable. Default: hypervolume and igd+.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        option(
            "--out", "DIR", "Where results go and resume from. Default: runs/compare, or runs/EXPERIMENT."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, max=1024, metavar="N", help="Runs at a time. Default: one per core.", show_default=False
        ),
    ] = None,
) -> None:
    """Compare algorithms over problems and seeds, with rank tests and plots."""
    from steadyfront.analysis.compare.experiment import parse_entry, parse_problem

    given = {
        "problems": {text: parse_problem(text) for text in problems or []},
        "algorithms": {text: parse_entry(text) for text in algorithm or []},
        "in_flight": in_flight,
        "indicators": indicator,
    }
    overrides: dict[str, Any] = {key: value for key, value in given.items() if value}
    scalars = {"seeds": seeds, "evaluations": evaluations, "score": score}
    overrides |= {key: value for key, value in scalars.items() if value is not None}
    out = out or Path("runs", experiment.stem if experiment else "compare")
    folder = experiment.parent if experiment else Path()
    _show(_run(_experiment(experiment, overrides), folder, out, workers or core_count()))
    print(f"Tables and plots: {out / 'summary.csv'}, runs.csv and compare.html", file=sys.stderr)


def _experiment(file: Path | None, overrides: dict[str, Any]) -> "Experiment":
    from steadyfront.analysis.compare.experiment import Experiment
    from steadyfront.protocols.settings import validate
    from steadyfront.protocols.study import blamed_on, read_document

    document = read_document(file) if file else {}
    if "evaluations" in overrides and isinstance(document.get("problems"), dict):
        for table in document["problems"].values():
            if isinstance(table, dict):
                table.pop("evaluations", None)
    with blamed_on(str(file or "")):
        return validate(Experiment, document | overrides)


def _run(experiment: "Experiment", folder: Path, out: Path, workers: int) -> "Comparison":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from steadyfront.analysis.compare.comparison import run_comparison

    console = Console(stderr=True)
    columns = ("Runs", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def progress(done: int, total: int) -> None:
            is_first = bar.tasks[0].total is None
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and (is_first or 10 * done // total > 10 * (done - 1) // total):
                print(f"{done} of {total} runs", file=sys.stderr, flush=True)

        return run_comparison(experiment, folder, out, workers, progress)


def _show(comparison: "Comparison") -> None:
    from steadyfront.analysis.compare.tables import grids, heading
    from steadyfront.protocols.text import printable

    for scores in comparison.scores:
        print(printable(f"{heading(scores)}. {scores.basis}"), end="\n\n")
        tables = [[list(map(printable, row)) for row in grid] for grid in grids(scores, comparison.summaries)]
        widths = [max(map(len, column)) for column in zip(*(row for t in tables for row in t), strict=True)]
        for table in tables:
            for row in table:
                print("  ".join(map(str.ljust, row, widths)).rstrip())
            print()
