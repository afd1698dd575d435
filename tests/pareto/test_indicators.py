import itertools
import math
import statistics

import numpy as np
import pytest

from steadyfront.pareto import indicators

CASES = [(seed, width) for seed in range(3) for width in (1, 2, 3, 4)]


def two_sets(seed, width):
    """On a coarse grid, so that ties and repeats are common."""
    rng = np.random.default_rng(seed)
    return rng.integers(6, size=(9, width)).astype(float), rng.integers(5, size=(7, width)).astype(float)


@pytest.mark.parametrize(("seed", "width"), CASES)
def test_hypervolume_counts_the_dominated_cells(seed, width):
    points, _ = two_sets(seed, width)

    def cells(low):
        return sum((points <= c).all(axis=1).any() for c in itertools.product(range(low, 4), repeat=width))

    reference = np.full(width, 4.0)
    assert indicators.hypervolume(points, reference) == cells(0)
    share = indicators.nondominated_share(points, np.ones(width), reference)
    assert share == pytest.approx(1 - cells(1) / 3**width)


@pytest.mark.parametrize(("seed", "width"), CASES)
def test_distances_follow_their_definitions(seed, width):
    points, front = two_sets(seed, width)
    to_front = [min(math.dist(p, f) for f in front) for p in points]
    to_points = [min(math.dist(p, f) for p in points) for f in front]
    behind = [min(math.hypot(*np.maximum(p - f, 0)) for p in points) for f in front]
    gaps = [min(sum(abs(p - q)) for q in np.delete(points, i, axis=0)) for i, p in enumerate(points)]

    assert indicators.generational_distance(points, front) == pytest.approx(statistics.mean(to_front))
    assert indicators.root_generational_distance(points, front) == pytest.approx(math.hypot(*to_front) / 9)
    assert indicators.igd(points, front) == pytest.approx(statistics.mean(to_points))
    assert indicators.igd_plus(points, front) == pytest.approx(statistics.mean(behind))
    assert indicators.spacing(points) == pytest.approx(statistics.stdev(gaps))
    assert indicators.spread(points) == sum(max(column) - min(column) for column in points.T)
    assert indicators.coverage(points, front) == sum(any(all(p <= f) for p in points) for f in front) / 7


def test_coverage_divides_by_the_covered_set_however_large():
    line = np.column_stack([np.arange(2000.0), -np.arange(2000.0)])
    assert indicators.coverage(line[:1000], line) == 0.5
    assert indicators.coverage(line, line[:1000]) == 1


def test_an_empty_set_gets_the_worst_values():
    empty, front = np.empty((0, 2)), np.eye(2)
    assert indicators.hypervolume(empty, np.ones(2)) == indicators.spread(empty) == 0
    assert indicators.coverage(empty, front) == 0
    assert indicators.nondominated_share(empty, np.zeros(2), np.ones(2)) == 1
    assert indicators.generational_distance(empty, front) == indicators.igd(empty, front) == math.inf
    assert indicators.root_generational_distance(empty, front) == math.inf
    assert indicators.igd_plus(empty, front) == indicators.spacing(front[:1]) == math.inf
