"""K-means and x-means for a few hundred points, where scikit-learn's overhead would outweigh the work.

Each function gives every point's cluster, numbered from 0 without gaps.
"""

import numpy as np

from steadyfront.pareto.distances import squared_distances
from steadyfront.protocols.space import Floats, Ints

_MOST_ITERATIONS = 30
# Identical points have no variance, and so an infinite likelihood. This share of the whole stands in.
_LEAST_VARIANCE = 1e-24
# X-means stops at clusters this small. Near one cluster a point, the variance vanishes and the BIC says nothing.
_LEAST_MEAN_SIZE = 4


def k_means(rng: np.random.Generator, points: Floats, count: int) -> Ints:
    """`count` clusters, grown from seeds far apart. Fewer if points coincide or a cluster runs empty."""
    distances = squared_distances(points, points)
    seeds = [int(rng.integers(len(points)))]
    to_seeds = distances[seeds[0]]
    while len(seeds) < count:
        seeds.append(int(to_seeds.argmax()))
        to_seeds = np.minimum(to_seeds, distances[seeds[-1]])
    return _settled(points, _renumbered(distances[:, seeds].argmin(axis=1)))


def x_means(rng: np.random.Generator, points: Floats) -> Ints:
    """Pelleg and Moore (2000): split clusters round by round, and report the stage with the best BIC.

    A round splits the clusters whose own BIC gains by it. When that leads nowhere, the better half is split
    all the same: halving a patch of a surface gains nothing where quartering it does.
    """
    best = labels = np.zeros(len(points), dtype=np.intp)
    if len(points) < 3 or (points == points[0]).all():
        return best
    points = points - points.mean(axis=0)
    points /= np.abs(points).max()
    best_score = bic(points, labels)
    while True:
        halves = _halves(rng, points, labels)
        gains = split_gains(points, labels, halves)
        possible = np.sort(gains[gains > -np.inf])
        if not len(possible):
            return best
        is_gaining = labels is best and possible[-1] > 0
        chosen = gains >= (0 if is_gaining else min(0, possible[len(possible) // 2]))
        labels = _settled(points, _renumbered(2 * labels + halves * chosen[labels]))
        if (score := bic(points, labels)) > best_score:
            best, best_score = labels, score
        if not len(gains) <= labels.max() < len(points) / _LEAST_MEAN_SIZE:
            return best


def bic(points: Floats, labels: Ints) -> float:
    """Of a mixture of spherical Gaussians with one variance, but for a constant. Higher is better."""
    sizes = np.bincount(labels)
    fit = _fit(_squared_errors(points, labels).sum(), len(points), len(sizes), points.shape[1])
    return float(fit + sizes @ np.log(sizes / len(points)))


def split_gains(points: Floats, labels: Ints, halves: Ints) -> Floats:
    """How much each cluster's own BIC rises if it is split into its halves (0 and 1).

    The gain is minus infinity where a half is empty, or too few points are left to estimate the variance.
    """
    children = 2 * labels + halves
    parts = np.bincount(children, minlength=2 * labels.max() + 2).reshape(-1, 2)
    sizes = parts.sum(axis=1)
    errors = np.array(
        [np.bincount(labels, _squared_errors(points, groups)) for groups in (labels, children)], float
    )
    whole, split = _fit(errors, sizes, np.array([[1], [2]]), points.shape[1])
    belonging = (parts * np.log(np.maximum(parts, 1) / sizes[:, np.newaxis])).sum(axis=1)
    return np.where((sizes > 2) & parts.all(axis=1), split + belonging - whole, -np.inf)


def _fit(errors: Floats, sizes: Ints | int, clusters: Ints | int, dimensions: int) -> Floats:
    """The BIC without the likelihood of each point's belonging to its cluster."""
    freedom = dimensions * np.maximum(sizes - clusters, 1)
    variance = np.maximum(errors / freedom, _LEAST_VARIANCE)
    likelihood = -sizes * dimensions / 2 * np.log(variance) - freedom / 2
    return np.asarray(likelihood - clusters * (dimensions + 1) / 2 * np.log(sizes))


def _squared_errors(points: Floats, labels: Ints) -> Floats:
    gaps = points - _centres(points, labels)[labels]
    return np.asarray(np.vecdot(gaps, gaps))


def _halves(rng: np.random.Generator, points: Floats, labels: Ints) -> Ints:
    """2-means within every cluster at once, from two centres set apart in a random direction."""
    middles = _centres(points, labels)
    count, directions = len(middles), rng.standard_normal(middles.shape)
    halves = np.zeros(len(points), dtype=np.intp)
    for _ in range(_MOST_ITERATIONS):
        beyond = np.einsum("ij,ij->i", points - middles[labels], directions[labels]) > 0
        if (beyond == halves).all():
            break
        halves = beyond.astype(np.intp)
        centres = _centres(points, labels + count * halves, 2 * count)
        middles, directions = (centres[:count] + centres[count:]) / 2, centres[count:] - centres[:count]
    return halves


def _settled(points: Floats, labels: Ints) -> Ints:
    """Lloyd's iteration."""
    for _ in range(_MOST_ITERATIONS):
        nearest = squared_distances(points, _centres(points, labels)).argmin(axis=1)
        if (nearest == labels).all():
            break
        labels = _renumbered(nearest)
    return labels


def _centres(points: Floats, labels: Ints, count: int = 0) -> Floats:
    sums = np.array([np.bincount(labels, column, count) for column in points.T])
    return np.asarray((sums / np.maximum(np.bincount(labels, None, count), 1)).T)


def _renumbered(labels: Ints) -> Ints:
    return np.asarray((np.bincount(labels) > 0).cumsum()[labels] - 1)
