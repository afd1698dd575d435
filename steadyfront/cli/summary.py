"""What `run` and `status` print: how the run stands, its designs, and where its files are."""

import itertools
import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.analysis.bounds import bounds_advice
from steadyfront.analysis.by_case import what_is_missing
from steadyfront.analysis.caveats import caveats
from steadyfront.analysis.overview import overview
from steadyfront.analysis.run_tables import RunTables
from steadyfront.api.execution import REPORT, describe_failure
from steadyfront.protocols.outputs import STD
from steadyfront.protocols.text import counted, one_line, printable
from steadyfront.storage.folder import EVALUATIONS, FRONT
from steadyfront.tables.table import Table, json_row

_MOST_ROWS = 12
_MOST_VARIABLES = 8
_MOST_OPEN = 30
_NEAREST = 5


def print_summary(run: RunTables, as_json: bool, is_live: bool = False) -> None:
    facts = overview(run, is_live)
    if as_json:
        print(json.dumps({**facts, "front": list(map(json_row, run.front))}))
        return
    parts = [
        _standing(facts),
        _front(run),
        "\n".join(caveats(run, run.front_rows)),
        _bounds(run),
        _failures(run),
        _open(facts),
        _files(run, facts["state"]),
    ]
    print(printable("\n\n".join(filter(None, parts))))


def design_table(run: RunTables, table: Table) -> str:
    """Of the variables of a study with cases, only those that all cases share."""
    space, maps = run.problem.space, run.problem.cases.cells if run.problem.cases else ()
    variables = [
        column for name in space.variables if name not in maps for column in space.columns[space.spans[name]]
    ]
    suffixes = ("", STD) if run.problem.is_noisy else ("",)
    names = [
        "id",
        *(name + suffix for name in run.problem.outputs for suffix in suffixes),
        *(variables if len(variables) <= _MOST_VARIABLES else ()),
    ]
    return aligned([*headings(run, names), *zip(*(table[name] for name in names), strict=True)])


def headings(run: RunTables, names: list[str]) -> list[list[str]]:
    """A row of names and, if any has a unit, a row of units."""
    units = list(map(run.study.unit_of, names))
    return [names, units] if any(units) else [names]


