"""Numbers that say how good a set of points is.

Distances are taken as the points come: scale both sets alike first if the objectives' units differ. An empty
set gets the worst value of each indicator.
"""

import math

import numpy as np

from steadyfront.pareto.dominance import Floats

_PAIRS_AT_ONCE = 1_000_000


def hypervolume(points: Floats, reference: Floats) -> float:
    """The volume that the points dominate, up to the reference point. Higher is better.

    O(n log n) up to three objectives, and exponential in their number beyond.
    """
    inside = points[(points < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    if len(reference) == 1:
        return float(reference[0] - inside.min())
    import moocore

    return float(moocore.hypervolume(inside, ref=reference))


def nondominated_share(points: Floats, ideal: Floats, reference: Floats) -> float:
    """The share of the box from `ideal` to `reference` that no point dominates (Koch and Zell, section 3)."""
    in_box = (np.maximum(points, ideal) - ideal) / (reference - ideal)
    return 1 - hypervolume(in_box, np.ones(len(reference)))


def generational_distance(points: Floats, front: Floats) -> float:
    """GD as the mean distance from a point to the front (Ishibuchi and Shibata, section 4.1)."""
    return float(_nearest(points, front).mean()) if len(points) else math.inf


def root_generational_distance(points: Floats, front: Floats) -> float:
    """GD as the root of the summed squares, over the number of points (Yang, Shao and Luo, Eq. 9)."""
    return float(np.linalg.norm(_nearest(points, front))) / len(points) if len(points) else math.inf


def igd(points: Floats, front: Floats) -> float:
    """The mean distance from a point of the front to the set. Also known as D1_R."""
    return float(_nearest(front, points).mean()) if len(points) else math.inf


def igd_plus(points: Floats, front: Floats) -> float:
    """IGD over only the objectives in which a point is worse, so that dominating never scores worse."""
    if not len(points):
        return math.inf
    import moocore

    if points.shape[1] == 1:
        return float(np.maximum(points.min() - front, 0).mean())
    return float(moocore.igd_plus(points, ref=front))


def spread(points: Floats) -> float:
    """The sum of the set's widths in each objective (Ishibuchi and Shibata, Eq. 4). Higher is better."""
    return float(np.ptp(points, axis=0).sum()) if len(points) else 0.0


def spacing(points: Floats) -> float:
    """The standard deviation of the city-block distances to nearest neighbours (Yang, Shao and Luo, Eq. 10).

    Infinite for fewer than two points.
    """
    if len(points) < 2:
        return math.inf
    from scipy.spatial import KDTree

    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def coverage(points: Floats, others: Floats) -> float:
    """The share of `others` that some point dominates or equals. Not symmetric: look at both directions."""
    if not len(points) or not len(others):
        return float(len(points) > 0)
    parts = np.array_split(others[:, np.newaxis], 1 + len(points) * len(others) // _PAIRS_AT_ONCE)
    covered = [np.any(np.all(points <= part, axis=2), axis=1) for part in parts]
    return float(np.concatenate(covered).mean())


def _nearest(points: Floats, targets: Floats) -> Floats:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(targets).query(points)[0])
