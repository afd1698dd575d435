"""Which variables drive which objective or constraint."""

from collections import Counter
from typing import Any

import numpy as np

from steadyfront.analysis.report.effects import Effects, affordable_rows
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import evenly
from steadyfront.protocols.space import Floats

_MOST_VARIABLES = 15
_MOST_CONSTRAINTS = 6


def drivers(run: RunTables) -> dict[str, Any] | None:
    designs, problem = run.designs, run.problem
    space = problem.space
    rows = evenly(np.flatnonzero(~np.isnan(designs.objectives[:, 0])), affordable_rows(space))
    model = Effects(space, designs.genes(rows))
    names = problem.outputs[: len(problem.objectives) + _MOST_CONSTRAINTS]
    effects = [model.on(_ranks(np.array(designs.table[rows][name], dtype=float))) for name in names]
    totals: Counter[int] = Counter()
    for by_gene in effects:
        totals.update({gene: round(1e6 * effect.share) for gene, effect in by_gene.items()})
    if not totals:
        return None
    genes = [gene for gene, _ in totals.most_common(_MOST_VARIABLES)]
    if space.length <= _MOST_VARIABLES:
        genes += [gene for gene in range(space.length) if gene not in totals]
    return {
        "designs": len(rows),
        "outputs": names,
        "explained": [sum(effect.share for effect in by_gene.values()) for by_gene in effects],
        "variables": [
            {"name": space.columns[gene], "effects": [by_gene.get(gene) for by_gene in effects]}
            for gene in genes
        ],
        "others": space.length - len(genes),
    }


def _ranks(values: Floats) -> Floats:
    """So that neither units nor a few wild values decide. Equal values share a rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[inverse])
