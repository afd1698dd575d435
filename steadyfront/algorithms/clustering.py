"""K-means and x-means for a few hundred points, where scikit-learn's overhead would outweigh the work.

Each function gives every point's cluster, numbered from 0 without gaps.
"""

import numpy as np

from steadyfront.pareto.distances import squared_distances
from steadyfront.protocols.space import Floats, Ints

_MOST_ITERATIONS = 30
# Identical points have no variance, and so an infinite likelihood. This share of the whole stands in.
_LEAST_VARIANCE = 1e-24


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
    """Pelleg and Moore (2000): from one cluster, split each in two for as long as that improves its BIC."""
    labels = np.zeros(len(points), dtype=np.intp)
    if len(points) < 3 or (points == points[0]).all():
        return labels
    points = points - points.mean(axis=0)
    points /= np.abs(points).max()
    while True:
        halves = _halves(rng, points, labels)
        worthwhile = split_gains(points, labels, halves) > 0
        if not worthwhile.any():
            return labels
        count = len(worthwhile)
        labels = _settled(points, _renumbered(2 * labels + halves * worthwhile[labels]))
        if labels.max() < count:
            return labels


def split_gains(points: Floats, labels: Ints, halves: Ints) -> Floats:
    """How much each cluster's BIC rises if it is split into its halves (0 and 1).

    The model is a mixture of spherical Gaussians with one variance. The gain is minus infinity where a half
    is empty, or too few points are left to estimate the variance.
    """
    count, dimensions = int(labels.max()) + 1, points.shape[1]
    children = 2 * labels + halves
    parts = np.bincount(children, minlength=2 * count).reshape(count, 2)
    sizes = parts.sum(axis=1)

    def bic(groups: Ints, k: int) -> Floats:
        """Without the terms that both models share, and the likelihood of belonging to a half."""
        errors = np.bincount(labels, ((points - _centres(points, groups)[groups]) ** 2).sum(axis=1))
        freedom = dimensions * np.maximum(sizes - k, 1)
        variance = np.maximum(errors / freedom, _LEAST_VARIANCE)
        likelihood = -sizes * dimensions / 2 * np.log(variance) - freedom / 2
        return np.asarray(likelihood - k * (dimensions + 1) / 2 * np.log(sizes))

    belonging = (parts * np.log(np.maximum(parts, 1) / sizes[:, np.newaxis])).sum(axis=1)
    gains = bic(children, 2) + belonging - bic(labels, 1)
    return np.where((sizes > 2) & (parts.min(axis=1) > 0), gains, -np.inf)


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
