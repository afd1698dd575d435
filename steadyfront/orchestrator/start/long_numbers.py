"""Designs that an older version planned, with more digits than a placeholder now writes."""

from collections.abc import Sequence

import numpy as np

from steadyfront.protocols.canonical.short_numbers import shortened
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study
from steadyfront.storage.reader import StoredRun


def with_short_plans(study: Study, stored: StoredRun, genes: Floats, retried: Sequence[int]) -> Floats:
    """Rounds those that are yet to be simulated. Returns `genes` itself if none needs it."""
    if not study.tables.needs_short_numbers:
        return genes
    is_planned = np.ones(len(genes), dtype=bool)
    is_planned[stored.design_rows[~np.isin(stored.results.ids, retried)]] = False
    rows = [row for row in np.flatnonzero(is_planned) if shortened(values := genes[row].tolist()) != values]
    if not rows:
        return genes
    rounded = genes.copy()
    rounded[rows] = study.problem.simulated.canonical_rows(genes[rows])
    return rounded
