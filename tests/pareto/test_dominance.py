import numpy as np
import pytest

from steadyfront.pareto.crowding import crowding_distances
from steadyfront.pareto.distances import squared_distances
from steadyfront.pareto.dominance import constrained_ranks, dominance_matrix, is_nondominated, pareto_ranks
from steadyfront.pareto.scaling import normalized


def dominates(a, b):
    (point, violation), (other, other_violation) = a, b
    if violation or other_violation:
        return violation < other_violation
    return all(point <= other) and any(point < other)


def peeled(members):
    ranks, left = {}, set(range(len(members)))
    while left:
        front = {i for i in left if not any(dominates(members[j], members[i]) for j in left)}
        ranks |= dict.fromkeys(front, len(set(ranks.values())))
        left -= front
    return [ranks[i] for i in range(len(members))]


@pytest.mark.parametrize("count", [0, 1, 2, 30])
@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_sorting_follows_the_definition_of_dominance(count, width):
    rng = np.random.default_rng(count + width)
    points = rng.integers(4, size=(count, width)).astype(float)
    ranks = peeled([(point, 0) for point in points])
    assert pareto_ranks(points).tolist() == ranks
    assert is_nondominated(points).tolist() == [rank == 0 for rank in ranks]

    violations = rng.choice([0, 0, 0, 0.5, 2, np.inf], count)
    points[violations == np.inf] = np.nan
    members = list(zip(points, violations, strict=True))
    assert constrained_ranks(points, violations).tolist() == peeled(members)
    assert dominance_matrix(points, violations).tolist() == [
        [dominates(a, b) for b in members] for a in members
    ]


def test_crowding_is_measured_within_each_front():
    points = np.array([[0, 10], [5, 50], [1, 6], [4, 0], [6, 40], [3, 5], [9, 30]], dtype=float)
    distances = crowding_distances(points, np.array([0, 1, 0, 0, 1, 0, 1]))
    assert distances == pytest.approx([np.inf, np.inf, 3 / 4 + 5 / 10, np.inf, 2, 3 / 4 + 6 / 10, np.inf])


def test_scaling_passes_over_missing_and_constant_objectives():
    points = np.array([[2, 7], [np.nan, np.nan], [6, 7], [3, 7]])
    np.testing.assert_array_equal(normalized(points), [[0, 0], [np.nan, np.nan], [1, 0], [0.25, 0]])
    assert normalized(np.array([[10.0, 7]]), by=points).tolist() == [[2, 0]]


def test_squared_distances():
    assert squared_distances(np.array([[0.0, 0], [1, 1]]), np.array([[3.0, 4]])).tolist() == [[25], [13]]
