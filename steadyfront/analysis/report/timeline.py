"""When each worker was busy: every simulation of a short run, and the load in slices of a long one."""

import re
from typing import Any

import numpy as np

from steadyfront.analysis.report.encoding import rounded, shortened
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.space import Floats

_MOST_BARS = 1500
_MOST_LANES = 32
_SLICES = 150


def timeline(run: RunTables) -> dict[str, Any] | None:
    results = run.stored.results
    rows = np.flatnonzero(np.isfinite(results.finished) & ~run.stored.is_told_by_hand)
    if not len(rows):
        return None
    ends, seconds = results.finished[rows], np.nan_to_num(results.seconds[rows])
    starts = np.clip(ends - seconds, 0, ends)
    owners = [results.workers[row] for row in rows.tolist()]
    workers = sorted(set(owners), key=_in_natural_order)
    per_lane = -(-len(workers) // _MOST_LANES)
    groups = [workers[start : start + per_lane] for start in range(0, len(workers), per_lane)]
    lane_of = {worker: lane for lane, group in enumerate(groups) for worker in group}
    lanes, span = np.array([lane_of[owner] for owner in owners]), max(float(ends.max()), 1e-9)
    summary = {
        "workers": len(workers),
        "lanes": [shortened(group[0]) + (f" +{len(group) - 1}" if group[1:] else "") for group in groups],
        "span": span,
        "median": float(np.median(seconds)),
        "concurrency": float((ends - starts).sum()) / span,
    }
    if len(rows) <= _MOST_BARS and per_lane == 1:
        bars = {"lanes": lanes.tolist(), "starts": rounded(starts), "seconds": rounded(ends - starts)}
        failed = [results.statuses[row] != "ok" for row in rows.tolist()]
        return {**summary, "bars": {**bars, "ids": results.ids[rows].tolist(), "failed": failed}}
    edges = np.linspace(0, span, _SLICES + 1)
    loads = [
        np.diff(_elapsed(starts[lanes == lane], edges) - _elapsed(ends[lanes == lane], edges))
        / (len(group) * span / _SLICES)
        for lane, group in enumerate(groups)
    ]
    return {**summary, "loads": np.round(loads, 3).tolist()}


def _elapsed(moments: Floats, until: Floats) -> Floats:
    """For each time in `until`, the summed time since all the moments before it."""
    moments = np.sort(moments)
    passed = np.searchsorted(moments, until)
    return np.asarray(passed * until - np.concatenate([[0], moments.cumsum()])[passed])


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda match: match[0].zfill(12), name)
