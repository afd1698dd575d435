import itertools

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from steadyfront.algorithms import mocs
from steadyfront.algorithms.clustering import bic, k_means, split_gains, x_means


def groups(labels):
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_x_means_finds_the_blobs(count, seed):
    rng = np.random.default_rng(seed)
    centres = np.array([[0, 100], [15, 60], [50, 30], [120, 10], [160, 0]])
    truth = np.repeat(np.arange(count), 40)
    assert groups(x_means(rng, centres[truth] + rng.standard_normal((len(truth), 2)))) == groups(truth)


@pytest.mark.filterwarnings("error")
def test_x_means_survives_identical_points_and_singletons(rng):
    assert [x_means(rng, np.ones((count, 2))).tolist() for count in (0, 1, 4)] == [[], [0], [0] * 4]
    points = np.array([[0.1, 0.1]] * 3 + [[0.3, 0.7]] * 3 + [[90, 90]])
    assert groups(x_means(rng, points)) == [[0, 1, 2], [3, 4, 5], [6]]


def test_x_means_goes_on_past_a_split_that_gains_nothing(rng):
    truth = np.repeat(np.arange(4), 25)
    points = np.array([[0, 0], [0, 9], [9, 0], [9, 9]])[truth] + rng.standard_normal((100, 2))
    assert split_gains(points, np.zeros(100, dtype=int), truth // 2) < 0
    assert groups(x_means(rng, points)) == groups(truth)


@pytest.mark.parametrize("objectives", [2, 3])
def test_x_means_comes_near_the_best_bic_of_any_number_of_clusters(rng, objectives):
    steps = {2: 99, 3: 12}[objectives]
    lattice = np.array([p for p in itertools.product(range(steps + 1), repeat=objectives) if sum(p) == steps])
    front = lattice + rng.uniform(-0.3, 0.3, lattice.shape)
    scores = [bic(front, k_means(rng, front, count)) for count in range(1, 25)]
    found = np.median([bic(front, x_means(rng, front)) for _ in range(5)])
    assert found - scores[0] > 0.75 * (max(scores) - scores[0])


def test_the_gain_of_a_split_is_the_difference_of_two_bics(rng):
    points, halves = rng.random((12, 3)), np.repeat([0, 1], [5, 7])

    def by_definition(parts):
        variance = sum(((part - part.mean(axis=0)) ** 2).sum() for part in parts) / 3 / (12 - len(parts))
        likelihood = sum(
            (np.log(len(part) / 12) + multivariate_normal(part.mean(axis=0), variance).logpdf(part)).sum()
            for part in parts
        )
        parameters = len(parts) - 1 + 3 * len(parts) + 1
        return likelihood - parameters / 2 * np.log(12)

    expected = by_definition([points[:5], points[5:]]) - by_definition([points])
    assert bic(points, halves) - bic(points, 0 * halves) == pytest.approx(expected)
    assert split_gains(points, np.zeros(12, dtype=int), halves) == pytest.approx([expected])


def test_k_means_makes_as_many_clusters_as_there_can_be(rng):
    points = np.array([[0.0], [1], [10], [11], [30], [30]])
    assert groups(k_means(rng, points, 3)) == [[0, 1], [2, 3], [4, 5]]
    assert k_means(rng, points, 6).max() == 4


@pytest.mark.parametrize(
    ("variant", "small_cluster", "within"),
    [(1, 1 / 2, [5 / 9, 3 / 9, 1 / 9]), (2, 3 / 4, [5 / 9, 3 / 9, 1 / 9]), (3, 3 / 4, [1 / 3] * 3)],
)
def test_each_variant_selects_as_table_1_says(rng, variant, small_cluster, within):
    rows = mocs.select(rng, np.array([0, 0, 0, 1]), np.array([3.0, 1.0]), variant, (40_000,))
    expected = [*((1 - small_cluster) * share for share in within), small_cluster]
    assert np.bincount(rows) / 40_000 == pytest.approx(expected, abs=0.01)


def test_mating_favours_small_clusters_but_not_the_infeasible(algorithm, pool):
    search = algorithm("mocs")
    search.population = pool([[0, 1]] * 6 + [[1, 0]] * 3 + [[9, 9]], [0] * 9 + [1])
    clusters = np.repeat([0, 1, 2], [6, 3, 1])[np.concatenate(search.mate(10_000))]
    assert np.bincount(clusters) / 20_000 == pytest.approx([3 / 9, 5 / 9, 1 / 9], abs=0.015)
    assert search.snapshot()["learnt"] == {"clusters": 2}


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        (1, [5 / 18, 3 / 18, 1 / 18, 3 / 8, 1 / 8]),
        (2, [5 / 36, 3 / 36, 1 / 36, 9 / 16, 3 / 16]),
        (3, [1 / 12] * 3 + [3 / 8] * 2),
    ],
)
def test_mating_follows_the_variant(algorithm, pool, variant, expected):
    search = algorithm("mocs", variant=variant)
    search.population = pool([[0, 1]] * 3 + [[1, 0]] * 2)
    assert np.bincount(np.concatenate(search.mate(20_000))) / 40_000 == pytest.approx(expected, abs=0.01)


def test_repeated_points_go_even_if_the_population_shrinks(algorithm, pool):
    members = pool([[0, 1], [1, 0], [0, 1], [0, 1], [0, 1]], [0, 0, 0, 0, 2])
    assert sorted(algorithm("mocs").survive(members).ids) == [2, 4, 5]


def test_clustering_truncation_keeps_the_ends_and_the_remotest_of_each_cluster(algorithm, pool):
    front = [[position, 100 - position] for position in (0, 20, 21, 24, 70, 78, 79, 100)]
    members = pool([*front, [-1, -1], [200, 200]])
    survivors = algorithm("mocs", population=5, truncation="clustering").survive(members)
    assert sorted(survivors.objectives[:, 0]) == [-1, 0, 20, 79, 100]
    assert mocs.representatives(np.random.default_rng(0), np.array(front, dtype=float), 1).tolist() == [0]
