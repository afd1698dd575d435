"""From runs on disk to speed-ups."""

from bisect import bisect_left
from functools import cache

import moocore
import numpy as np
import problems
from record import path_of

PEER_NAMES = ("nsga2-100", "nsga2-24", "sms-emoa-40", "moead", "tpe")
CAP = 10


@cache
def runs_of(label, name):
    """For each seed, the budget and a row (number, objectives) for each feasible evaluation."""
    runs, seed = [], 1
    while (path := path_of(label, name, seed)).exists():
        with np.load(path) as run:
            runs.append((int(run["budget"]), run["feasible"]))
        seed += 1
    return runs


@cache
def extent_of(name):
    extent = problems.load(name).extent
    if extent is None:
        pooled = np.vstack([rows[:, 1:] for peer in PEER_NAMES for _, rows in runs_of(peer, name)])
        front = moocore.filter_dominated(pooled)
        extent = front.min(axis=0), front.max(axis=0)
    return np.array(extent[0], float), np.array(extent[1], float)


@cache
def hypervolume(label, name, evaluations, reference):
    """The median over seeds, with the true front scaled to span 0 to 1."""
    ideal, nadir = extent_of(name)
    volumes = []
    for budget, rows in runs_of(label, name):
        if budget >= evaluations:
            points = (rows[rows[:, 0] <= evaluations, 1:] - ideal) / (nadir - ideal)
            points = points[(points < reference).all(axis=1)]
            volumes.append(moocore.hypervolume(points, ref=reference) if len(points) else 0.0)
    return float(np.median(volumes))


@cache
def speed_up(label, name, budget):
    """The evaluations that the best peer needs to match `label` at `budget`, over `budget`; and that peer.

    A peer that ran to the end without a match counts as matching there, which can only understate the figure.
    """
    references = (1 + 0.1 * 2**doublings for doublings in range(20))
    reference = next((r for r in references if hypervolume(label, name, budget, r) > 0), None)
    if reference is None:
        return 1 / CAP, "nothing feasible"
    target = hypervolume(label, name, budget, reference)
    needed, best = min(CAP * budget, problems.load(name).peer_budget), "none"
    for peer in PEER_NAMES:
        if runs := runs_of(peer, name):
            counts = range(10, min(needed, *(length for length, _ in runs)) + 1, max(1, budget // 100))
            if counts and hypervolume(peer, name, counts[-1], reference) >= target:
                index = bisect_left(counts, target, key=lambda n, p=peer: hypervolume(p, name, n, reference))
                needed, best = counts[index], peer
    return max(needed / budget, 1 / CAP), best


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
