"""Which variables an algorithm has learnt to change together."""

from typing import Any

import numpy as np

from steadyfront.analysis.run_tables import RunTables

_MOST_GENES = 100


def linkage(run: RunTables) -> dict[str, Any] | None:
    """For each pair of genes, the size of the smallest group that holds both, or None."""
    snapshots, columns = run.stored.snapshots, run.problem.space.columns
    learnt = snapshots[max(snapshots)].get("learnt", {}) if snapshots else {}
    groups = sorted((group for group in learnt.get("linkage", ()) if len(group) > 1), key=len)
    if not groups:
        return None
    count = min(len(columns), _MOST_GENES)
    sizes = np.zeros((count, count), dtype=np.intp)
    for group in reversed(groups):
        shown = [gene for gene in group if gene < count]
        sizes[np.ix_(shown, shown)] = len(group)
    np.fill_diagonal(sizes, 1)
    return {
        "names": columns[:count],
        "others": len(columns) - count,
        "sizes": [[size or None for size in row] for row in sizes.tolist()],
    }
