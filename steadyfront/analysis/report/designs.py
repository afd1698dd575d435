"""The designs that the page's plots and table share."""

from typing import Any

import numpy as np

from steadyfront.analysis.pages import COLOURS
from steadyfront.analysis.pick import pick
from steadyfront.analysis.report.encoding import packed_column, shortened
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import sample_designs, wants_log_scale

# These keep the page quick, and small enough to mail.
MOST_ROWS = 12_000
MOST_CELLS = 600_000
_FEWEST_ROWS = 50


def designs(run: RunTables) -> dict[str, Any]:
    table = run.designs.table
    samples = sample_designs(run, min(MOST_ROWS, max(_FEWEST_ROWS, MOST_CELLS // len(table.columns))))
    knee = None
    if len(run.front_rows):
        choice = pick(run)
        knee = {"id": choice.designs[0]["id"], "basis": choice.basis}
        row = np.searchsorted(run.designs.ids, knee["id"])
        if row not in samples["front"].rows:
            samples["front"] = samples["front"]._replace(rows=np.append(samples["front"].rows, row))
    table = table[np.concatenate([part.rows for part in samples.values()])]
    # Scales suit the front if there is one, and else whatever there is.
    leading = len(samples["front"].rows) if len(samples["front"].rows) > 2 else len(table)
    traits = _variable_traits(run)
    return {
        "kinds": [
            {"name": kind, "colour": COLOURS[kind], "shown": len(part.rows), "total": part.total}
            for kind, part in samples.items()
        ],
        "columns": [_column(run, name, table[name], traits.get(name), leading) for name in table.columns],
        "knee": knee,
    }


def _variable_traits(run: RunTables) -> dict[str, dict[str, Any]]:
    space = run.problem.space
    return {
        name: {"role": "variable", "log": variable.log}
        for name, variable in zip(space.columns, space.owners, strict=True)
    }


def _column(
    run: RunTables, name: str, values: list[Any], traits: dict[str, Any] | None, leading: int
) -> dict[str, Any]:
    problem = run.problem
    if name in problem.outputs:
        values = [None if value is None else float(value) for value in values]
        constraint = problem.constraints.get(name)
        traits = {
            "role": "objective" if name in problem.objectives else "constraint",
            "sense": problem.objectives.get(name),
            "limits": [limit for limit, _ in constraint.limits] if constraint else [],
            "log": wants_log_scale(np.array(values[:leading], dtype=float)),
        }
    traits = traits or {"role": "output" if name in run.designs.outputs else "bookkeeping"}
    return {"name": shortened(name), **traits, **packed_column(values)}
