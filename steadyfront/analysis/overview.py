"""Where a run stands, as plain data."""

from collections import Counter
from typing import Any

from steadyfront.analysis.dataset import Dataset


def overview(dataset: Dataset, is_live: bool = False) -> dict[str, Any]:
    record = dataset.record
    ending = record.facts["ending"] or {"reason": None, "message": None}
    states = {None: "crashed", "interrupted": "interrupted", "error": "failed", "failures": "failed"}
    statuses = Counter(record.results.statuses)
    return {
        "state": "running" if is_live and not ending["reason"] else states.get(ending["reason"], "finished"),
        **ending,
        "algorithm": dataset.study.algorithm_name,
        "seed": record.facts["seed"],
        "budget": dataset.study.tables.run.budget,
        "evaluations": record.spent,
        "adopted": len(record.results.ids) - record.spent,
        "failed": statuses["failed"],
        "timeout": statuses["timeout"],
        "feasible": int((dataset.designs.violations == 0).sum()),
        "front_size": len(dataset.front_rows),
        "folder": str(dataset.folder),
    }
