"""Where a run stands, as plain data."""

from collections import Counter
from typing import Any

from steadyfront.analysis.run_tables import RunTables


def overview(run: RunTables, is_live: bool = False) -> dict[str, Any]:
    stored = run.stored
    ending = stored.facts["ending"] or {"reason": None, "message": None}
    states: dict[str | None, str] = {None: "crashed", "interrupted": "interrupted"}
    states |= {"error": "failed", "failures": "failed", "outage": "failed"}
    statuses = Counter(stored.results.statuses)
    return {
        "state": "running" if is_live and not ending["reason"] else states.get(ending["reason"], "finished"),
        **ending,
        "algorithm": run.study.algorithm_name,
        "seed": stored.facts["seed"],
        "budget": run.study.tables.run.budget,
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
        "folder": str(run.folder),
    }
