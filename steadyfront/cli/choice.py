"""What `pick` prints: the chosen designs and, with cases, one design's maps and its outputs in each case."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from steadyfront.analysis.binding import binding_limits
from steadyfront.analysis.caveats import caveats
from steadyfront.analysis.pick import Choice
from steadyfront.analysis.run_tables import RunTables
from steadyfront.cli.summary import aligned, design_table, format_value, headings
from steadyfront.protocols.problem_tables import LEADING_COLUMNS, TRAILING_COLUMNS
from steadyfront.protocols.text import counted, one_line, printable

if TYPE_CHECKING:
    from steadyfront.analysis.maps.map import Map

_MOST_CASES = 40
_MOST_LISTED_CASES = 20


def print_choice(run: RunTables, choice: Choice) -> None:
    among = f"{counted(len(choice.among), 'design')} on the front"
    among += " within the limits" * (len(choice.among) < len(run.front_rows))
    ids = choice.designs["id"]
    rows = np.searchsorted(run.designs.ids, ids)
    if len(ids) > 1:
        parts = [f"{len(ids):,} of the {among}, {choice.basis}:\n{design_table(run, choice.designs)}"]
    else:
        parts = [f"Design {ids[0]} is {choice.basis}, of {among}.", *_values(run, choice)]
        if run.problem.cases:
            parts += [_case_table(run, int(rows[0])), _binding(run, int(rows[0]))]
    parts.append("\n".join(caveats(run, rows)))
    print(printable("\n\n".join(filter(None, parts))))


def describe_written(path: Path, maps: "dict[str, Map]") -> str:
    from steadyfront.analysis.maps.calibration import describe_filling

    kinds = [("value", "curve", "map")[min(len(one.axes), 2)] for one in maps.values()]
    counts = [counted(kinds.count(kind), kind) for kind in ("value", "curve", "map") if kind in kinds]
    return printable("\n".join([f"Wrote {', '.join(counts)} to {path}.", *describe_filling(maps)]))


def _values(run: RunTables, choice: Choice) -> list[str]:
    """Variables keep every digit, since someone will build this design."""
    problem, row, unit_of = run.problem, choice.designs[0], run.study.unit_of
    space, variables = problem.space, {}
    for name, variable in run.study.tables.variables.items():
        values = [row[column] for column in space.columns[space.spans[name]]]
        if not variable.over:
            text = json.dumps(values if variable.size else values[0], ensure_ascii=False)
            variables[name] = f"{text} {unit_of(name)}"
    notes = {name: [str(constraint)] for name, constraint in problem.constraints.items()}
    for name in notes.keys() - run.study.tables.totals.keys() if problem.cases else ():
        notes[name][0] += " in every case" + "; this is the worst" * (name not in problem.objectives)
    for name, sense in problem.objectives.items():
        span = f"from {format_value(min(choice.among[name]))} to {format_value(max(choice.among[name]))}"
        notes[name] = [f"{sense}; {span}" if len(choice.among) > 1 else sense, *notes.get(name, ())]
    hidden = {*LEADING_COLUMNS, *TRAILING_COLUMNS, *space.columns}
    hidden |= row.keys() - run.designs.outputs.keys() if problem.cases else set()
    figures = {
        name: f"{format_value(value)} {unit_of(name)}".rstrip()
        for name, value in row.items()
        if name not in hidden and value is not None
    }
    room = max([10, *(len(figures[name]) for name in notes)])
    outputs = {
        name: f"{text:<{room}}" + (f"  ({'; '.join(notes[name])})" if name in notes else "")
        for name, text in figures.items()
    }
    width = min(40, max(map(len, [*variables, *outputs])))
    return [
        "".join([f"{title}:", *(f"\n  {name:<{width}} = {text}".rstrip() for name, text in part.items())])
        for title, part in (("Variables", variables), ("Outputs", outputs))
        if part
    ]


def _case_table(run: RunTables, row: int) -> str:
    cases, table = run.problem.cases, run.cases_of(row)
    assert cases
    names = ["case", *cases.columns, *cases.cells, *run.problem.simulated.outputs]
    columns: list[list[Any]] = [table[:_MOST_CASES][name] for name in names]
    more = f"\n  and {len(table) - _MOST_CASES:,} more, which the report shows" * (len(table) > _MOST_CASES)
    return f"Case by case:\n{aligned([*headings(run, names), *zip(*columns, strict=True)])}{more}"


def _binding(run: RunTables, row: int) -> str:
    places = {}
    for limit in binding_limits(run, np.array([row])):
        cases = np.flatnonzero(limit.reached[0]).tolist()
        listed = ", ".join(map(str, cases[:_MOST_LISTED_CASES]))
        listed += f" and {len(cases) - _MOST_LISTED_CASES:,} more" * (len(cases) > _MOST_LISTED_CASES)
        where = "in every case" if limit.reached.all() else f"in case{'s' * (len(cases) > 1)} {listed}"
        places[one_line(limit.text, 60)] = where if limit.is_local else "for the whole design"
    width = max(map(len, places), default=0)
    lines = [f"  {text:<{width}}  {where}" for text, where in places.items()]
    return "\n".join(["Limits that bind:", *lines]) if lines else "No limit binds."
