"""The designs that the page's plots and table share."""

from typing import Any

import numpy as np

from steadyfront.analysis.pages import COLOURS
from steadyfront.analysis.pick import pick
from steadyfront.analysis.report.encoding import packed_column, shortened
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import Sample, sample_designs, wants_log_scale
from steadyfront.protocols.outputs import Constraint

# These keep the page quick, and small enough to mail.
MOST_ROWS = 12_000
MOST_CELLS = 600_000
MOST_CASE_OUTPUTS = 24
_FEWEST_ROWS = 50


def page_samples(run: RunTables) -> dict[str, Sample]:
    """The designs that the page holds, by kind. The knee is always among them."""
    width = len(run.designs.table.columns)
    if run.problem.cases:
        outputs = min(len(run.settings.outputs), MOST_CASE_OUTPUTS)
        width += run.problem.cases.count * (outputs if len(run.settings.ids) * outputs > MOST_CELLS else 1)
    samples = sample_designs(run, min(MOST_ROWS, max(_FEWEST_ROWS, MOST_CELLS // width)))
    if len(run.front_rows):
        row = np.searchsorted(run.designs.ids, pick(run).designs[0]["id"])
        if row not in samples["front"].rows:
            samples["front"] = samples["front"]._replace(rows=np.append(samples["front"].rows, row))
    return samples


def limit_traits(constraint: Constraint | None) -> dict[str, float]:
    return {"max" if sign > 0 else "min": limit for limit, sign in constraint.limits} if constraint else {}


def designs(run: RunTables) -> dict[str, Any]:
    samples, knee = page_samples(run), None
    if len(run.front_rows):
        choice = pick(run)
        knee = {"id": choice.designs[0]["id"], "basis": choice.basis}
    table = run.designs.table[np.concatenate([part.rows for part in samples.values()])]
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
    space, maps = run.problem.space, run.problem.cases.cells if run.problem.cases else ()
    return {
        name: {"role": "variable", "log": variable.log, "isCell": name.rpartition("[")[0] in maps}
        for name, variable in zip(space.columns, space.owners, strict=True)
    }


def _column(
    run: RunTables, name: str, values: list[Any], traits: dict[str, Any] | None, leading: int
) -> dict[str, Any]:
    problem = run.problem
    if name in problem.outputs:
        values = [None if value is None else float(value) for value in values]
        traits = {
            "role": "objective" if name in problem.objectives else "constraint",
            "sense": problem.objectives.get(name),
            **limit_traits(problem.constraints.get(name)),
            "log": wants_log_scale(np.array(values[:leading], dtype=float)),
        }
    traits = traits or {"role": "output" if name in run.designs.outputs else "bookkeeping"}
    return {"name": shortened(name), "unit": run.study.unit_of(name), **traits, **packed_column(values)}
