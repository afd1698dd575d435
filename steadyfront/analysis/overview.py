"""Where a run stands, as plain data."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from steadyfront.analysis.result_rows import column_of, input_columns
from steadyfront.analysis.run_tables import RunTables
from steadyfront.orchestrator.stopping import BY_HAND
from steadyfront.tables.table import Table


def overview(run: RunTables, is_live: bool = False) -> dict[str, Any]:
    stored = run.stored
    ending = stored.facts["ending"] or {"reason": None, "message": None}
    states: dict[str | None, str] = {None: "crashed", "interrupted": "interrupted"}
    states |= {"error": "failed", "failures": "failed", "outage": "failed"}
    states[BY_HAND.reason] = BY_HAND.reason
    is_by_hand, table = ending["reason"] == BY_HAND.reason, run.study.tables.run
    statuses = Counter(stored.results.statuses)
    return {
        "state": "running" if is_live and not ending["reason"] else states.get(ending["reason"], "finished"),
        **ending,
        "algorithm": run.study.algorithm_name,
        "seed": stored.facts["seed"],
        "budget": table.evaluations if is_by_hand else table.budget,
        "evaluations": stored.spent,
        "adopted": len(stored.results.ids) - stored.spent,
        "failed": statuses["failed"],
        "timeout": statuses["timeout"],
        **{
            key: stored.facts.get("health", {}).get(key, 0)
            for key in ("machine_failures", "checks", "withdrawn")
        },
        "feasible": int((run.designs.violations == 0).sum()),
        "front_size": len(run.front_rows),
        **({"cases": run.problem.cases.count} if run.problem.cases else {}),
        **({"open": list(open_table(run))} if is_by_hand or stored.last_id_on_bench else {}),
        "folder": str(run.folder),
    }


def open_table(run: RunTables, only: Collection[int] | None = None) -> Table:
    """The simulations that were asked for and wait for their results, or those of them with these ids."""
    problem = run.problem.simulated
    waiting = [design for design in run.stored.open_simulations() if only is None or design.id in only]
    genes = np.array([design.genes for design in waiting]).reshape(len(waiting), problem.space.length)
    rows = np.arange(len(waiting))
    return Table(
        {"id": column_of([design.id for design in waiting]), **input_columns(problem, genes, rows)}, rows
    )