def aligned(rows: Sequence[Sequence[Any]]) -> str:
    """Rows of values as right-aligned columns."""
    cells = [list(map(format_value, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "  ".join(map(str.rjust, row, widths)) for row in cells)


def format_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.5g}" if isinstance(value, float) else one_line("" if value is None else str(value), 40)


def _standing(facts: dict[str, Any]) -> str:
    headline = {
        "running": "Running.",
        "crashed": "Not running: it was killed or crashed.",
        "by hand": "Run by hand, with ask and tell.",
        "finished": f"Finished: {facts['message']}.",
    }.get(facts["state"], f"Stopped: {one_line(str(facts['message'])).rstrip('.')}.")
    counts = [counted(facts["evaluations"], "evaluation")]
    counts[0] += f" of {facts['budget']:,}" if (facts["budget"] or 0) > facts["evaluations"] else ""
    labels = {"adopted": "from the warm start", "failed": "failed", "timeout": "timed out"}
    if "open" in facts and facts["adopted"]:
        counts = [counted(facts["evaluations"] + facts["adopted"], "result")]
        labels["adopted"] = "of them not asked for"
    counts += [f"{facts[key]:,} {label}" for key, label in labels.items() if facts[key]]
    if "cases" in facts:
        counts[0] += f" over {counted(facts['cases'], 'case')}"
        counts.append(counted(facts["feasible"], "feasible design"))
    else:
        counts.append(f"{facts['feasible']:,} feasible")
    return f"{headline}\n{', '.join(counts)} ({facts['algorithm']}, seed {facts['seed']}).{_uncharged(facts)}"


def _uncharged(facts: dict[str, Any]) -> str:
    nouns = {"machine_failures": "machine failure", "withdrawn": "withdrawn result", "checks": "health check"}
    counts = [counted(facts[key], noun) for key, noun in nouns.items() if facts[key]]
    return f"\nOutside the budget and the tables: {', '.join(counts)}." if counts else ""


def _front(run: RunTables) -> str:
    front = run.front
    if len(front) > _MOST_ROWS:
        rows = np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(np.intp)
        return (
            f"The front has {len(front):,} designs; {_MOST_ROWS} of them:\n{design_table(run, front[rows])}"
        )
    if front:
        return f"The front has {counted(len(front), 'design')}:\n{design_table(run, front)}"
    nearest = run.nearest_to_feasible(_NEAREST)
    missing = what_is_missing(run)
    if not nearest:
        return missing
    lines = [f"No feasible design was found. {missing}".rstrip()]
    for name, constraint in run.problem.constraints.items():
        values = np.array([value for value in run.designs.outputs[name] if value is not None], dtype=float)
        kept = np.all([sign * (values - limit) <= 0 for limit, sign in constraint.limits], axis=0).sum()
        lines.append(
            f"  {name} {constraint}: met by {kept:,} of {len(values):,} (from {values.min():.5g} to {values.max():.5g})"
        )
    return "\n".join([*lines, "The nearest designs:", design_table(run, nearest)])


def _bounds(run: RunTables) -> str:
    lines = bounds_advice(run)
    return "\n".join([lines[0], *(f"  {line}" for line in lines[1:-1]), lines[-1]]) if lines else ""


def _failures(run: RunTables) -> str:
    simulations = run.simulations
    rows = np.flatnonzero(np.isnan(simulations.objectives[:, 0]) & np.isfinite(simulations.finished))
    return f"The latest failure: {one_line(describe_failure(run, int(rows[-1])), 600)}" if len(rows) else ""


def _open(facts: dict[str, Any]) -> str:
    if not (rows := facts.get("open")):
        return "Nothing is open." if facts["state"] == "by hand" else ""
    names = list(rows[0])[: 1 + 2 * _MOST_VARIABLES]
    table = aligned([names, *([row[name] for name in names] for row in rows[:_MOST_OPEN])])
    rest = f"\n  … and {_ranges([row['id'] for row in rows[_MOST_OPEN:]])}" if rows[_MOST_OPEN:] else ""
    return f"{len(rows):,} still open:\n{table}{rest}"


def _ranges(ids: list[int]) -> str:
    runs = (
        [id for _, id in run] for _, run in itertools.groupby(enumerate(ids), lambda pair: pair[1] - pair[0])
    )
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _files(run: RunTables, state: str) -> str:
    folder = run.folder
    argument = shlex.quote(str(folder))
    if state in ("running", "crashed"):
        lines = {"Tables so far": f"steadyfront export {argument}"}
    else:
        lines = {"Front": str(folder / FRONT), "All evaluations": str(folder / EVALUATIONS)}
    if state not in ("running", "crashed") and _is_current(folder / REPORT, since=folder / EVALUATIONS):
        lines["Report"] = str(folder / REPORT)
    else:
        lines["For a report"] = f"steadyfront report {argument}{' --live' * (state == 'running')}"
    if len(run.front_rows) > 1:
        lines["To choose one"] = f"steadyfront pick {argument}"
    if len(run.front_rows) and run.problem.cases and run.problem.cases.cells:
        lines["For its maps"] = f"steadyfront pick {argument} --maps maps.xlsx   (or .dcm, .csv)"
    resuming = ["The same run command resumes it."] * (state in ("crashed", "interrupted"))
    return "\n".join([f"{title + ':':<17}{text}" for title, text in lines.items()] + resuming)


def _is_current(path: Path, since: Path) -> bool:
    return path.exists() and since.exists() and path.stat().st_mtime_ns >= since.stat().st_mtime_ns
