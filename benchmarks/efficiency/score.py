"""From runs on disk to hypervolumes and counts of evaluations."""

from bisect import bisect_left
from functools import cache

import moocore
import numpy as np
import problems
from record import runs_of

CAP = 10
REFERENCE = 1.1
# Values of one objective below this count as solved, and so as level.
SOLVED = 1e-8


@cache
def extent_of(name):
    """The ideal and nadir points of the true front, or else of the evolutionary peers' pooled front."""
    extent = problems.load(name).extent
    if extent is None:
        pooled = np.vstack([run.rows[:, 1:] for peer in problems.EVOLUTIONARY for run in runs_of(peer, name)])
        front = moocore.filter_dominated(pooled)
        extent = front.min(axis=0), front.max(axis=0)
    return np.array(extent[0], float), np.array(extent[1], float)


def points_of(run, evaluations):
    return run.rows[run.rows[:, 0] <= evaluations, 1:]


@cache
def hypervolume(label, name, evaluations, reference=REFERENCE):
    """The median over seeds, with the front scaled to span 0 to 1."""
    ideal, nadir = extent_of(name)
    volumes = []
    for run in runs_of(label, name, evaluations):
        points = (points_of(run, evaluations) - ideal) / (nadir - ideal)
        points = points[(points < reference).all(axis=1)]
        volumes.append(moocore.hypervolume(points, ref=reference) if len(points) else 0.0)
    return float(np.median(volumes))


def reference_for(label, name, budget):
    """The usual reference point, moved out until `label` has something inside it."""
    references = (1 + (REFERENCE - 1) * 2**doublings for doublings in range(30))
    return next((r for r in references if hypervolume(label, name, budget, r) > 0), None)


def needed(label, name, target, reference, most):
    """The evaluations after which `label` has this hypervolume, or None if it has not after `most`."""
    counts = range(1, most + 1, max(1, most // 1000))
    if hypervolume(label, name, counts[-1], reference) < target:
        return None
    return counts[bisect_left(counts, target, key=lambda count: hypervolume(label, name, count, reference))]


def length_of(label, name):
    return min((run.budget for run in runs_of(label, name)), default=0)


@cache
def speed_up(label, name, budget, cap=CAP):
    """The evaluations that the best peer needs to match `label` at `budget`, over `budget`; and that peer.

    If no peer matches, the longest run counts as matching at its end, which can only understate the figure.
    """
    if (reference := reference_for(label, name, budget)) is None:
        return 1 / cap, "nothing feasible"
    target, peers = hypervolume(label, name, budget, reference), problems.suite_of(name).peers
    count, best = min(cap * budget, max(length_of(peer, name) for peer in peers)), "none"
    for peer in peers:
        most = min(count, length_of(peer, name))
        if most and (found := needed(peer, name, target, reference, most)):
            count, best = found, peer
    return max(count / budget, 1 / cap), best


def saving(label, peer, name, budget):
    """How many times fewer evaluations `label` needs than `peer`, to reach the worse of their fronts at `budget`."""
    reference = max(reference_for(each, name, budget) or 0 for each in (label, peer))
    target = min(hypervolume(each, name, budget, reference) for each in (label, peer))
    return needed(peer, name, target, reference, budget) / needed(label, name, target, reference, budget)


def least(label, name, budget):
    """The median over seeds of the least value of the one objective."""
    return max(SOLVED, np.median([points_of(run, budget).min() for run in runs_of(label, name, budget)]))


def count_to_fit(label, name):
    """The median number of evaluations until the misfit is within 1% of the least that `least_squares` found."""
    target = 1.01 * min(run.rows[-1, 1] for run in runs_of("least-squares", name))
    return np.median(
        [min(run.rows[run.rows[:, 1] <= target, 0], default=np.inf) for run in runs_of(label, name)]
    )


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
