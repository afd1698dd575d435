"""Which designs a plot shows, and on what scales."""

from typing import NamedTuple

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.space import Floats, Ints

# The front may take this share of the room, or more if the other designs leave it.
_FRONT_SHARE = 0.6


class Sample(NamedTuple):
    rows: Ints
    """Rows of `RunTables.designs`."""
    total: int


def sample_designs(run: RunTables, most: int) -> dict[str, Sample]:
    """The front, dominated, infeasible and failed designs, thinned evenly to about `most` in all."""
    designs, front = run.designs, run.front_rows
    has_failed = np.isnan(designs.objectives[:, 0])
    is_dominated = designs.violations == 0
    is_dominated[front] = False
    infeasible = np.flatnonzero((designs.violations > 0) & ~has_failed)
    others = {
        "dominated": np.flatnonzero(is_dominated),
        "infeasible": infeasible[np.argsort(designs.violations[infeasible], kind="stable")],
        "failed": np.flatnonzero(has_failed),
    }
    kept = evenly(front, max(int(_FRONT_SHARE * most), most - (len(designs.ids) - len(front))))
    if len(kept) < len(front):
        is_kept = np.isin(front, kept)
        is_kept[designs.objectives[front].argmin(axis=0)] = True
        kept = front[is_kept]
    samples, room = {"front": Sample(kept, len(front))}, max(0, most - len(kept))
    # The rarest kind first, so that a few failures are all there.
    for left, kind in zip((3, 2, 1), sorted(others, key=lambda kind: len(others[kind])), strict=True):
        samples[kind] = Sample(evenly(others[kind], room // left), len(others[kind]))
        room -= len(samples[kind].rows)
    return {kind: samples[kind] for kind in ("front", *others)}


def evenly(rows: Ints, most: int) -> Ints:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(np.intp)]


def wants_log_scale(values: Floats) -> bool:
    """Whether they span decades, and a linear axis would crowd most of them at its start."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0:
        return False
    return bool(values.max() / 50 > values.min() and np.median(values) < 0.1 * values.max())
