"""How the front grew: its hypervolume, or a lone objective's best value, by evaluations and by time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from steadyfront.analysis.report.encoding import rounded
from steadyfront.analysis.run_tables import RunTables
from steadyfront.pareto import rays
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.indicators import hypervolume
from steadyfront.protocols.space import Floats

_STEPS = 120
_MARGIN = 0.1
_MOST_EXACT_OBJECTIVES = 3
_RAYS = 1024
_POINTS_AT_ONCE = 64


def convergence(run: RunTables) -> dict[str, Any] | None:
    if not len(run.front_rows):
        return None
    designs, signs = run.designs, run.problem.signs
    ends = run.simulations.finished
    ends = np.sort(ends[np.isfinite(ends)])
    feasible = np.flatnonzero(designs.violations == 0)
    # A warm start's rows have no time: they were there before the first evaluation.
    known_at = np.nan_to_num(designs.finished[feasible], nan=-np.inf)
    order = np.argsort(known_at, kind="stable")
    points = designs.objectives[feasible[order]]
    # Most of the gain comes early, so there the steps are finer.
    steps = [np.linspace(0, len(ends), _STEPS + 1), np.geomspace(1, len(ends) + 1, _STEPS // 4) - 1]
    counts = np.unique(np.concatenate(steps).round().astype(np.intp))
    seconds = np.concatenate([[-np.inf], ends])[counts]
    known = np.searchsorted(known_at[order], seconds, side="right")
    axes = {"evaluations": counts.tolist(), "seconds": rounded(np.maximum(seconds, 0))}
    if len(signs) == 1:
        best = np.concatenate([[np.nan], np.minimum.accumulate(points[:, 0])])[known]
        return {**axes, "values": rounded(best * signs[0]), "reference": None}
    ideal, reference = _box(designs.objectives[run.front_rows], points)
    batches = np.split((points - ideal) / (reference - ideal), known)[:-1]
    is_estimate = len(signs) > _MOST_EXACT_OBJECTIVES
    return {
        **axes,
        "values": rounded(list(_estimates(batches) if is_estimate else _volumes(batches))),
        "reference": rounded(reference * signs),
        "isEstimate": is_estimate,
    }


def _box(front: Floats, feasible: Floats) -> tuple[Floats, Floats]:
    """From the best values to a little beyond the front's worst, or to the median design if that is worse."""
    ideal, worst = front.min(axis=0), front.max(axis=0)
    reference = np.maximum(worst + _MARGIN * (worst - ideal), np.median(feasible, axis=0))
    return ideal, np.where(reference > ideal, reference, ideal + _MARGIN * np.where(ideal, np.abs(ideal), 1))


def _volumes(batches: list[Floats]) -> Iterator[float]:
    front = batches[0]
    for batch in batches:
        front = np.vstack([front, batch])
        front = front[is_nondominated(front)]
        yield hypervolume(front, np.ones(front.shape[1]))


def _estimates(batches: list[Floats]) -> Iterator[float]:
    dimensions = batches[0].shape[1]
    directions, furthest = rays.directions(_RAYS, dimensions), np.zeros(_RAYS)
    for batch in batches:
        inside = batch[(batch < 1).all(axis=1)]
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            reaches = rays.reaches(inside[start : start + _POINTS_AT_ONCE], directions)
            furthest = np.maximum(furthest, reaches.max(axis=0))
        yield rays.volume(furthest, dimensions)
