"""Which variables drive which objective or constraint."""

from collections import Counter
from typing import Any

import numpy as np

from steadyfront.analysis.report.effects import Effects, affordable_rows
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import evenly
from steadyfront.protocols.space import Floats, Ints

_MOST_VARIABLES = 15
_MOST_CONSTRAINTS = 6


def drivers(run: RunTables) -> dict[str, Any] | None:
    """With cases, within each case: a whole design has too many values to tell their effects apart."""
    settings, problem, cases = run.settings, run.problem.simulated, run.problem.cases
    space = cases.space if cases else problem.space
    rows = evenly(np.flatnonzero(~np.isnan(settings.objectives[:, 0])), affordable_rows(space))
    simulated = settings.genes(rows)
    groups = np.unique(simulated[:, 0] * bool(cases), return_inverse=True)[1]
    model = Effects(space, simulated[:, -space.length :], groups)
    names = problem.outputs[: len(problem.objectives) + _MOST_CONSTRAINTS]
    effects = [model.on(_ranks(np.array(settings.table[rows][name], dtype=float), groups)) for name in names]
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


def _ranks(values: Floats, groups: Ints) -> Floats:
    """Within each group, so that neither units nor a few wild values decide. Equal values share a rank."""
    ranks = np.empty(len(values))
    for group in np.unique(groups):
        _, inverse, counts = np.unique(values[groups == group], return_inverse=True, return_counts=True)
        ranks[groups == group] = (counts.cumsum() - counts / 2)[inverse] / counts.sum()
    return ranks
