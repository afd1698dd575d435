"""What `run`, `status` and `pick` print: how the run stands, its designs, and where its files are."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.analysis.overview import overview
from steadyfront.analysis.pick import Choice
from steadyfront.analysis.run_tables import RunTables
from steadyfront.api.execution import REPORT, describe_failure
from steadyfront.protocols.problem_tables import LEADING_COLUMNS, TRAILING_COLUMNS
from steadyfront.protocols.text import counted, one_line, printable
from steadyfront.storage.folder import EVALUATIONS, FRONT
from steadyfront.tables.table import Table, json_row

_MOST_ROWS = 12
_MOST_VARIABLES = 8
_NEAREST = 5


def print_summary(run: RunTables, as_json: bool, is_live: bool = False) -> None:
    facts = overview(run, is_live)
    if as_json:
        print(json.dumps({**facts, "front": list(map(json_row, run.front))}))
        return
    parts = [_standing(facts), _front(run), _failures(run), _files(run, facts["state"])]
    print(printable("\n\n".join(filter(None, parts))))


def print_choice(run: RunTables, choice: Choice) -> None:
    among = f"{counted(len(choice.among), 'design')} on the front"
    among += " within the limits" * (len(choice.among) < len(run.front_rows))
    if len(choice.designs) > 1:
        text = f"{len(choice.designs):,} of the {among}, {choice.basis}:\n{_designs(run, choice.designs)}"
    else:
        text = f"Design {choice.designs[0]['id']} is {choice.basis}, of {among}.\n{_design(run, choice)}"
    print(printable(text))


def _design(run: RunTables, choice: Choice) -> str:
    """Variables keep every digit, since someone will build this design."""
    problem, row = run.problem, choice.designs[0]
    space = problem.space
    variables = {}
    for name, variable in space.variables.items():
        values = [row[column] for column in space.columns[space.spans[name]]]
        variables[name] = json.dumps(values if variable.size else values[0], ensure_ascii=False)
    notes = {name: [str(constraint)] for name, constraint in problem.constraints.items()}
    for name, sense in problem.objectives.items():
        span = f"from {format_value(min(choice.among[name]))} to {format_value(max(choice.among[name]))}"
        notes[name] = [f"{sense}; {span}" if len(choice.among) > 1 else sense, *notes.get(name, ())]
    hidden = {*LEADING_COLUMNS, *TRAILING_COLUMNS, *space.columns}
    outputs = {
        name: f"{format_value(value):<10}" + (f"  ({'; '.join(notes[name])})" if name in notes else "")
        for name, value in row.items()
        if name not in hidden and value is not None
    }
    width = min(40, max(map(len, [*variables, *outputs])))
    return "\n".join(
        "".join([f"\n{title}:", *(f"\n  {name:<{width}} = {text}".rstrip() for name, text in part.items())])
        for title, part in (("Variables", variables), ("Outputs", outputs))
    )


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
        "finished": f"Finished: {facts['message']}.",
    }.get(facts["state"], f"Stopped: {one_line(str(facts['message'])).rstrip('.')}.")
    counts = [counted(facts["evaluations"], "evaluation")]
    counts[0] += f" of {facts['budget']:,}" if (facts["budget"] or 0) > facts["evaluations"] else ""
    labels = {"adopted": "from the warm start", "failed": "failed", "timeout": "timed out"}
    counts += [f"{facts[key]:,} {label}" for key, label in labels.items() if facts[key]]
    counts.append(f"{facts['feasible']:,} feasible")
    return f"{headline}\n{', '.join(counts)} ({facts['algorithm']}, seed {facts['seed']})."


def _front(run: RunTables) -> str:
    front = run.front
    if len(front) > _MOST_ROWS:
        rows = np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(np.intp)
        return f"The front has {len(front):,} designs; {_MOST_ROWS} of them:\n{_designs(run, front[rows])}"
    if front:
        return f"The front has {counted(len(front), 'design')}:\n{_designs(run, front)}"
    nearest = run.nearest_to_feasible(_NEAREST)
    if not nearest:
        return ""
    lines = ["No feasible design was found."]
    for name, constraint in run.problem.constraints.items():
        values = np.array([value for value in run.designs.outputs[name] if value is not None], dtype=float)
        kept = np.all([sign * (values - limit) <= 0 for limit, sign in constraint.limits], axis=0).sum()
        lines.append(
            f"  {name} {constraint}: met by {kept:,} of {len(values):,} (from {values.min():.5g} to {values.max():.5g})"
        )
    return "\n".join([*lines, "The nearest designs:", _designs(run, nearest)])


def _designs(run: RunTables, table: Table) -> str:
    variables = run.problem.space.columns
    names = ["id", *run.problem.outputs, *(variables if len(variables) <= _MOST_VARIABLES else ())]
    return aligned([names, *zip(*(table[name] for name in names), strict=True)])


def _failures(run: RunTables) -> str:
    simulations = run.simulations
    rows = np.flatnonzero(np.isnan(simulations.objectives[:, 0]) & np.isfinite(simulations.finished))
    return f"The latest failure: {one_line(describe_failure(run, int(rows[-1])), 600)}" if len(rows) else ""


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
    resuming = ["The same run command resumes it."] * (state in ("crashed", "interrupted"))
    return "\n".join([f"{title + ':':<17}{text}" for title, text in lines.items()] + resuming)


def _is_current(path: Path, since: Path) -> bool:
    return path.exists() and since.exists() and path.stat().st_mtime_ns >= since.stat().st_mtime_ns
